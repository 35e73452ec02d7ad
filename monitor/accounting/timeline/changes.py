"""Tells a stream of state changes that is taken for a polled one."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.signs import Sign
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE
from monitor.accounting.steps import Ints, Table, firsts, lasts, stream_of

_SHARE = 0.7


def only_changes(judged: Table, schedule: RuleSchedule) -> tuple[Ints, Ints]:
    """The spans of streams in which nearly every sample overturns the one before, and not at once.

    Samples at wildly uneven steps have a sign of their own. These may come at quite even ones.
    """
    first, last = judged["first"], judged["last"]
    lone = first == last
    if not lone.any():
        return first[:0], last[:0]
    begins, rules = firsts(stream_of(first)), schedule.at(first)
    steps, severe = first - np.roll(last, 1), judged["code"] & np.uint32(SEVERE) != 0
    overturns = ~begins & lone & np.roll(lone, 1) & (severe != np.roll(severe, 1))
    # Whoever has set the interval that the samples keep to knows that they are polled.
    overturns &= (steps >= DECIDING_S) & (rules["on_change"] == 0) & ~(steps <= rules["interval_s"])
    starts = np.flatnonzero(begins)
    count = np.add.reduceat(overturns, starts, dtype=np.int64)
    is_told = np.bitwise_or.reduceat(judged["signs"], starts) & np.uint32(Sign.IRREGULAR) != 0
    later = np.diff(starts, append=len(first)) - 1
    chosen = (count > 0) & (count >= _SHARE * later) & ~is_told
    return first[starts][chosen], last[lasts(stream_of(first))][chosen] + 1
