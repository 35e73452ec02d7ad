"""An account: what kind of second each one was, and the outages among them."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.levels import level_steps
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Ints, Steps, Table, reduce_slices
from monitor.accounting.timeline.causes import CAUSE_INDEX, examine
from monitor.accounting.timeline.coverage import Watch, cover
from monitor.accounting.timeline.ten_second_rule import apply_rule


class Kind(IntEnum):
    """From CLEAR to EQUIPMENT a higher kind is worse, which is how directions combine."""

    OUTSIDE = 0
    NO_DATA = 1
    CLEAR = 2
    ERRORED = 3
    SEVERE = 4
    PROPAGATION = 5
    UNATTRIBUTED = 6
    SUN = 7
    EQUIPMENT = 8
    EXCLUDED = 9


AVAILABLE = slice(Kind.CLEAR, Kind.SEVERE + 1)
UNAVAILABLE = slice(Kind.PROPAGATION, Kind.EQUIPMENT + 1)  # in the order of CAUSES

OUTAGE = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("until", "i8"),
        ("open", "?"),
        ("basis", "i1"),
        ("conditions", "i4"),
        ("peak_db", "f4"),
    ]
)


def is_unavailable(kinds: Ints) -> Table:
    return (kinds >= UNAVAILABLE.start) & (kinds < UNAVAILABLE.stop)


@dataclass(frozen=True)
class Timeline:
    kinds: Steps = field(default_factory=Steps.of)
    outages: Table = field(default_factory=lambda: np.zeros(0, dtype=OUTAGE))
    levels: Steps = field(default_factory=Steps.of)

    @staticmethod
    def of_streams(parts: Sequence["Timeline"]) -> "Timeline":
        """From accounts of different streams, given in the order of their numbers."""
        return Timeline(
            Steps.in_turn([part.kinds for part in parts]),
            np.concatenate([part.outages for part in parts]),
            Steps.in_turn([part.levels for part in parts]),
        )

    def within(self, mask: Steps) -> "Timeline":
        """The part under a mask whose edges lie in no outage."""
        kept = mask.at(self.outages["start"]) != 0
        return Timeline(self.kinds.within(mask), self.outages[kept], self.levels.within(mask))

    def outside(self, mask: Steps) -> "Timeline":
        kept = mask.at(self.outages["start"]) == 0
        return Timeline(self.kinds.outside(mask), self.outages[kept], self.levels.outside(mask))

    def beside(self, other: "Timeline") -> "Timeline":
        """Two accounts of different streams or times, as one."""
        outages = np.concatenate([self.outages, other.outages])
        order = np.argsort(outages["start"], kind="stable")
        return Timeline(
            self.kinds.over(other.kinds), outages[order], self.levels.over(other.levels)
        )


def timeline_of(runs: Table, schedule: RuleSchedule, watch: Watch | None) -> tuple[Timeline, Steps]:
    """The account before operators' entries, and the stretches too short to change the state."""
    covered = cover(runs, schedule, watch)
    ruling = apply_rule(covered)

    outages = np.zeros(len(ruling.start), dtype=OUTAGE)
    outages["start"], outages["end"] = ruling.start, ruling.end
    outages["until"], outages["open"] = ruling.until, ruling.open
    outages["basis"], outages["conditions"] = examine(ruling.start, covered, schedule)
    first = np.ascontiguousarray(runs["first"])
    bounds = np.searchsorted(first, ruling.start), np.searchsorted(first, ruling.end)
    outages["peak_db"] = reduce_slices(np.fmax, runs["peak_db"], *bounds, np.nan)

    codes = covered.values
    if_available = np.select(
        [codes == 0, codes & Mark.JUDGED == 0, codes & SEVERE != 0, codes & Mark.ERRORED != 0],
        [Kind.OUTSIDE, Kind.NO_DATA, Kind.SEVERE, Kind.ERRORED],
        Kind.CLEAR,
    )
    down = Steps.ranges(ruling.start, ruling.end, UNAVAILABLE.start + CAUSE_INDEX[outages["basis"]])
    timeline = covered.recoded(if_available).combine(
        down, lambda kind, cause: np.where((cause != 0) & (kind >= Kind.CLEAR), cause, kind)
    )
    levels = level_steps(covered, down.recoded(down.values == Kind.EQUIPMENT))
    return Timeline(timeline, outages, levels), ruling.contrary
