"""Samples from an MQTT broker, on a persistent session at QoS 1."""

import asyncio
import ssl
import time
import zlib
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import aiomqtt
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from monitor.config.secrets import read_secret
from monitor.config.sources import MqttSettings
from monitor.errors import InputError, quoted
from monitor.sources.backoff import Backoff
from monitor.sources.delivery import Delivery, Reason, Refusal
from monitor.sources.interface import Context, Inlet
from monitor.sources.mqtt_backlog import Backlog
from monitor.sources.mqtt_session import Message, Session
from monitor.sources.payload_reader import Payload, PayloadReader
from monitor.sources.records import USUAL_MAX_BYTES, Origin, Records, arrival_ns
from monitor.sources.topics import TopicPattern

_KEEPALIVE_S = 15
_SESSION_LIFE_S = 400 * 86_400
_RECEIVE_MAXIMUM = 20_000
_LARGEST_PACKET = 2**28 - 1
_UNSUPPORTED_PROTOCOL = 132


class MqttSource:
    def __init__(self, settings: MqttSettings, context: Context) -> None:
        self._settings, self._context = settings, context
        self._url = urlsplit(settings.url)
        self._password = read_secret(
            "password", settings.password_file, settings.password_env, context.config.folder
        )
        self._tls = self._tls_context() if self._url.scheme == "mqtts" else None
        self._pattern = TopicPattern(settings.topic)
        self._origin = lru_cache(maxsize=2**16)(self._origin_of)
        self._reader = PayloadReader(settings, context.config.limits.max_payload_bytes)
        self.mapper = self._reader.mapper
        self.depends_on = (
            self._password,
            context.config.limits.max_payload_bytes,
            [path.read_bytes() for path in self._certificates() if path and self._tls],
        )
        self._speaks_5 = settings.protocol != "3.1.1"
        self._stopping = False
        self._unacknowledged = 0
        self._subscribed: Session | None = None

    async def run(self, inlet: Inlet) -> None:
        backoff = Backoff()
        while True:
            await inlet.room()
            began = time.monotonic()
            try:
                await self._listen(inlet)
            except aiomqtt.MqttError as error:
                if self._settings.protocol == "auto" and _refuses_protocol(error):
                    self._speaks_5 = not self._speaks_5
                lost, self._subscribed = self._subscribed, None
                inlet.report(False, str(error.__cause__ or error), lost.heard_at if lost else None)
            if self._stopping:  # a failure while disconnecting hid the cancellation
                raise asyncio.CancelledError
            if time.monotonic() - began > _KEEPALIVE_S:
                backoff.reset()
            await backoff.wait()

    async def _listen(self, inlet: Inlet) -> None:
        client = self._client()
        backlog = Backlog()

        def must_wait() -> bool:
            backlog.reading(paused=inlet.is_full)
            return inlet.is_full or self._stopping

        session = Session(
            client, lambda messages: self._receive(messages, session, backlog, inlet), must_wait
        )
        async with client:
            try:
                session.take_over_reading()
                (answer,) = await client.subscribe(self._pattern.filter, qos=1)
                if getattr(answer, "is_failure", False):
                    raise aiomqtt.MqttError(f"the broker refused the subscription: {answer}")
                backlog.subscribed()
                self._subscribed = session
                inlet.report(True, "MQTT 5" if self._speaks_5 else "MQTT 3.1.1")
                async for _ in client.messages:  # none comes this way; it ends with the connection
                    pass
            except asyncio.CancelledError:
                self._stopping = True
                await self._finish_acknowledging()
                raise

    async def _finish_acknowledging(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                while self._unacknowledged:
                    await asyncio.sleep(0.01)

    def _receive(
        self, messages: list[Message], session: Session, backlog: Backlog, inlet: Inlet
    ) -> None:
        now, stamp = time.monotonic(), arrival_ns()
        in_backlog = not all(message.retained for message in messages) and backlog.includes_now()

        def stored() -> None:
            self._unacknowledged -= 1
            backlog.held_up(since=now)
            session.acknowledge(messages)

        self._unacknowledged += 1
        # A probe stops at the first sample, and shows the message that held it.
        is_probe = self._context.store_id is None
        for some in [[each] for each in messages] if is_probe else [messages]:
            done = stored if some[-1] is messages[-1] else None
            inlet.deliver(self._read(some, stamp, in_backlog), some[-1], done)

    def _read(self, messages: list[Message], stamp: int, in_backlog: bool) -> Delivery:
        """As one batch, since most of the cost of reading is the same for one as for many."""
        kind, values, stale, unread = self._settings.format, Records(stamp), [], []
        payloads: list[Payload] = []
        for message in messages:
            untimed: Reason | None = "untimed_backlog" if message.repeated or in_backlog else None
            origin, path = self._origin(message.topic, "retained" if message.retained else untimed)
            if origin is None:
                detail = f"the topic {quoted(message.topic)} is of an older subscription"
                stale.append(Refusal("bad_name", detail, topic=message.topic, is_loss=False))
            elif not message.payload:  # how a retained message is cleared
                pass
            elif kind != "value":
                payloads.append((message.payload, origin))
            elif path in self.mapper.paths:
                values.add([{path: message.payload[:200].decode(errors="replace")}], origin)
            else:
                unread.append(path)
        delivery = (
            self.mapper.read(values)
            if kind == "value"
            else self._reader.read(kind, payloads, stamp)
        )
        delivery.refusals += stale
        if unread:
            delivery.remarks += self.mapper.check.picked(unread, len(unread))
        return delivery

    def _origin_of(self, topic: str, untimed: Reason | None) -> tuple[Origin | None, str]:
        """And the path that a bare value has on this topic."""
        if (found := self._pattern.match(topic)) is None:
            return None, ""
        return self._reader.origin(found.link, found.direction, untimed, topic), found.rest

    def _client(self) -> aiomqtt.Client:
        settings, store_id = self._settings, self._context.store_id
        options: dict[str, Any] = {"clean_session": store_id is None}
        if self._speaks_5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.ReceiveMaximum = _RECEIVE_MAXIMUM
            # The client holds a message whole before we can refuse it, and would at every start.
            room = max(self._context.config.limits.max_payload_bytes, USUAL_MAX_BYTES)
            properties.MaximumPacketSize = min(2 * room, _LARGEST_PACKET)
            properties.SessionExpiryInterval = _SESSION_LIFE_S if store_id else 0
            options = {
                "protocol": aiomqtt.ProtocolVersion.V5,
                "clean_start": store_id is None,
                "properties": properties,
            }
        # 23 letters and digits are all that a broker must accept.
        own_id = f"satlink{store_id}{zlib.crc32(settings.label.encode()) & 0xFFFF:04x}"
        return aiomqtt.Client(
            self._url.hostname or "",
            self._url.port or (8883 if self._tls else 1883),
            identifier=(settings.client_id or own_id) if store_id else None,
            username=settings.username,
            password=self._password,
            keepalive=_KEEPALIVE_S,
            tls_context=self._tls,
            **options,
        )

    def _certificates(self) -> list[Path | None]:
        names = self._settings.ca_file, self._settings.cert_file, self._settings.key_file
        return [self._context.config.folder / name if name else None for name in names]

    def _tls_context(self) -> ssl.SSLContext:
        ca, cert, key = self._certificates()
        try:
            context = ssl.create_default_context(cafile=ca)
            if cert:
                context.load_cert_chain(cert, key)
        except OSError as error:
            files = ", ".join(str(path) for path in (ca, cert, key) if path)
            raise InputError(f"cannot load the certificates {files}: {error}") from None
        return context


def _refuses_protocol(error: aiomqtt.MqttError) -> bool:
    return isinstance(error, aiomqtt.MqttCodeError) and error.rc == _UNSUPPORTED_PROTOCOL
