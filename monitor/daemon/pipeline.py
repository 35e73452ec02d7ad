"""The bounded queue between the sources and the journal."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import ints
from monitor.config.model import Config
from monitor.daemon.arrivals import grown
from monitor.daemon.feeds import Feeds
from monitor.daemon.logging import limited, log
from monitor.daemon.notice_book import Drafts
from monitor.daemon.uptime import extended
from monitor.daemon.watch import Watch
from monitor.errors import StoreError
from monitor.store.journal import Uptime
from monitor.store.notices import Feed
from monitor.store.store import Store
from monitor.views.health import Health

QUEUE_LIMIT = 100_000
_UNSEALED_LIMIT, _UNSEALED_OF_EACH = 2_000_000, 50
_HEARTBEAT_S = 1.0


@dataclass
class _Batch:
    parts: list[Samples] = field(default_factory=list)  # under the numbers of their feeds
    when_stored: list[Callable[[], object]] = field(default_factory=list)
    refused: int = 0
    new_feeds: list[int] = field(default_factory=list)
    notices: Drafts = field(default_factory=dict)


class Pipeline:
    """Each commit takes all that arrived during the one before."""

    def __init__(self, store: Store, config: Callable[[], Config], health: Health) -> None:
        self._store, self._config, self._health = store, config, health
        self._thread = ThreadPoolExecutor(1, "journal")
        self._numbers = store.catalog.numbers()
        self.feeds = Feeds(self._numbers)
        self.watch = Watch(self.feeds, config)
        self._stream_of_feed = ints([])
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
        limit = max(_UNSEALED_LIMIT, _UNSEALED_OF_EACH * self.stream_count)
        return self._health.queued >= QUEUE_LIMIT or self.unsealed >= limit

    @property
    def stream_count(self) -> int:
        return len(self._numbers)

    def put(self, samples: Samples, refused: int, stored: Callable[[], object] | None) -> None:
        if count := len(samples):
            self._next.parts.append(samples)
            self._health.queued += count
        self._next.refused += refused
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
        batch.new_feeds += self.feeds.take_new()
        batch.notices |= self.watch.notices(time.time(), self._closing)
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
        count = sum(map(len, batch.parts))
        self._health.queued -= count
        self._health.failing.discard("commit")
        self._health.commit_s.observe(took_s)
        self.unsealed += count
        for stored in batch.when_stored:
            stored()

    def _failed(self, error: StoreError, batch: _Batch) -> None:
        """The batch goes back to the head of the queue, unacknowledged."""
        self.failure = error
        self._health.store_failed("commit")
        limited.warning("commit", "cannot store samples; will keep trying", error=str(error))
        later = self._next
        self._next = _Batch(
            batch.parts + later.parts,
            batch.when_stored + later.when_stored,
            batch.refused + later.refused,
            batch.new_feeds,
            batch.notices,
        )

    def _write(self, batch: _Batch) -> None:
        feeds = self._number(batch.new_feeds) if batch.new_feeds else []
        samples = Samples.join(batch.parts).renumbered(self._stream_of_feed)
        notices = [
            Notice(kind, source, self._numbers[name] if name else None, start, end, detail)
            for ((kind, source, name), start), (end, detail) in batch.notices.items()
        ]
        period = extended(self._uptime, self._last_uptime_id + 1, int(time.time()), batch.refused)
        longer = None if period == self._uptime else period
        if len(samples) or notices or longer:
            self._store.journal.append(samples, longer, notices, feeds)
        self._uptime, self._last_uptime_id = period, period.id

    def _number(self, new_feeds: list[int]) -> list[Feed]:
        pairs = [self.feeds.pairs[feed] for feed in new_feeds]
        self._register({name for name, _ in pairs if name not in self._numbers})
        self._stream_of_feed = grown(self._stream_of_feed, max(new_feeds) + 1, 0)
        self._stream_of_feed[new_feeds] = [self._numbers[name] for name, _ in pairs]
        return [(self._numbers[name], source) for name, source in pairs]

    def _register(self, names: set[StreamName]) -> None:
        if names:
            with self._store.ledger.writing():
                rules = {name: self._config().rules_for(name) for name in sorted(names)}
                numbers = self._store.catalog.register(rules)
            self._numbers |= numbers
