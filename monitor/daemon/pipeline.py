"""The bounded queue between the sources and the journal."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import ints
from monitor.config.model import Config
from monitor.daemon.logging import limited, log
from monitor.daemon.uptime import extended
from monitor.errors import StoreError
from monitor.sources.interface import Row
from monitor.store.journal import Uptime
from monitor.store.store import Store
from monitor.views.health import Health

QUEUE_LIMIT = 100_000
_UNSEALED_LIMIT = 2_000_000
_HEARTBEAT_S = 1.0


@dataclass
class _Batch:
    rows: list[Row] = field(default_factory=list)
    when_stored: list[Callable[[], object]] = field(default_factory=list)
    refused: int = 0


class Pipeline:
    """Each commit takes all that arrived during the one before."""

    def __init__(self, store: Store, config: Callable[[], Config], health: Health) -> None:
        self._store, self._config, self._health = store, config, health
        self._thread = ThreadPoolExecutor(1, "journal")
        self._numbers = store.catalog.numbers()
        self.streams = set(self._numbers)
        self._uptime: Uptime | None = None
        self._last_uptime_id = max((period.id for period in store.uptime()), default=0)
        self._next = _Batch()
        self._waiters: list[asyncio.Future[None]] = []
        self._work = asyncio.Event()
        self._closing = False
        self.failure: StoreError | None = None
        self.unsealed = 0
        """Samples journalled since the bookkeeper last sealed."""

    @property
    def is_full(self) -> bool:
        return self._health.queued >= QUEUE_LIMIT or self.unsealed >= _UNSEALED_LIMIT

    def put(self, rows: list[Row], refused: int, stored: Callable[[], object] | None) -> None:
        self._next.rows += rows
        self._next.refused += refused
        self._health.queued += len(rows)
        if stored is not None:
            self._next.when_stored.append(stored)
        self._work.set()

    async def flushed(self) -> None:
        """Returns once all that was put is on disk. Raises StoreError if the attempt fails."""
        waiter: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self._waiters.append(waiter)
        self._work.set()
        await waiter

    def close(self) -> None:
        """Lets `run` end after one more commit."""
        self._closing = True
        self._work.set()

    async def run(self) -> None:
        with self._thread:
            while not self._closing:
                with suppress(TimeoutError):
                    async with asyncio.timeout(_HEARTBEAT_S):
                        await self._work.wait()
                if not await self.commit():
                    await asyncio.sleep(_HEARTBEAT_S)
            await self.commit()

    async def commit(self) -> bool:
        self._work.clear()
        batch, waiters, self._next, self._waiters = self._next, self._waiters, _Batch(), []
        began = time.monotonic()
        try:
            await asyncio.get_running_loop().run_in_executor(self._thread, self._write, batch)
        except StoreError as error:
            self._failed(error, batch)
        else:
            self._succeeded(batch, time.monotonic() - began)
        for waiter in (waiter for waiter in waiters if not waiter.done()):
            if self.failure is None:
                waiter.set_result(None)
            else:
                waiter.set_exception(StoreError(str(self.failure)))
        return self.failure is None

    def _succeeded(self, batch: _Batch, took_s: float) -> None:
        if self.failure is not None:
            log.info("the store takes samples again")
        self.failure = None
        self._health.queued -= len(batch.rows)
        self._health.failing.discard("commit")
        self._health.commit_s.observe(took_s)
        self.unsealed += len(batch.rows)
        for stored in batch.when_stored:
            stored()

    def _failed(self, error: StoreError, batch: _Batch) -> None:
        """The batch goes back to the head of the queue, unacknowledged."""
        self.failure = error
        self._health.store_failed("commit")
        limited.warning("commit", "cannot store samples; will keep trying", error=str(error))
        later = self._next
        self._next = _Batch(
            batch.rows + later.rows,
            batch.when_stored + later.when_stored,
            batch.refused + later.refused,
        )

    def _write(self, batch: _Batch) -> None:
        samples = self._columns(batch.rows)
        period = extended(self._uptime, self._last_uptime_id + 1, int(time.time()), batch.refused)
        if len(samples) or period != self._uptime:
            self._store.journal.append(samples, period)
        self._uptime, self._last_uptime_id = period, period.id

    def _columns(self, rows: list[Row]) -> Samples:
        if not rows:
            return Samples()
        names, times, fields = zip(*rows, strict=True)
        self._register({name for name in names if name not in self._numbers})
        return Samples(
            ints([self._numbers[name] for name in names]),
            ints(times),
            {
                name: np.array([each.get(name, np.nan) for each in fields], dtype=float)
                for name in set().union(*fields)
            },
        )

    def _register(self, names: set[StreamName]) -> None:
        if names:
            with self._store.ledger.writing():
                rules = {name: self._config().live_rules_for(name) for name in sorted(names)}
                numbers = self._store.catalog.register(rules)
            self._numbers |= numbers
