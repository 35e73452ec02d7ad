"""The part of each stream's timeline that is worked out once and kept.

Each stream has an *anchor*: a second shortly before the end of its pages of earlier days, in no
outage. The ten-second rule can start afresh a minute before such a second and be right from it
on. So the timeline before the anchor is kept, and only what follows is worked out again each time.
Late samples move the anchor back.
"""

from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import LOOK_BACK_S, NO_RUNS, in_order, joined, only_judged
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import (
    DAY_S,
    Ints,
    Steps,
    Table,
    distinct,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.freezes import unthawed
from monitor.accounting.timeline.timeline import Timeline, timeline_of
from monitor.accounting.timeline.watch import Watch
from monitor.store.days import Days

# Yesterday stays open this long, so that ordinary stragglers do not disturb the past.
_DAY_CLOSES_AFTER_S = 2 * 3600
_DAYS_AT_ONCE = 10_000
_RUNS_AT_ONCE = 40_000  # few enough for the processor's cache, and for memory that is used again


class Past:
    def __init__(self, only: Ints | None) -> None:
        self.timeline = Timeline()
        self.anchors: dict[int, int] = {}  # seconds; a stream that is not here has 0
        self.open_day = 0
        self.open = Summary()  # the pages from that day on
        self.runs: Table = NO_RUNS  # the pages' runs from a minute before each anchor
        self.frozen: Table = NO_RUNS  # earlier ones at which readings froze for good
        self._stem: Table = NO_RUNS  # the part of `runs` on closed days
        self._only, self._revision = only, 0

    def anchor_keys(self, streams: list[int]) -> Ints:
        return key(streams, [self.anchors.get(stream, 0) for stream in streams])

    def is_ahead_of(self, present: int) -> bool:
        """Whether the clock has gone back into a closed day."""
        return present < self.open_day * DAY_S

    def follow(self, days: Days, schedule: RuleSchedule, watch: Watch) -> bool:
        """Takes in the ledger's changes. Gives True if the kept timeline changed."""
        open_day = max(self.open_day, (watch.present - _DAY_CLOSES_AFTER_S) // DAY_S)
        revision = days.revision()
        if (open_day, revision) == (self.open_day, self._revision):
            return False
        changed = days.changed_since(self._revision, self._only)
        if open_day > self.open_day:
            for stream in distinct(stream_of(self.runs["first"])).tolist():
                changed[stream] = min(changed.get(stream, open_day), self.open_day)
        stale = {stream: day for stream, day in sorted(changed.items()) if day < open_day}
        if stale:
            self._rework(stale, open_day, days, schedule, watch)
        renewed = Steps.onwards(key(sorted(changed)))
        opened = days.outlines(Steps.onwards(key(sorted(changed), open_day * DAY_S)))
        self.open = Summary.join([self.open.outside(renewed), opened])
        if open_day > self.open_day:
            streams = distinct(stream_of(self.open.bins["start"]))
            self.open = self.open.outside(
                Steps.ranges(key(streams), key(streams, open_day * DAY_S))
            )
        self.runs = in_order([self._stem, self.open.runs])
        self.open_day, self._revision = open_day, revision
        return bool(stale)

    def _rework(
        self,
        stale: Mapping[int, int],
        open_day: int,
        days: Days,
        schedule: RuleSchedule,
        watch: Watch,
    ) -> None:
        streams = list(stale)
        unaffected = key(streams, [_safe_second(days, n, day) for n, day in stale.items()])
        restart = _outages(self.timeline).start_of(
            np.minimum(self.anchor_keys(streams), unaffected)
        )

        parts, stems, frozen = (
            [],
            [],
            [self.frozen.compress(~np.isin(stream_of(self.frozen["first"]), streams))],
        )
        closing = {stream: _safe_second(days, stream, open_day) for stream in streams}
        for keys, runs in _read_ahead(_runs_from(restart, days, open_day)):
            group, closed = (
                stream_of(keys).tolist(),
                runs.compress(second_of(runs["first"]) < open_day * DAY_S),
            )
            timeline, _ = timeline_of(joined(watch.reached(runs)), schedule, watch)
            timeline = timeline.within(Steps.onwards(keys))
            wanted = key(group, [closing[stream] for stream in group])
            anchor = _outages(timeline).start_of(np.maximum(keys, wanted))
            parts.append(timeline.outside(Steps.onwards(anchor)))
            stems.append(_from_just_before(closed, anchor))
            earlier = self.frozen.compress(
                Steps.ranges(key(group), keys).at(self.frozen["first"]) != 0
            )
            frozen.append(unthawed(in_order([earlier, closed])))
            self.anchors |= dict(zip(group, second_of(anchor).tolist(), strict=True))

        self.timeline = self.timeline.outside(Steps.onwards(restart)).beside(
            Timeline.of_streams(parts)
        )
        self._stem = in_order(
            [self._stem.compress(~np.isin(stream_of(self._stem["first"]), streams)), *stems]
        )
        self.frozen = in_order(frozen)
        self.frozen = self.frozen.take(np.unique(self.frozen["first"], return_index=True)[1])


def _safe_second(days: Days, stream: int, day: int) -> int:
    """No sample of this day or later can change the timeline before this second."""
    return max(0, (days.last_before(stream, day) or 0) - DECIDING_S)


def _outages(timeline: Timeline) -> Steps:
    return Steps.ranges(timeline.outages["start"], timeline.outages["until"])


def _runs_from(keys: Ints, days: Days, open_day: int) -> Iterator[tuple[Ints, Table]]:
    """Runs from well before each key, for a few streams at a time."""
    streams, since = stream_of(keys), (second_of(keys) - LOOK_BACK_S) // DAY_S
    lasts = [
        days.last_before(*each) or 0 for each in zip(streams.tolist(), since.tolist(), strict=True)
    ]
    starts, day_counts = key(streams, lasts), np.clip(open_day - since, 1, 400)
    days_before = np.cumsum(day_counts) - day_counts
    first, span = 0, 1000
    while first < len(keys):
        stop = int(np.searchsorted(days_before, days_before[first] + span, side="right"))
        runs = days.outlines(Steps.onwards(starts[first:stop]), ["runs"]).runs
        yield keys[first:stop], runs
        taken = int(day_counts[first:stop].sum())
        first, span = stop, min(taken * _RUNS_AT_ONCE // max(len(runs), 1), _DAYS_AT_ONCE)


def _read_ahead(groups: Iterator[tuple[Ints, Table]]) -> Iterator[tuple[Ints, Table]]:
    """Unpacking a group's runs takes about as long as judging them."""
    with ThreadPoolExecutor(1, "past") as reader:
        coming = reader.submit(next, groups, None)
        while (group := coming.result()) is not None:
            coming = reader.submit(next, groups, None)
            yield group


def _from_just_before(runs: Table, anchors: Ints) -> Table:
    """Each stream's runs from the last judged one that starts a minute or more before its anchor."""
    first = np.append(0, only_judged(runs)["first"])
    start = first[np.maximum(np.searchsorted(first, anchors - LOOK_BACK_S, side="right") - 1, 0)]
    return runs.compress(
        Steps.onwards(np.maximum(start, key(stream_of(anchors)))).at(runs["first"]) != 0
    )
