"""Makes notices of what the inlets see: refusals, and clocks that are off."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from statistics import median_low

from monitor.accounting.names import StreamName
from monitor.accounting.steps import DAY_S
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.config.model import Config
from monitor.daemon.arrivals import Arrivals, Habit
from monitor.daemon.clock_offsets import ClockOffsets, Offset
from monitor.daemon.feeds import Feeds
from monitor.daemon.logging import log
from monitor.daemon.notice_book import Drafts, NoticeBook
from monitor.sources.delivery import Refusal
from monitor.times import NS

_LOOK_EVERY_S = 0.9
_UNKNOWN_PACE_S = 60
_SLOWEST_PACE_S = 900
_BACKLOG_S = 120

_Span = tuple[int, int, list[Refusal]]


class Watch:
    def __init__(self, feeds: Feeds, config: Callable[[], Config]) -> None:
        self._feeds, self._config = feeds, config
        self.book, self.arrivals, self._clocks = NoticeBook(), Arrivals(), ClockOffsets()
        self._looked_at = 0.0

    def notices(self, now: float, is_last: bool = False) -> Drafts:
        """Those that have changed since the last call."""
        if is_last or not 0 <= now - self._looked_at < _LOOK_EVERY_S:
            self._looked_at = now
            self._look(now)
            self._tell(self._clocks.due(now, is_last), now)
        return self.book.take(now)

    def _look(self, now: float) -> None:
        if arrived := self.arrivals.update():
            self._tell(self._clocks.update(arrived, self.arrivals.paces_s(arrived.feed)), now)

    def _tell(self, offsets: list[Offset], now: float) -> None:
        for offset in offsets:
            name, source = self._feeds.pairs[offset.feed]
            stream = name if name in self._feeds.streams else None
            detail = f"the sender's {offset.describe()}"
            if offset.is_new:
                log.warning("clock offset", source=source, **name._asdict(), detail=detail)
            detail = detail if stream else f"{name}: {detail}"
            self.book.add(("clock_offset", source, stream), offset.start, offset.end, detail, now)

    def refused(
        self,
        source: str,
        lost: dict[StreamName | None, list[Refusal]],
        typical: int | None,
        now: float,
    ) -> None:
        """`typical` is a feed of the source, for the pace of refusals that name no known stream."""
        self._look(now)
        for stream, refusals in lost.items():
            feed = self._feeds.find(stream, source) if stream else typical
            habit = self.arrivals.habit(feed)
            own, others = self._by_clock(refusals, habit, self._clocks.is_off(feed), now)
            step_s, pace_s = self._rhythm(stream, habit, [second for second, _ in own])
            spans = list(_spans(own, step_s, max(1, step_s / 2)))
            if others:
                # What a batching sender brings is from the time since its last batch.
                batch_s = round(habit.pace_s) - step_s if 2 * step_s < habit.pace_s <= pace_s else 0
                spans.append((int(now) - batch_s, int(now) + step_s, others))
            for start, end, among in spans:
                # Half as much again, for jitter.
                slack_s = 1.5 * pace_s - step_s if among is others else step_s / 2
                self.book.add(
                    ("rejected_rows", source, stream),
                    start,
                    end,
                    f"{among[0].reason}: {among[0].detail}",
                    now,
                    max(1, slack_s),
                    len(among),
                )

    def _by_clock(
        self, refusals: list[Refusal], habit: Habit, clock_is_off: bool, now: float
    ) -> tuple[list[tuple[int, Refusal]], list[Refusal]]:
        """Those whose own second tells when a sample is missing, in order, and the others."""
        oldest = now - self._config().storage.retention_days * DAY_S
        seconds = [-1 if each.time_ns is None else each.time_ns // NS for each in refusals]
        usable = [not clock_is_off and oldest <= each <= now + FUTURE_S for each in seconds]
        late = [
            second
            for second, is_usable, each in zip(seconds, usable, refusals, strict=True)
            if is_usable and each.reason == "too_old"
        ]
        # Unless late samples are a backlog, it is their clock that is late, and the gap is now.
        is_backlog = bool(late) and (
            max(late) - min(late) >= _BACKLOG_S or min(late) >= habit.newest_s
        )
        own, others = [], []
        for second, is_usable, each in zip(seconds, usable, refusals, strict=True):
            if is_usable and (is_backlog or each.reason != "too_old"):
                own.append((second, each))
            else:
                others.append(each)
        return sorted(own, key=lambda pair: pair[0]), others

    def _rhythm(
        self, stream: StreamName | None, habit: Habit, seconds: list[int]
    ) -> tuple[int, float]:
        """How long one sample stands for, and how far apart the sender's arrivals are."""
        stated = self._config().rules_for(stream).interval_s if stream else None
        steps = [later - earlier for earlier, later in pairwise(seconds) if later > earlier]
        seen = [median_low(steps)] if len(steps) > 1 else []
        seen += [] if math.isnan(habit.step_s) else [int(habit.step_s)]
        step_s = stated or min(min(seen, default=1), _SLOWEST_PACE_S)
        if math.isnan(habit.pace_s):
            return step_s, step_s if stated or seen else _UNKNOWN_PACE_S
        return step_s, max(step_s, min(habit.pace_s, _SLOWEST_PACE_S))


def _spans(timed: list[tuple[int, Refusal]], step_s: int, slack_s: float) -> Iterator[_Span]:
    first = 0
    for after, (second, _) in enumerate(timed, 1):
        if after == len(timed) or timed[after][0] > second + step_s + slack_s:
            yield timed[first][0], second + step_s, [each for _, each in timed[first:after]]
            first = after
