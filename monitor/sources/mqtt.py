"""Samples from an MQTT broker, on a persistent session at QoS 1."""

import asyncio
import time
import zlib
from contextlib import suppress

import aiomqtt

from monitor.config.sources import MqttSettings
from monitor.sources.backoff import Backoff
from monitor.sources.interface import Context, Inlet
from monitor.sources.mqtt_broker import Broker
from monitor.sources.mqtt_messages import MessageReader
from monitor.sources.mqtt_packets import Message
from monitor.sources.mqtt_roster import KeptSession
from monitor.sources.mqtt_session import Session
from monitor.sources.mqtt_subscriptions import Subscriptions
from monitor.sources.mqtt_terms import Terms

_KEEPALIVE_S = 15


class MqttSource:
    def __init__(self, settings: MqttSettings, context: Context) -> None:
        self._settings, self._roster = settings, context.roster
        self._is_probe = context.store_id is None
        self._max_bytes = context.config.limits.max_payload_bytes
        self._broker = Broker(settings.login, context.config.folder)
        self._reader = MessageReader(settings, self._max_bytes, context.config.rules_as_listed)
        self.mapper = self._reader.mapper
        self.depends_on = self._broker.secrets, self._max_bytes
        self._terms = Terms(self._roster.copy_of)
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
                self._broker.learn_from(error)
                lost, self._subscribed = self._subscribed, None
                inlet.report(False, str(error.__cause__ or error), lost.heard_at if lost else None)
            if self._stopping:  # a failure while disconnecting hid the cancellation
                raise asyncio.CancelledError
            if time.monotonic() - began > _KEEPALIVE_S:
                backoff.reset()
            await backoff.wait()

    async def _listen(self, inlet: Inlet) -> None:
        kept, folder = self._roster.of(self._settings.label), self._roster.folder
        client = self._broker.client(kept.client_id if kept else None, bool(kept), _KEEPALIVE_S)
        subscriptions = Subscriptions(client, self._settings.topic, kept)
        if kept:
            memo = f"mqtt-reading-{zlib.crc32(kept.client_id.encode()):08x}"
            self._reader.resume(kept.readable, folder / memo if folder else None)

        def receive(messages: list[Message]) -> None:
            subscriptions.check(messages)
            self._deliver(messages, session, inlet)

        session = Session(client, receive, lambda: inlet.is_full or self._stopping, self._max_bytes)
        async with client:
            try:
                subscriptions.connected(session.is_resumed)
                session.take_over_reading()
                if kept:
                    self._roster.moved(kept, is_same_broker=session.is_resumed)
                qos = await subscriptions.make()
                session.watch_backlog()
                if news := self._terms.agreed(session, qos, kept):
                    inlet.deliver(news, "the broker's terms")
                self._roster.save()
                self._subscribed = session
                inlet.report(True, "MQTT 5" if self._broker.speaks_5 else "MQTT 3.1.1")
                await self._stay(session, subscriptions, kept)
            except asyncio.CancelledError:
                self._stopping = True
                await self._finish_acknowledging()
                raise

    async def _stay(
        self, session: Session, subscriptions: Subscriptions, kept: KeptSession | None
    ) -> None:
        """Until the connection ends."""
        try:
            while True:
                await subscriptions.drop_strays()
                await session.last(1)
                if kept:
                    kept.heard_at = session.heard_at
        finally:
            if kept:
                kept.heard_at = session.heard_at
            self._roster.save()

    async def _finish_acknowledging(self) -> None:
        with suppress(TimeoutError):
            async with asyncio.timeout(2):
                while self._unacknowledged:
                    await asyncio.sleep(0.01)

    def _deliver(self, messages: list[Message], session: Session, inlet: Inlet) -> None:
        def stored() -> None:
            self._unacknowledged -= 1
            session.acknowledge(messages)

        self._unacknowledged += 1
        # A probe stops at the first sample, and shows the message that held it.
        self._reader.deliver(messages, inlet, stored, singly=self._is_probe)
