"""The running daemon's parts, as its routes see them."""

import asyncio
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from aiohttp import web

from monitor.config.model import Config
from monitor.config.sources import HttpSettings
from monitor.daemon.access import Access
from monitor.daemon.bookkeeper import Bookkeeper
from monitor.daemon.inlet import SourceInlet
from monitor.daemon.pipeline import Pipeline
from monitor.sources.payload_reader import PayloadReader
from monitor.store.store import Store
from monitor.views.health import Health

T = TypeVar("T")


@dataclass(frozen=True)
class Settings:
    """All that a reload replaces at once."""

    config: Config
    access: Access
    readers: dict[str, PayloadReader]  # for HTTP, by the source's label

    @staticmethod
    def of(config: Config) -> "Settings":
        served = [
            HttpSettings(),
            *(each for each in config.sources if isinstance(each, HttpSettings)),
        ]
        readers = {
            each.label: PayloadReader(each, config.limits.max_payload_bytes, config.rules_as_listed)
            for each in served
        }
        return Settings(config, Access.of(config), readers)


class Services:
    def __init__(self, settings: Settings, for_pipeline: Store, for_bookkeeper: Store) -> None:
        self.settings = settings
        self.health = Health()
        self.pipeline = Pipeline(for_pipeline, self.config, self.health)
        self.bookkeeper = Bookkeeper(for_bookkeeper, self.config, self.pipeline, self.health)
        self.stopping = False
        self.decoding = asyncio.Lock()  # of large payloads, whose rows are many times their size
        self.taking_turns = asyncio.Lock()
        self._inlets: dict[str, SourceInlet] = {}
        self._folder = for_pipeline.folder
        self._entering = asyncio.Semaphore(2)

    def config(self) -> Config:
        return self.settings.config

    def inlet(self, label: str) -> SourceInlet:
        if label not in self._inlets:
            self._inlets[label] = SourceInlet(label, self.pipeline, self.config, self.health)
        return self._inlets[label]

    def why_not_storing(self) -> str | None:
        if self.stopping:
            return "the daemon is stopping"
        if self.pipeline.failure is not None:
            return f"the store takes no samples: {self.pipeline.failure}"
        if (obstacle := self.bookkeeper.obstacle) is not None:
            return f"the ledger cannot be kept: {obstacle}"
        if self.pipeline.is_full and "seal" in self.health.failing:
            return "the journal is full, since the ledger cannot be written"
        return None

    async def with_store(self, work: Callable[[Store], T]) -> T:
        """For operators' entries: on a thread with its own view of the store."""

        def run() -> T:
            with Store(self._folder) as store:
                return work(store)

        async with self._entering:
            return await asyncio.to_thread(run)


SERVICES = web.AppKey("services", Services)
