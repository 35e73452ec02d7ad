"""The evidence for the causes of an outage's seconds."""

from enum import IntEnum
from typing import Literal, get_args

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import LOOK_BACK_S
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE, Mark
from monitor.accounting.steps import (
    Bools,
    Ints,
    Steps,
    Table,
    distinct,
    ints,
    places_in,
    reduce_slices,
)

Cause = Literal["customer", "propagation", "unattributed", "sun", "equipment"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
"""In rising precedence: where directions disagree, the later one wins."""
INFERRED_CAUSES = CAUSES[1:]
"""Only an operator says `customer`. It comes lowest, so it never excuses another direction's fault."""

# Sampled less often, a whole fade could hide between two samples.
_LONGEST_TELLING_INTERVAL_S = 10


class Basis(IntEnum):
    """What an outage's start says of its cause, in the order it is tried."""

    FAULT = 0
    SUN = 1  # depends on the site, and so is applied when figures are read
    FADE_BEFORE = 2
    FADE_MEASURED = 3
    SHALLOW_FADE = 4
    NO_FADE = 5
    TOO_COARSE = 6
    NO_ATTENUATION = 7


_CAUSE_OF: dict[Basis, Cause] = {
    Basis.FAULT: "equipment",
    Basis.FADE_BEFORE: "propagation",
    Basis.FADE_MEASURED: "propagation",
    Basis.NO_FADE: "equipment",
}
CAUSE_INDEX = ints([CAUSES.index(_CAUSE_OF.get(basis, "unattributed")) for basis in Basis])
"""The cause of an outage's seconds after the sun has gone, and until the weather has cleared."""


def examine(
    outages: Table, judged: Table, hold_ends: Ints, covered: Steps, schedule: RuleSchedule
) -> None:
    """Fills in the evidence of outages whose bounds are known."""
    start, end = outages["start"], outages["end"]
    # A rough link has hundreds of runs for each outage, and only those near one have a say.
    first = np.ascontiguousarray(judged["first"])
    since = np.maximum(np.searchsorted(first, start - LOOK_BACK_S, side="right") - 1, 0)
    near = distinct(places_in(since, np.searchsorted(first, end)))
    judged, first, hold_ends = judged.take(near), first[near], hold_ends[near]
    covered = covered.within(Steps.ranges(start, end))
    earlier = np.searchsorted(first, start)

    def before(name: str) -> Bools:
        until = np.where(judged[name] > judged["last"], hold_ends, judged[name])
        return np.asarray(np.maximum.accumulate(np.append(0, until))[earlier] > start - LOOK_BACK_S)

    def at_onset(codes: Ints) -> Ints:
        steps = covered.index_at(start), covered.index_at(start + DECIDING_S - 1) + 1
        return reduce_slices(np.bitwise_or, codes, *steps, 0)

    onset = at_onset(covered.values)
    # Once the link is down, a low level from the modem cannot tell rain from a dead amplifier.
    measured = at_onset(np.where(covered.values & Mark.ATTENUATION_MEASURED, covered.values, 0))
    known = before("known_until") | (measured != 0)
    interval_s = judged["interval_s"][np.searchsorted(first, start, side="right") - 1]
    telling = interval_s <= _LONGEST_TELLING_INTERVAL_S
    tests = {
        Basis.FAULT: onset & Mark.FAULT != 0,
        Basis.FADE_BEFORE: before("deep_until"),
        Basis.FADE_MEASURED: measured & Mark.DEEP != 0,
        Basis.SHALLOW_FADE: before("faded_until") | (measured & Mark.FADED != 0),
        Basis.NO_FADE: known & telling,
        Basis.TOO_COARSE: known,
    }
    outages["basis"] = np.select(list(tests.values()), list(tests), Basis.NO_ATTENUATION)
    outages["conditions"], outages["sun_until"] = onset & SEVERE, start
    outages["interval_s"] = np.where(schedule.at(start)["on_change"] == 1, 1, interval_s)
    outages["peak_db"] = reduce_slices(
        np.fmax, judged["peak_db"], earlier, np.searchsorted(first, end), np.nan
    )
    outages["cleared"] = np.where(telling, _cleared(start, end, covered, schedule), end)


def _cleared(start: Ints, end: Ints, covered: Steps, schedule: RuleSchedule) -> Ints:
    """Where `recovery_s` clear seconds in a row first lie behind, within each outage; else its end.

    `covered` has nothing outside the outages.
    """
    clear = covered.values & (Mark.ATTENUATION_KNOWN | Mark.FADED) == Mark.ATTENUATION_KNOWN
    low, high = covered.recoded(clear).where()
    recovered = low + ints(schedule.at(low)["recovery_s"])
    recovered = np.append(recovered[recovered <= high], end[-1:])
    return ints(np.minimum(recovered[np.searchsorted(recovered, start, side="right")], end))
