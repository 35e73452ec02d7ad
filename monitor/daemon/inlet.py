"""Lets one source's samples into the pipeline, and counts and logs those it refuses."""

import asyncio
import time
from collections.abc import Callable

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S
from monitor.accounting.timeline.coverage import FUTURE_S
from monitor.config.model import Config
from monitor.config.shard import Shard
from monitor.daemon.logging import limited, log
from monitor.daemon.pipeline import QUEUE_LIMIT, Pipeline
from monitor.sources.interface import Delivery, Refusal, Row
from monitor.times import NS
from monitor.views.health import Health


class SourceInlet:
    def __init__(
        self,
        label: str,
        pipeline: Pipeline,
        config: Callable[[], Config],
        health: Health,
        is_addressed: bool,
    ) -> None:
        self._is_addressed = is_addressed
        self._label, self._pipeline, self._config = label, pipeline, config
        self._fleet_health, self._health = health, health.source(label)

    def deliver(
        self, delivery: Delivery, raw: object, stored: Callable[[], object] | None = None
    ) -> None:
        """Afterwards the delivery holds what was taken, and every refusal."""
        config, now = self._config(), time.time_ns()
        oldest = now - config.storage.retention_days * DAY_S * NS
        newest, known = now + FUTURE_S * NS, self._pipeline.streams
        # A source that is owed an acknowledgement waits instead, and so loses nothing.
        overflowing = stored is None and self._fleet_health.queued >= 10 * QUEUE_LIMIT
        if config.shard.count > 1:
            self._keep_to_shard(delivery, config.shard)
        taken = []
        for row in delivery.rows:
            usual = oldest <= row[1] <= newest and row[0] in known and not overflowing
            refusal = None if usual else self._objection(row, oldest, newest, overflowing)
            if refusal is None:
                taken.append(row)
            else:
                delivery.refusals.append(refusal)
        delivery.rows = taken
        self._health.taken += len(taken)
        for refusal in delivery.refusals:
            self._health.refused[refusal.reason] += 1
            details = {"reason": refusal.reason, "detail": refusal.detail}
            if topic := getattr(raw, "topic", None):
                details["topic"] = topic[:200]
            limited.warning(
                (self._label, refusal.reason), "sample refused", source=self._label, **details
            )
        for remark in delivery.remarks:
            log.warning(remark, source=self._label)
        self._pipeline.put(taken, len(delivery.refusals), stored)

    def _keep_to_shard(self, delivery: Delivery, shard: Shard) -> None:
        """A broker gives every daemon everything. An HTTP sender must learn that it chose wrongly."""
        if self._is_addressed:
            for link in (row[0].link for row in delivery.rows if not shard.holds(row[0].link)):
                delivery.refusals.append(Refusal("other_shard", shard.whereabouts(link)))
        delivery.rows = [row for row in delivery.rows if shard.holds(row[0].link)]

    def _objection(self, row: Row, oldest: int, newest: int, overflowing: bool) -> Refusal | None:
        name, time_ns, _ = row
        config, known = self._config(), self._pipeline.streams
        if time_ns > newest:
            return Refusal(
                "future", f"{name}: {iso(time_ns // NS)} is over {FUTURE_S} s ahead of the clock"
            )
        if time_ns < oldest:
            return Refusal(
                "too_old",
                f"{name}: {iso(time_ns // NS)} is before the retention of "
                f"{config.storage.retention_days} days; use `satlink replay --store`",
            )
        if overflowing:
            return Refusal("queue_full", f"{name}: the store has taken nothing for too long")
        if name not in known and len(known) >= config.limits.max_streams:
            return Refusal(
                "too_many_streams", f"{name}: [limits] max_streams is {config.limits.max_streams}"
            )
        known.add(name)
        return None

    def report(self, up: bool, detail: str = "") -> None:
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
