"""Looks at the fleet, decides what each receiver is to be told, and keeps that on disk."""

import asyncio
import time
from contextlib import suppress

import msgspec

from monitor.accounting.names import StreamName
from monitor.daemon.courier import Courier
from monitor.daemon.logging import Limited, log
from monitor.daemon.services import Services
from monitor.errors import StoreError
from monitor.live.status import FleetStatus
from monitor.notifications.deciding import decide
from monitor.notifications.mailboxes import (
    FILE_NAME,
    Mailbox,
    mailboxes_for,
    read_mailboxes,
    stored_form,
    write_mailboxes,
)
from monitor.notifications.messages import Message
from monitor.notifications.scene import Scene
from monitor.notifications.sending import Receiver

# Of one core. The larger share is for while the beginning of an incident waits to be told.
_SHARE, _URGENT_SHARE = 0.1, 0.3
_SHORTEST_PAUSE_S, _LONGEST_PAUSE_S = 1, 30


class Notifier:
    def __init__(self, services: Services) -> None:
        self._services, self._folder = services, services.config().store_path
        self._wanted: asyncio.Queue[list[Receiver]] = asyncio.Queue()
        self._mailboxes: list[Mailbox] = []
        self._couriers: list[Courier] = []  # in the same order
        self._saved: msgspec.Raw | None = None
        self._saving = asyncio.Lock()
        self._awake_since = int(time.time())
        self._down_since: dict[str, int] = {}
        self._feeds: dict[StreamName, list[str]] = {}
        self._feeds_known = 0
        self._is_urgent = False
        self._failures: dict[str, str] = {}
        self._limited = Limited(quiet_s=300)

    def become(self, receivers: list[Receiver]) -> None:
        self._wanted.put_nowait(receivers)

    async def run(self) -> None:
        """Without receivers it only waits for some."""
        receivers: list[Receiver] | None = await self._wanted.get()
        if receivers:
            self._mailboxes = await self._stored_mailboxes()
        while True:
            if receivers is not None:
                await self._adopt(receivers)
            pause_s = await self._look() if self._couriers else None
            receivers = None
            with suppress(TimeoutError):
                async with asyncio.timeout(pause_s):
                    receivers = await self._wanted.get()

    async def finish(self) -> None:
        """After `run` is cancelled."""
        if self._couriers:
            await asyncio.gather(*(each.stop() for each in self._couriers))
            await self._save()

    async def _stored_mailboxes(self) -> list[Mailbox]:
        try:
            return await asyncio.to_thread(read_mailboxes, self._folder)
        except StoreError as error:
            log.error("what was told is forgotten; notifications begin anew", error=str(error))
            return []

    async def _adopt(self, receivers: list[Receiver]) -> None:
        known = self._mailboxes
        self._mailboxes = mailboxes_for(receivers, known, int(time.time()))
        kept = {id(each.outbox) for each in self._mailboxes}
        for gone in (each for each in known if each.outbox and id(each.outbox) not in kept):
            log.warning(
                "a receiver was removed, and its messages with it",
                receiver=gone.name,
                waiting=len(gone.outbox),
            )
        leaving = {id(each.outbox): each for each in self._couriers}
        self._couriers = []
        for receiver, mailbox in zip(receivers, self._mailboxes, strict=True):
            if courier := leaving.pop(id(mailbox.outbox), None):
                courier.readdress(receiver)
            else:
                courier = Courier(receiver, mailbox.outbox, self._services.config, self._save)
            self._couriers.append(courier)
        self._services.health.receivers = {it.receiver.name: it.health for it in self._couriers}
        await asyncio.gather(*(each.stop() for each in leaving.values()))
        if receivers:
            await self._save()
        else:  # or receivers that return in a year would be told of today
            self._saved = self._services.health.notifier_failure = None
            self._failures.clear()
            with suppress(OSError):
                (self._folder / FILE_NAME).unlink()

    async def _look(self) -> float:
        """Gives the pause before the next."""
        services, began = self._services, time.monotonic()
        if not services.bookkeeper.has_history:
            return _SHORTEST_PAUSE_S
        try:
            status = await services.bookkeeper.status()
            decided = await asyncio.to_thread(self._decide, status, self._sources_down())
        except Exception as error:  # whatever goes wrong here, samples must still be taken
            self._outcome("look", error)
        else:
            for mailbox, (memory, messages) in zip(self._mailboxes, decided, strict=True):
                mailbox.memory = memory
                mailbox.outbox += messages
            self._outcome("look")
            await self._save()
            for courier, (_, messages) in zip(self._couriers, decided, strict=True):
                if messages:
                    courier.wake()
        share = _URGENT_SHARE if self._is_urgent else _SHARE
        pause_s = (time.monotonic() - began) * (1 - share) / share
        return min(max(pause_s, _SHORTEST_PAUSE_S), _LONGEST_PAUSE_S)

    def _sources_down(self) -> dict[str, tuple[int, str]]:
        down = {
            label: it.detail for label, it in self._services.health.sources.items() if not it.up
        }
        self._down_since = {label: self._down_since.get(label, int(time.time())) for label in down}
        return {
            label: (self._down_since[label], why or "connecting") for label, why in down.items()
        }

    def _decide(
        self, status: FleetStatus, sources_down: dict[str, tuple[int, str]]
    ) -> list[tuple[msgspec.Raw, list[Message]]]:
        for name, label in self._services.pipeline.feeds.pairs[self._feeds_known :]:
            self._feeds.setdefault(name, []).append(label)
            self._feeds_known += 1
        each = [
            (mailbox.recall(), courier.receiver.settings)
            for mailbox, courier in zip(self._mailboxes, self._couriers, strict=True)
        ]
        since = min(memory.cares_since(settings, status.present) for memory, settings in each)
        scene = Scene(status, since, self._awake_since, sources_down, self._feeds)
        messages = [decide(memory, settings, scene) for memory, settings in each]
        self._is_urgent = any(memory.incidents.is_gathering for memory, _ in each)
        return [(stored_form(memory), own) for (memory, _), own in zip(each, messages, strict=True)]

    async def _save(self) -> None:
        """On a full disk messages still go. A restart may then repeat or lose them."""
        # Shielded, or a cancelled write could go on beside the next one.
        await asyncio.shield(self._write())

    async def _write(self) -> None:
        async with self._saving:
            if self._mailboxes and (stored := stored_form(self._mailboxes)) != self._saved:
                try:
                    await asyncio.to_thread(write_mailboxes, self._folder, stored)
                    self._saved = stored
                    self._outcome("save")
                except StoreError as error:
                    self._saved = None
                    self._outcome("save", error)

    def _outcome(self, work: str, error: Exception | None = None) -> None:
        if error is None:
            self._failures.pop(work, None)
        else:
            trace = None if isinstance(error, StoreError) else error
            self._failures[work] = why = repr(error) if trace else str(error)
            self._limited.warning(work, "notifications are failing", error=why, exc_info=trace)
        self._services.health.notifier_failure = next(iter(self._failures.values()), None)
