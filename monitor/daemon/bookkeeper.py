"""Seals the journal, keeps the archive, and works out the fleet's status."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from monitor.accounting.names import StreamName, plain_name
from monitor.accounting.periods import iso
from monitor.accounting.steps import END_OF_TIME, ints
from monitor.config.model import Config
from monitor.daemon.events import Events
from monitor.daemon.logging import limited, log
from monitor.daemon.pipeline import Pipeline
from monitor.errors import StoreError
from monitor.live.fleet import Fleet
from monitor.live.readings import WORST_OVER_S
from monitor.live.status import FleetStatus
from monitor.memory import trim
from monitor.store.connection import DamagedStoreError
from monitor.store.corrections import respell
from monitor.store.cutting import cut_bins, sampled_days
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.settings import PresentCuts, as_stored, foreseen_cuts
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from monitor.views.health import Health

T = TypeVar("T")

_SEAL_EVERY_S = 60
_RETRY_AFTER_S = 3
_SEAL_AFTER_SAMPLES = 300_000
_SEAL_AFTER_EACH = 25  # samples of each stream, since a seal goes over every stream's tail again
# Stragglers are waited for as long as this many samples can be kept waiting.
_MOST_WAITING, _SHORTEST_WAIT_S = 500_000, 5
# Unasked, the status is worked out only for the log, with this share of a core at most.
_IDLE_SHARE = 0.01


class Bookkeeper:
    """All its work on the store runs on one thread of its own, off the event loop."""

    def __init__(
        self, store: Store, config: Callable[[], Config], pipeline: Pipeline, health: Health
    ) -> None:
        self._store, self._config, self._pipeline, self._health = store, config, pipeline, health
        self._thread = ThreadPoolExecutor(1, "bookkeeper")
        self._fleet, self._events = Fleet(store), Events()
        self._next_seal = self._next_look = time.monotonic() + 1
        self._upkeep_due = asyncio.Event()
        self.has_history = False
        self._obstacles: dict[str, StoreError] = {}
        self._cuts = PresentCuts(store)
        self._damage: set[str] = set()
        self._cut_for: object = None  # the settings and entries that the bins fit, but for:
        self._uncut: list[range] = []

    @property
    def obstacle(self) -> StoreError | None:
        """Why samples would only pile up in the journal, and never become figures."""
        return self._obstacles.get("read") or self._obstacles.get("seal")

    async def _do(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def status(self) -> FleetStatus:
        return await self._do(self._status)

    async def renames_and_retirements(self) -> object:
        return await self._do(lambda: self._store.trail.items("rename", "retirement"))

    async def as_stored(self, config: Config) -> Config:
        return await self._do(lambda: as_stored(self._store, config))

    async def adopt(self, config: Config) -> Config:
        """Gives the settings as they apply to the store's links."""
        return await self._do(lambda: self._adopt(config))

    def _adopt(self, given: Config) -> Config:
        store, now = self._store, int(time.time())
        config = as_stored(store, given)
        if any(_spelt(config, name) != name for name in store.catalog.numbers()):
            seal_journal(store, now, zone=config.zone)
            for item in respell(store, lambda name: _spelt(config, name), now):
                log.warning(
                    "a stored name was changed to its spelling in the settings", **item.as_json()
                )
            config = as_stored(store, given)
        names_links = config.windows or config.services
        for warning in config.unknown_links(store.catalog.numbers()) if names_links else ():
            log.warning(warning)
        changed = adopt_rules(store, config.rules_for, now)
        if changed:
            log.info(
                "new settings judge from here on; `satlink recompute` applies them to the past",
                streams=len(changed),
                first=str(changed[0]),
            )
        return config

    async def run(self) -> None:
        while True:
            crowded = (
                self._pipeline.unsealed
                >= max(_SEAL_AFTER_SAMPLES, _SEAL_AFTER_EACH * self._pipeline.stream_count)
                and "seal" not in self._health.failing
            )
            if self.has_history and (crowded or time.monotonic() >= self._next_seal):
                unsealed = self._pipeline.unsealed
                if await self._do(self._seal):
                    self._pipeline.unsealed -= unsealed
                    self._upkeep_due.set()
            if not self.has_history or time.monotonic() >= self._next_look:
                try:
                    await self.status()
                except StoreError as error:
                    self._failed("read", error)
                    await asyncio.sleep(_RETRY_AFTER_S)
            await asyncio.sleep(0.1)

    async def keep_archive(self) -> None:
        while True:
            await self._upkeep_due.wait()
            self._upkeep_due.clear()
            try:
                while await asyncio.to_thread(self._upkeep):
                    pass
                self._succeeded("upkeep")
                await asyncio.to_thread(trim)
            except StoreError as error:
                self._failed("upkeep", error)

    async def finish(self) -> None:
        """Leaves every sample in the archive, where other programs can read it."""
        with self._thread:
            await self._do(lambda: self._seal(everything=True))

    def _status(self) -> FleetStatus:
        began = time.monotonic()
        if "seal" not in self._health.failing and self._fleet.has_late_samples():
            self._seal()
        status = self._fleet.status(self._config(), int(time.time()))
        self._events.tell(status)
        self._succeeded("read")
        self._tell_of_damage(self._store)
        took = time.monotonic() - began
        self._next_look = time.monotonic() + min(max(1, took / _IDLE_SHARE), 30)
        self.has_history = True
        return status

    def _seal(self, everything: bool = False) -> bool:
        now = int(time.time())
        trim()  # what scrapes have freed would add to this, the daemon's peak
        try:
            wait_s = max(_MOST_WAITING // max(self._pipeline.stream_count, 1), _SHORTEST_WAIT_S)
            before = END_OF_TIME if everything else now - min(wait_s, WORST_OVER_S)
            sealed = seal_journal(
                self._store, now, before, self._cuts.of(self._config()), self._config().zone
            )
        except StoreError as error:
            self._next_seal = time.monotonic() + _RETRY_AFTER_S
            self._failed("seal", error)
            return False
        self._next_seal = time.monotonic() + _SEAL_EVERY_S
        self._succeeded("seal")
        for notice in sealed.notices:
            (name,) = self._store.catalog.sealed(ints([notice.stream or 0])).names.values()
            limited.warning(
                notice.kind,
                notice.detail,
                **name._asdict(),
                start=iso(notice.start),
                end=iso(notice.end),
            )
        if len(sealed.set_aside):
            self._health.set_aside += len(sealed.set_aside)
            log.warning(
                "late samples were archived but not judged, as their day's other samples are gone; "
                "if those come back, run `satlink recompute --force`",
                samples=len(sealed.set_aside),
                unreadable=list(self._store.archive.unreadable.values())[:3],
            )
        return True

    def _upkeep(self) -> bool:
        config, now = self._config(), int(time.time())
        with Store(self._store.folder) as store:
            cuts = foreseen_cuts(store, config)
            if (mark := (config, store.trail.length())) != self._cut_for:
                self._cut_for, self._uncut = mark, sampled_days(store)
            if self._uncut:
                cut_bins(store, self._uncut[-1], cuts)
                self._uncut.pop()
            more = upkeep(store, now, config.storage.retention_days, cuts) or bool(self._uncut)
            self._tell_of_damage(store)
            return more

    def _tell_of_damage(self, store: Store) -> None:
        """Such as stops nothing. It lasts until a repair, for which the daemon must stop."""
        for problem in store.damage_met() - self._damage:
            self._damage.add(problem)
            self._health.failing.add("damage")
            log.error(
                "the store is damaged; stop the daemon and run `satlink repair`", error=problem
            )

    def _succeeded(self, work: str) -> None:
        self._health.failing.discard(work)
        self._obstacles.pop(work, None)

    def _failed(self, work: str, error: StoreError) -> None:
        if isinstance(error, DamagedStoreError) or (work == "read" and not self.has_history):
            self._obstacles[work] = error
        self._health.store_failed(work)
        limited.warning(work, "the store is failing; will keep trying", work=work, error=str(error))


def _spelt(config: Config, name: StreamName) -> StreamName:
    return config.links.as_listed(StreamName(*map(plain_name, name)))
