"""Lets one source's samples into the pipeline, and counts, logs and notes those it refuses."""

import asyncio
import time
from collections.abc import Callable
from functools import lru_cache
from itertools import repeat

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.services import name_clash
from monitor.accounting.steps import Bools, Ints, ints
from monitor.config.model import Config
from monitor.config.sources import HttpSettings, PolledSettings
from monitor.daemon.logging import limited, log
from monitor.daemon.pipeline import QUEUE_LIMIT, Pipeline
from monitor.daemon.time_limits import TimeLimits
from monitor.sources.delivery import Delivery, Refusal
from monitor.times import NS
from monitor.views.health import Health

_UNSEEN, _OTHER_SHARD = -1, -2


class SourceInlet:
    def __init__(
        self, label: str, pipeline: Pipeline, config: Callable[[], Config], health: Health
    ) -> None:
        self._label, self._pipeline, self._present_config = label, pipeline, config
        self._fleet_health, self._watch = health, pipeline.watch
        self._latest_feed: int | None = None
        self._adopt(config())

    def _adopt(self, config: Config) -> None:
        settings = config.source(self._label)
        self._config, self._health = config, self._fleet_health.source(self._label)
        self._is_polled = isinstance(settings, PolledSettings)
        # A broker gives every daemon everything. An HTTP sender must learn that it chose wrongly.
        self._is_addressed = isinstance(settings, HttpSettings) or self._label == "http"
        self._limits = TimeLimits(config, self._label)
        self._as_listed = lru_cache(maxsize=2**12)(config.links.as_listed)
        self._feed_of: dict[StreamName, int] = {}  # by the name as it is sent

    def _refresh(self) -> None:
        if (config := self._present_config()) is not self._config:
            self._adopt(config)

    def deliver(
        self, delivery: Delivery, raw: object, stored: Callable[[], object] | None = None
    ) -> None:
        """Afterwards the delivery holds what was taken, and every refusal."""
        self._refresh()
        now_ns, queued = time.time_ns(), delivery.samples
        now = now_ns / NS
        if len(queued):
            # A source that is owed an acknowledgement waits instead, and so loses nothing.
            overflowing = stored is None and self._fleet_health.queued >= 10 * QUEUE_LIMIT
            queued = self._admit(delivery, now_ns, overflowing)
        if len(queued):
            self._health.taken += len(queued)
            self._latest_feed = int(queued.stream[-1])
            self._watch.arrivals.add(queued.stream, queued.time_ns, now)
        if delivery.refusals:
            self._account_for(delivery.refusals, now)
        for kind, name, start, end, why in delivery.notices:
            if (name := self._as_listed(name)) in self._pipeline.feeds.streams:
                self._watch.book.add((kind, self._label, name), start, end, why, now)
        if delivery.risks is not None:
            self._health.risks = delivery.risks
        if gap := delivery.gap:
            self._health.backlogs_lost += 1
            log.warning("backlog lost", source=self._label, detail=gap.detail)
            self._watch.book.add(("lost_backlog", self._label, None), *gap, now)
        for remark in delivery.remarks:
            log.warning(remark, source=self._label)
        self._pipeline.put(queued, len(delivery.refusals), stored)

    def _admit(self, delivery: Delivery, now_ns: int, overflowing: bool) -> Samples:
        """The samples that are taken, under the numbers of their feeds."""
        samples = delivery.samples
        feed = ints(list(map(self._feed_of.get, delivery.names, repeat(_UNSEEN))))[samples.stream]
        unusual = self._limits.excludes(samples.time_ns, now_ns) | (feed < 0)
        if not overflowing and not np.count_nonzero(unusual):
            return Samples(feed, samples.time_ns, samples.fields)
        unusual |= overflowing
        if not self._is_addressed:
            unusual &= feed != _OTHER_SHARD
        self._admit_singly(delivery, unusual, feed, now_ns, overflowing)
        delivery.samples = taken = samples[feed >= 0]
        return Samples(feed[feed >= 0], taken.time_ns, taken.fields)

    def _admit_singly(
        self, delivery: Delivery, rows: Bools, feed: Ints, now_ns: int, overflowing: bool
    ) -> None:
        """Sets the feed of each row that is taken. The others' are negative."""
        feeds, shard, chosen = self._pipeline.feeds, self._config.shard, delivery.samples[rows]
        if len(self._feed_of) > 2**17 + shard.count * len(feeds.streams):
            self._feed_of.clear()
        numbers, mistimed = [], []
        for stream, time_ns in zip(chosen.stream.tolist(), chosen.time_ns.tolist(), strict=True):
            sent_as, number = delivery.names[stream], _UNSEEN
            name = self._as_listed(sent_as)
            if not shard.holds(name.link):
                self._feed_of[sent_as] = _OTHER_SHARD
                if self._is_addressed:
                    delivery.refusals.append(Refusal("other_shard", shard.whereabouts(name.link)))
            elif name.link in self._config.services:
                delivery.refusals.append(Refusal("bad_name", name_clash(name.link), name, time_ns))
            elif refusal := self._limits.objection(name, time_ns, now_ns):
                delivery.refusals.append(refusal)
                if (watched := feeds.watch(name, self._label)) is not None:
                    mistimed.append((watched, time_ns))
            elif refusal := self._lack_of_room(name, time_ns, overflowing):
                delivery.refusals.append(refusal)
            else:
                number = self._feed_of[sent_as] = feeds.admit(name, self._label)
            numbers.append(number)
        feed[rows] = numbers
        watched_feed, own_ns = ints(mistimed).reshape(-1, 2).T
        self._watch.arrivals.add(watched_feed, own_ns, now_ns / NS, taken=False)

    def _lack_of_room(self, name: StreamName, time_ns: int, overflowing: bool) -> Refusal | None:
        known, most = self._pipeline.feeds.streams, self._config.limits.max_streams
        if overflowing:
            detail = f"{name}: the store has taken nothing for too long"
            return Refusal("queue_full", detail, name, time_ns)
        if name not in known and len(known) >= most:
            detail = f"{name}: [limits] max_streams is {most}"
            return Refusal("too_many_streams", detail, name, time_ns)
        return None

    def _account_for(self, refusals: list[Refusal], now: float) -> None:
        lost: dict[StreamName | None, list[Refusal]] = {}
        for refusal in refusals:
            self._health.refused[refusal.reason] += 1
            details = {"reason": refusal.reason, "detail": refusal.detail}
            if refusal.topic:
                details["topic"] = refusal.topic[:200]
            limited.warning(
                (self._label, refusal.reason), "sample refused", source=self._label, **details
            )
            name = refusal.stream and self._as_listed(refusal.stream)
            if refusal.loses_a_sample and (not name or self._config.shard.holds(name.link)):
                is_known = name in self._pipeline.feeds.streams
                lost.setdefault(name if is_known else None, []).append(refusal)
        if lost:
            self._watch.refused(self._label, lost, self._latest_feed, now)

    def report(self, up: bool, detail: str = "", since: float | None = None) -> None:
        self._refresh()
        self._show(up, detail)
        # A polled device's silence may be its link's doing, so it is no excuse.
        if up or self._is_polled:
            self._watch.book.up(self._label, time.time())
        else:
            self._watch.book.down(self._label, since or time.time(), detail)

    def starting(self, since: float) -> None:
        self._refresh()
        self._health.up, self._health.risks = False, frozenset()
        if not self._is_polled:
            self._watch.book.down(self._label, since, "it has not been reached yet")

    def died(self, detail: str) -> None:
        self._show(False, detail)
        self._watch.book.down(self._label, time.time(), detail)

    def turning_away(self, detail: str, since: float, lasts: Callable[[], object]) -> None:
        """For HTTP, which is otherwise always within reach."""
        self._watch.book.down(self._label, since, detail, lasts)

    def _show(self, up: bool, detail: str) -> None:
        health = self._health
        if up and not health.up:
            log.info("source up", source=self._label, detail=detail)
        elif not up and (health.up or not health.detail):
            log.warning("source down", source=self._label, detail=detail)
        elif not up and detail != health.detail:
            limited.warning((self._label, "down"), "source down", source=self._label, detail=detail)
        health.up, health.detail = up, detail

    @property
    def is_full(self) -> bool:
        return self._pipeline.is_full

    async def room(self) -> None:
        while self.is_full:
            await asyncio.sleep(0.02)
