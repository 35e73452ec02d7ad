"""A timeline: what kind of second each one was, and the outages among them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.bins import NO_RANGES, ranges_from
from monitor.accounting.seconds.runs import in_order, only_judged
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Ints, Steps, Table
from monitor.accounting.timeline.causes import CAUSE_INDEX, examine
from monitor.accounting.timeline.coverage import cover, hold_ends
from monitor.accounting.timeline.ten_second_rule import OutageBounds, apply_rule
from monitor.accounting.timeline.watch import Watch


class Kind(IntEnum):
    """From GOOD to EQUIPMENT a higher kind is worse, which is how directions combine."""

    OUTSIDE = 0
    NO_DATA = 1
    GOOD = 2
    SEVERE = 3
    CUSTOMER = 4
    PROPAGATION = 5
    UNATTRIBUTED = 6
    SUN = 7
    EQUIPMENT = 8
    SUN_EXCLUDED = 9  # by an outage, where the next is by the calendar
    EXCLUDED = 10


AVAILABLE = slice(Kind.GOOD, Kind.SEVERE + 1)
UNAVAILABLE = slice(Kind.CUSTOMER, Kind.EQUIPMENT + 1)  # in the order of CAUSES

OUTAGE = np.dtype(
    [
        ("start", "i8"),
        ("end", "i8"),
        ("until", "i8"),
        ("open", "?"),
        ("basis", "i1"),
        ("conditions", "i4"),
        ("peak_db", "f4"),
        ("interval_s", "i4"),  # between samples at its start, which may have been as much earlier
        ("sun_until", "i8"),  # its seconds before this key are the sun's
        ("cleared", "i8"),  # and from this one on the equipment's, as the weather had passed
    ]
)
_REPLAY = Watch()


def is_unavailable(kinds: Ints) -> Table:
    return (kinds >= UNAVAILABLE.start) & (kinds < UNAVAILABLE.stop)


@dataclass(frozen=True)
class Timeline:
    kinds: Steps = field(default_factory=Steps.of)
    outages: Table = field(default_factory=lambda: np.zeros(0, dtype=OUTAGE))
    respites: Table = field(default_factory=lambda: NO_RANGES)
    """The ranges within a direction's outages that were not severe."""

    @staticmethod
    def of_streams(parts: Sequence["Timeline"]) -> "Timeline":
        """From timelines of different streams, given in the order of their numbers."""
        return Timeline(
            Steps.in_turn([part.kinds for part in parts]),
            np.concatenate([part.outages for part in parts]),
            np.concatenate([part.respites for part in parts]),
        )

    def with_severe(self, ranges: Table) -> "Timeline":
        """With the severe seconds that were taken out of the runs."""
        if not len(ranges):
            return self
        severe = Steps.ranges(ranges["start"], ranges["end"])
        kinds = self.kinds.combine(severe, lambda kind, lone: kind + lone * (kind == Kind.GOOD))
        return replace(self, kinds=kinds)

    def within(self, mask: Steps) -> "Timeline":
        """The part under a mask whose edges lie in no outage."""
        rows = (
            each.compress(mask.at(each["start"]) != 0) for each in (self.outages, self.respites)
        )
        return Timeline(self.kinds.within(mask), *rows)

    def outside(self, mask: Steps) -> "Timeline":
        rows = (
            each.compress(mask.at(each["start"]) == 0) for each in (self.outages, self.respites)
        )
        return Timeline(self.kinds.outside(mask), *rows)

    def beside(self, other: "Timeline") -> "Timeline":
        """Two timelines of different streams or times, as one."""
        outages = in_order([self.outages, other.outages], self.outages[:0])
        respites = in_order([self.respites, other.respites], NO_RANGES)
        return Timeline(self.kinds.over(other.kinds), outages, respites)


def respites_among(bounds: OutageBounds) -> Table:
    start, end = bounds.contrary.where()
    inside = start < np.append(0, bounds.end)[np.searchsorted(bounds.start, start)]
    return ranges_from(start[inside], end[inside])


def cause_steps(outages: Table) -> Steps:
    """The kind of each outage's unavailable seconds."""
    cleared = np.maximum(outages["cleared"], outages["sun_until"])
    edges = outages["start"], outages["sun_until"], cleared, outages["end"]
    kinds = Kind.SUN, UNAVAILABLE.start + CAUSE_INDEX[outages["basis"]], Kind.EQUIPMENT, 0
    return Steps.of(np.stack(edges, 1).ravel(), np.stack(np.broadcast_arrays(*kinds), 1).ravel())


def timeline_of(
    runs: Table, schedule: RuleSchedule, watch: Watch = _REPLAY
) -> tuple[Timeline, Steps]:
    """The timeline before the sun and the entries, and the stretches too short to change the state."""
    covered = cover(runs, schedule, watch)
    bounds, codes = apply_rule(covered), covered.values
    kinds = covered.recoded(
        np.select(
            [codes == 0, codes & Mark.JUDGED == 0, codes & SEVERE != 0],
            [Kind.OUTSIDE, Kind.NO_DATA, Kind.SEVERE],
            Kind.GOOD,
        )
    )
    outages = np.zeros(len(bounds.start), dtype=OUTAGE)
    if len(outages):
        outages["start"], outages["end"] = bounds.start, bounds.end
        outages["until"], outages["open"] = bounds.until, bounds.open
        judged = only_judged(runs)
        examine(outages, judged, hold_ends(judged, schedule, watch), covered, schedule)
        kinds = kinds.combine(
            cause_steps(outages),
            lambda kind, cause: np.where((cause != 0) & (kind >= Kind.GOOD), cause, kind),
        )
    return Timeline(kinds, outages, respites_among(bounds)), bounds.contrary
