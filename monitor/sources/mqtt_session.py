"""One connection to a broker. All use of aiomqtt's private paho client is in this file.

aiomqtt acknowledges on receipt and reads without pause. Nothing acknowledged may be lost, and a
full queue must hold the broker back, so a Session takes over both.
"""

import asyncio
import struct
import time
from collections.abc import Callable
from typing import NamedTuple

import aiomqtt
from paho.mqtt.client import PUBACK, MQTTMessage

from monitor.sources.mqtt_pace import REST_S, Pace

_PACKETS_AT_ONCE, _BYTES_AT_ONCE = 500, 2**18
_PUBACK = struct.Struct("!BBH")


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
        self._arrived_bytes = 0
        self._pace = Pace()
        self.heard_at = time.time()
        """When the broker was last known to be there."""

    def take_over_reading(self) -> None:
        self._read()

    def acknowledge(self, messages: list[Message]) -> None:
        """Does nothing once the connection is gone; the broker then sends them again."""
        packets = b"".join(_PUBACK.pack(PUBACK, 2, each.id) for each in messages if each.id)
        if packets and self._paho.socket() is not None:
            self._paho._packet_queue(PUBACK, packets, 0, 1)  # its own ack() writes each one alone

    def _collect(self, message: MQTTMessage) -> None:
        try:
            topic = message.topic
        except UnicodeDecodeError:
            topic = ""
        self._arrived_bytes += len(message.payload)
        number = message.mid if message.qos else 0
        self._arrived.append(
            Message(topic, bytes(message.payload), message.retain, message.dup, number)
        )

    def _read(self) -> None:
        socket = self._paho.socket()
        if socket is None:
            return
        resting = self._must_wait() or self._take_what_came()
        if self._paho.socket() is None:
            return
        if resting:
            self._loop.remove_reader(socket.fileno())
            self._loop.call_later(REST_S, self._read)
        else:
            self._loop.add_reader(socket.fileno(), self._read)
            if getattr(socket, "pending", int)():  # held by TLS, so no event will tell
                self._loop.call_soon(self._read)

    def _take_what_came(self) -> bool:
        """Gives whether to rest before the next read."""
        self._arrived_bytes = 0
        for _ in range(_PACKETS_AT_ONCE):
            before = len(self._arrived)
            self._paho.loop_read()
            if len(self._arrived) == before or self._arrived_bytes >= _BYTES_AT_ONCE:
                break
        arrived, self._arrived = self._arrived, []
        # While a ping is unanswered, the end of the connection may be old news.
        if arrived or not self._paho._ping_t:
            self.heard_at = time.time()
        if arrived:
            self._receive(arrived)
        has_more = len(arrived) >= _PACKETS_AT_ONCE or self._arrived_bytes >= _BYTES_AT_ONCE
        return not has_more and self._pace.rests_after(
            len(arrived), sum(each.id > 0 for each in arrived), self._loop.time()
        )
