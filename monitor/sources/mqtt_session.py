"""One connection to a broker. All use of aiomqtt's private paho client is in this file.

aiomqtt acknowledges on receipt and reads without pause. Nothing acknowledged may be lost, and a
full queue must hold the broker back, so a Session takes over both.
"""

import asyncio
from collections.abc import Callable
from typing import NamedTuple

import aiomqtt
from paho.mqtt.client import MQTTMessage

_PACKETS_AT_ONCE = 500


class Message(NamedTuple):
    topic: str
    payload: bytes
    retained: bool
    repeated: bool
    id: int  # 0 at QoS 0


class Session:
    """Make it before the client connects: a resumed session's backlog comes at once."""

    def __init__(
        self,
        client: aiomqtt.Client,
        receive: Callable[[list[Message]], None],
        must_wait: Callable[[], bool],
    ) -> None:
        self._paho = client._client
        self._paho.manual_ack_set(True)
        self._paho.on_message = lambda _client, _data, message: self._collect(message)
        self._receive, self._must_wait = receive, must_wait
        self._loop = asyncio.get_running_loop()
        self._arrived: list[Message] = []

    def take_over_reading(self) -> None:
        self._read()

    def acknowledge(self, messages: list[Message]) -> None:
        """Does nothing once the connection is gone; the broker then sends them again."""
        if self._paho.socket() is not None:
            for message in messages:
                if message.id:
                    self._paho.ack(message.id, 1)

    def _collect(self, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        number = message.mid if message.qos else 0
        self._arrived.append(
            Message(topic, bytes(message.payload), message.retain, message.dup, number)
        )

    def _read(self) -> None:
        socket = self._paho.socket()
        if socket is None:
            return
        if self._must_wait():
            self._loop.remove_reader(socket.fileno())
            self._loop.call_later(0.05, self._read)
            return
        self._loop.add_reader(socket.fileno(), self._read)
        for _ in range(_PACKETS_AT_ONCE):
            before = len(self._arrived)
            self._paho.loop_read()
            if len(self._arrived) == before:
                break
        if getattr(self._paho.socket(), "pending", int)():  # held by TLS, so no event will tell
            self._loop.call_soon(self._read)
        if self._arrived:
            arrived, self._arrived = self._arrived, []
            self._receive(arrived)
