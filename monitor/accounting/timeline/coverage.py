"""A code for every second of the span: held from a sample, filled in by `missing`, or no data."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.steps import (
    Ints,
    Steps,
    Table,
    interleave,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)

GAP = 1 << 32
"""In the span, but not covered by a sample. Without JUDGED beside it, this is no data."""

FUTURE_S = 60
"""How far ahead of the daemon's clock a sample may be."""

LONGEST_PAUSE_S = 5
"""A longer pause between commits, or a step of the clock, ends a period of uptime."""

_FILLS = {"unknown": 0, "available": Mark.JUDGED, "unavailable": Mark.JUDGED | Mark.MISSING}


class Watched(IntEnum):
    """Stored in the ledger."""

    YES = 1
    NO = 2


@dataclass(frozen=True)
class Watch:
    """The daemon's part in a record: spans run to the present, and it was not always running."""

    present: int
    uptime: tuple[tuple[int, int], ...] = ()  # in the order they were recorded
    # Where another daemon had a stream, its record holds instead of `uptime`.
    handovers: Steps = field(default_factory=Steps.of)

    def reached(self, runs: Table) -> Table:
        """Without the runs that a clock, since set back, stamped in the future."""
        due = second_of(runs["first"]) <= self.present + FUTURE_S
        return runs if due.all() else runs[due]

    def recorded_until(self) -> int:
        """The newest seconds look like downtime until the running daemon's next commit."""
        end = self.uptime[-1][1] if self.uptime else self.present
        return end if 0 <= self.present - end <= LONGEST_PAUSE_S else self.present

    def downtime(self) -> list[tuple[int, int]]:
        """When the daemon was not running, since it first ran."""
        if not self.uptime:
            return []
        watched = Steps.union(*zip(*self.uptime, strict=True))
        starts, ends = Steps.union([self.uptime[0][0]], [self.present]).outside(watched).where()
        return list(zip(starts.tolist(), ends.tolist(), strict=True))

    def unwatched(self, covered: Steps, streams: Ints) -> Steps:
        """When no daemon was there to take samples of these ascending streams."""
        origins = key(streams)
        downtime = origins[:, None, None] + ints(self.downtime()).reshape(-1, 2)
        # Nobody watched between the end of an imported log and the daemon's first start.
        first_start = origins + (self.uptime[0][0] if self.uptime else self.present)
        step = covered.index_at(first_start - 1)
        in_gap = covered.values[step] == GAP
        own = Steps.union(
            np.append(downtime[..., 0], covered.edges[step][in_gap]),
            np.append(downtime[..., 1], first_start[in_gap]),
        )
        return self.handovers.of_streams(streams[0], streams[-1]).combine(
            own, lambda theirs, ours: np.where(theirs != 0, theirs == Watched.NO, ours)
        )


def cover(runs: Table, schedule: RuleSchedule, watch: Watch | None) -> Steps:
    if not len(runs):
        return Steps.of()
    covered = held(runs, schedule, watch)
    fill_by_rules = ints([_FILLS[rules.missing] for rules in schedule.rules])
    if not fill_by_rules.any():
        return covered
    fill = Steps.of(np.maximum(schedule.steps.edges, 0), fill_by_rules[schedule.steps.values])
    if watch is not None:
        newest = runs["last"][lasts(stream_of(runs["first"]))]
        fill = fill.outside(watch.unwatched(covered, stream_of(newest)))
        fill = fill.outside(_awaited(newest, schedule, watch.present))
    return covered.combine(fill, lambda code, filled: np.where(code == GAP, GAP | filled, code))


def held(runs: Table, schedule: RuleSchedule, watch: Watch | None) -> Steps:
    """The codes of one run or more, with every gap left as no data."""
    first, last = runs["first"], runs["last"]
    rules = schedule.at(last)
    final = lasts(stream_of(first))
    following = np.append(first[1:], 0)
    bridged = ~final & (following - last <= rules["reach_s"])
    end = np.where(bridged, following, last + ints(rules["interval_s"]))
    after = np.where(final, 0, GAP)
    if watch is None:
        span_end = end[final]
    else:
        span_end = np.maximum(key(stream_of(last[final]), watch.present), last[final] + 1)
        end[final] = np.minimum(end[final], span_end)
        after[final] = GAP
    at_final = 2 * np.flatnonzero(final) + 2
    return Steps.of(
        np.insert(interleave(first, end), at_final, span_end),
        np.insert(interleave(runs["code"], after), at_final, 0),
    )


def _awaited(newest: Ints, schedule: RuleSchedule, present: int) -> Steps:
    """Where the next sample may be on its way."""
    start = newest[present - second_of(newest) <= schedule.at(newest)["patience_s"]]
    return Steps.union(start, key(stream_of(start), present))
