"""The part of each stream's account that is worked out once and kept.

Each stream has an *anchor*: a second shortly before the end of its samples of earlier days, in no
outage. The ten-second rule can start afresh a minute before such a second and be right from it
on. So the account before the anchor is kept, and only what follows is judged again each time.
Late samples move the anchor back.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import NO_RUNS, ordered_runs, thinned
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    Ints,
    Steps,
    Table,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.causes import LOOK_BACK_S
from monitor.accounting.timeline.coverage import Watch
from monitor.accounting.timeline.ten_second_rule import DECIDING_S
from monitor.accounting.timeline.timeline import Timeline, timeline_of
from monitor.store.days import Days

# Yesterday stays open this long, so that ordinary stragglers do not disturb the past.
_DAY_CLOSES_AFTER_S = 3600
_LEVELS_KEPT_S = 33 * DAY_S  # the live figures need only this month's fades and interference
_RUNS_AT_ONCE = 200_000


def out_of(ranges: Steps, keys: Ints) -> Ints:
    """Each key, or the start of the range that it lies in."""
    step = ranges.index_at(keys)
    return np.where(ranges.values[step] != 0, ranges.edges[step], keys)


def onwards(keys: Ints) -> Steps:
    """From each of these ascending keys to the end of its stream."""
    return Steps.ranges(keys, key(stream_of(keys), END_OF_TIME))


class Past:
    def __init__(self) -> None:
        self.account = Timeline()
        self.anchors: dict[int, int] = {}  # seconds; a stream that is not here has 0
        self.tail: Table = NO_RUNS  # the ledger's runs from a minute before each anchor
        self._stem: Table = NO_RUNS  # those of them on closed days
        self._open_day = 0
        self._revision = 0

    def anchor_keys(self, streams: list[int]) -> Ints:
        return key(streams, [self.anchors.get(stream, 0) for stream in streams])

    def is_ahead_of(self, watch: Watch) -> bool:
        """Whether the clock has gone back into a closed day."""
        return watch.present < self._open_day * DAY_S

    def follow(self, pages: Days, schedule: RuleSchedule, watch: Watch) -> bool:
        """Takes in the ledger's changes. Gives True if the kept account changed."""
        open_day = max(self._open_day, (watch.present - _DAY_CLOSES_AFTER_S) // DAY_S)
        revision = pages.revision()
        if (open_day, revision) == (self._open_day, self._revision):
            return False
        changed = pages.changed_since(self._revision)
        if open_day > self._open_day:
            for stream in np.unique(stream_of(self.tail["first"])).tolist():
                changed[stream] = min(changed.get(stream, open_day), self._open_day)
        stale = {stream: day for stream, day in sorted(changed.items()) if day < open_day}
        if stale:
            self._rework(stale, open_day, pages, schedule, watch)
        self.tail = ordered_runs([self._stem, thinned(pages.since(open_day), schedule)])
        self._open_day, self._revision = open_day, revision
        return bool(stale)

    def _rework(
        self,
        stale: Mapping[int, int],
        open_day: int,
        pages: Days,
        schedule: RuleSchedule,
        watch: Watch,
    ) -> None:
        streams = list(stale)
        unaffected = key(streams, [_safe_second(pages, n, day) for n, day in stale.items()])
        restart = out_of(_outages(self.account), np.minimum(self.anchor_keys(streams), unaffected))

        parts, stems = [], []
        for keys, runs in _runs_from(restart, pages, schedule, watch.present - _LEVELS_KEPT_S):
            group = stream_of(keys).tolist()
            account, _ = timeline_of(watch.reached(runs), schedule, watch)
            account = account.within(onwards(keys))
            wanted = key(group, [_safe_second(pages, stream, open_day) for stream in group])
            anchor = out_of(_outages(account), np.maximum(keys, wanted))
            parts.append(account.outside(onwards(anchor)))
            closed = runs[second_of(runs["first"]) < open_day * DAY_S]
            stems.append(_from_just_before(closed, anchor - LOOK_BACK_S))
            self.anchors |= dict(zip(group, second_of(anchor).tolist(), strict=True))

        account = self.account.outside(onwards(restart)).beside(Timeline.of_streams(parts))
        recent = onwards(key(sorted(self.anchors), max(0, watch.present - _LEVELS_KEPT_S)))
        self.account = replace(account, levels=account.levels.within(recent))
        kept = self._stem[~np.isin(stream_of(self._stem["first"]), streams)]
        self._stem = ordered_runs([kept, *stems])


def _safe_second(pages: Days, stream: int, day: int) -> int:
    """No sample of this day or later can change the account before this second."""
    return max(0, (pages.last_before(stream, day) or 0) - DECIDING_S)


def _outages(account: Timeline) -> Steps:
    return Steps.ranges(account.outages["start"], account.outages["until"])


def _runs_from(
    keys: Ints, pages: Days, schedule: RuleSchedule, levels_since: int
) -> Iterator[tuple[Ints, Table]]:
    """Thinned runs from well before each key, for a few streams at a time."""
    group, parts, size = [], [], 0
    for count, each in enumerate(keys.tolist(), 1):
        stream, day = int(stream_of(each)), (int(second_of(each)) - LOOK_BACK_S) // DAY_S
        parts.append(pages.of_stream(stream, (pages.last_before(stream, day) or 0) // DAY_S))
        group.append(each)
        size += len(parts[-1])
        if size >= _RUNS_AT_ONCE or count == len(keys):
            yield ints(group), thinned(ordered_runs(parts), schedule, levels_since)
            group, parts, size = [], [], 0


def _from_just_before(runs: Table, keys: Ints) -> Table:
    """Each stream's runs from the last that starts at or before its key."""
    streams = stream_of(runs["first"])
    limit = keys[np.searchsorted(keys + LOOK_BACK_S, key(streams))]
    following = np.append(runs["first"][1:], 2**62)[: len(runs)]
    return runs[following > limit]
