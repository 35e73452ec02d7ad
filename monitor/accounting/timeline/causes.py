"""The cause of an outage, from the seconds around its start."""

from enum import IntEnum
from typing import Literal, get_args

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Ints, Steps, ints, reduce_slices
from monitor.accounting.timeline.ten_second_rule import DECIDING_S

Cause = Literal["propagation", "unattributed", "sun", "equipment"]
CAUSES: tuple[Cause, ...] = get_args(Cause)
"""In rising precedence: where directions disagree, the later one wins."""

LOOK_BACK_S = 60
# Sampled less often, a whole fade could hide between two samples.
_LONGEST_TELLING_INTERVAL_S = 10


class Basis(IntEnum):
    """The rule that gave an outage its cause, in the order they are tried."""

    FAULT = 0
    FADE_BEFORE = 1
    FADE_MEASURED = 2
    NO_FADE = 3
    TOO_COARSE = 4
    NO_ATTENUATION = 5
    SUN = 6  # comes second, but depends on the site, and so is applied when figures are read


_CAUSE_OF: dict[Basis, Cause] = {
    Basis.FAULT: "equipment",
    Basis.SUN: "sun",
    Basis.FADE_BEFORE: "propagation",
    Basis.FADE_MEASURED: "propagation",
    Basis.NO_FADE: "equipment",
    Basis.TOO_COARSE: "unattributed",
    Basis.NO_ATTENUATION: "unattributed",
}
CAUSE_INDEX = ints([CAUSES.index(_CAUSE_OF[basis]) for basis in Basis])


def examine(start: Ints, covered: Steps, schedule: RuleSchedule) -> tuple[Ints, Ints]:
    """For outages that began at these keys: the basis of each cause, and the conditions met."""
    before = _all_marks(covered, covered.values, start - LOOK_BACK_S, start)
    onset = _all_marks(covered, covered.values, start, start + DECIDING_S)
    # Once the link is down, a level from the modem cannot tell rain from a dead amplifier.
    measured_codes = np.where(covered.values & Mark.ATTENUATION_MEASURED, covered.values, 0)
    measured = _all_marks(covered, measured_codes, start, start + DECIDING_S)
    known = (before | measured) & Mark.ATTENUATION_KNOWN != 0
    tests = {
        Basis.FAULT: onset & Mark.FAULT != 0,
        Basis.FADE_BEFORE: before & Mark.FADED != 0,
        Basis.FADE_MEASURED: measured & Mark.FADED != 0,
        Basis.NO_FADE: known & (schedule.at(start)["interval_s"] <= _LONGEST_TELLING_INTERVAL_S),
        Basis.TOO_COARSE: known,
    }
    basis = np.select(list(tests.values()), list(tests), Basis.NO_ATTENUATION)
    return ints(basis), onset & SEVERE


def _all_marks(covered: Steps, codes: Ints, start: Ints, end: Ints) -> Ints:
    return reduce_slices(
        np.bitwise_or, codes, covered.index_at(start), covered.index_at(end - 1) + 1, 0
    )
