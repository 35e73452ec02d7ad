"""One connection to a broker. All use of aiomqtt's private paho client is in this file.

aiomqtt acknowledges on receipt and reads without pause. Nothing acknowledged may be lost, and a
full queue must hold the broker back, so a Session takes over both. A message that breaks the
connection would come back with the next, so it also reads the messages itself.
"""

import asyncio
import struct
import time
from collections.abc import Callable
from typing import Any, cast

import aiomqtt
from paho.mqtt.client import MQTT_ERR_SUCCESS, PINGREQ, PUBACK, PUBREC, MQTTv5

from monitor.sources.mqtt_backlog import TICK_S, Backlog
from monitor.sources.mqtt_pace import REST_S, Pace
from monitor.sources.mqtt_packets import LONGEST_HEAD, Message, read_publish

_PACKETS_AT_ONCE, _BYTES_AT_ONCE = 500, 2**18
_ACKNOWLEDGEMENT = struct.Struct("!BBH")


class Session:
    """Make it before the client connects: a resumed session's backlog comes at once."""

    def __init__(
        self,
        client: aiomqtt.Client,
        receive: Callable[[list[Message]], None],
        must_wait: Callable[[], bool],
        max_bytes: int,
    ) -> None:
        self._client, self._paho = client, cast(Any, client._client)
        self._receive, self._must_wait = receive, must_wait
        self._longest_kept = max_bytes + 2 * LONGEST_HEAD
        self._loop = asyncio.get_running_loop()
        self._arrived: list[Message] = []
        self._arrived_bytes = 0
        self._pace, self._backlog = Pace(), Backlog(time.monotonic())
        self.heard_at = time.time()
        """When the broker was last known to be there."""
        self.is_resumed = False
        self.expiry_s: int | None = None
        """The session's life, if the broker has put its own in place of ours."""

        self._paho._handle_publish = self._collect
        self._receive_bytes, self._paho._sock_recv = self._paho._sock_recv, self._within_limit
        self._paho.on_connect = _after(self._connected, self._paho.on_connect)
        self._paho._send_pingreq = _after(self._pinged, self._paho._send_pingreq)
        self._paho._handle_pingresp = _after(self._answered, self._paho._handle_pingresp)

    def _connected(self, _client: Any, _data: Any, flags: Any, _reason: Any, granted: Any) -> None:
        self.is_resumed = flags.session_present
        self.expiry_s = getattr(granted, "SessionExpiryInterval", None)
        if not self.is_resumed:
            self._backlog.empty_at(time.monotonic())

    def take_over_reading(self) -> None:
        self._read()

    async def last(self, seconds: float) -> None:
        """Raises MqttError if the connection ends meanwhile."""
        if (await asyncio.wait([self._client._disconnected], timeout=seconds))[0]:
            cause = self._client._disconnected.exception()
            raise aiomqtt.MqttError(str(cause or "the broker has closed the connection"))

    def watch_backlog(self) -> None:
        """Until this is called, all that a resumed session brings counts as having waited."""
        if self._paho.socket() is not None:
            if self._backlog.wants_ping(not self._must_wait(), time.monotonic()):
                self._pinged()
                # Its own ping would put off the time at which it gives a silent broker up.
                self._paho._packet_queue(PINGREQ, bytes([PINGREQ, 0]), 0, 0)
            self._loop.call_later(TICK_S, self.watch_backlog)

    def _pinged(self) -> None:
        self._backlog.pinged(time.monotonic())

    def _answered(self) -> None:
        self._backlog.answered(time.monotonic())

    def acknowledge(self, messages: list[Message]) -> None:
        """Does nothing once the connection is gone; the broker then sends them again."""
        packets = [
            _ACKNOWLEDGEMENT.pack(PUBACK if each.qos == 1 else PUBREC, 2, each.id)
            for each in messages
            if each.qos
        ]
        if packets and self._paho.socket() is not None:
            self._backlog.acknowledged(len(packets))
            # Its own ack() writes each one alone.
            self._paho._packet_queue(PUBACK, b"".join(packets), 0, 1)

    def _within_limit(self, wanted: int) -> bytes:
        """Keeps only the start of a packet that is too large. MQTT allows 256 MB."""
        incoming = self._paho._in_packet
        if incoming["remaining_length"] <= LONGEST_HEAD:
            return self._receive_bytes(wanted)  # type: ignore[no-any-return]
        if incoming["remaining_length"] > self._longest_kept:
            del incoming["packet"][LONGEST_HEAD:]
        data: bytes = self._receive_bytes(min(wanted, _BYTES_AT_ONCE))
        self._paho._ping_t = 0  # on a slow path, the answer to a ping is far behind this
        return data

    def _collect(self) -> int:
        incoming = self._paho._in_packet
        first, body, length = incoming["command"], incoming["packet"], incoming["remaining_length"]
        waited = self._backlog.has_waited(bool(first & 6), time.monotonic())
        kept = bytes(body if length <= self._longest_kept else body[:LONGEST_HEAD])
        self._arrived.append(
            read_publish(first, kept, length, self._paho.protocol == MQTTv5, waited)
        )
        self._arrived_bytes += length
        return MQTT_ERR_SUCCESS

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
            before = len(self._arrived), self._backlog.unanswered
            self._paho.loop_read()
            is_dry = (len(self._arrived), self._backlog.unanswered) == before
            if is_dry or self._arrived_bytes >= _BYTES_AT_ONCE:
                break
        arrived, self._arrived = self._arrived, []
        # While a ping is unanswered, the end of the connection may be old news.
        if arrived or not self._backlog.unanswered:
            self.heard_at = time.time()
        if arrived:
            self._receive(arrived)
        has_more = len(arrived) >= _PACKETS_AT_ONCE or self._arrived_bytes >= _BYTES_AT_ONCE
        return not has_more and self._pace.rests_after(
            len(arrived), sum(each.qos > 0 for each in arrived), self._loop.time()
        )


def _after(first: Callable[..., None], original: Callable[..., Any]) -> Callable[..., Any]:
    def both(*arguments: Any) -> Any:
        first(*arguments)
        return original(*arguments)

    return both
