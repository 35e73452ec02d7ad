"""Tells a stream of state changes that is taken for a polled one."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.signs import Sign
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE
from monitor.accounting.steps import Bools, Ints, Table, firsts, ints, lasts, stream_of

_SHARE = 0.7
_HEARTBEAT_S = 120
_FEW = 3  # samples


def only_changes(judged: Table, schedule: RuleSchedule) -> tuple[Ints, Ints]:
    """The spans of streams in which nearly every sample overturns the one before, and not at once,
    or in which nearly every loss is told once or twice and followed by silence until it is over.

    Samples at wildly uneven steps have a sign of their own. These may come at quite even ones.
    """
    first, last = judged["first"], judged["last"]
    brief = last - first < _FEW * judged["interval_s"]
    if not brief.any():
        return first[:0], last[:0]
    begins, rules = firsts(stream_of(first)), schedule.at(first)
    steps, severe = first - np.roll(last, 1), judged["code"] & np.uint32(SEVERE) != 0
    # Whoever has set the interval that the samples keep to knows that they are polled.
    after_a_pause = ~begins & (steps >= DECIDING_S) & ~(steps <= rules["interval_s"])
    after_a_pause &= (rules["on_change"] == 0) & (rules["silence_is_severe"] == 0)
    lone = first == last
    overturns = after_a_pause & lone & np.roll(lone, 1) & (severe != np.roll(severe, 1))
    after_a_hole = after_a_pause & (steps > rules.reach_s(ints(np.roll(judged["interval_s"], 1))))
    recoveries = after_a_hole & ~severe & np.roll(severe & brief, 1)
    starts = np.flatnonzero(begins)

    def count(marks: Bools) -> Ints:
        return ints(np.add.reduceat(marks, starts, dtype=np.int64))

    chosen = count(overturns) >= np.maximum(1, _SHARE * count(~begins))
    # Among quick polls, one such silence may be chance. After a slow heartbeat it is the rule.
    least = np.where(count(recoveries & (judged["interval_s"] >= _HEARTBEAT_S)) > 0, 1, 2)
    chosen |= count(recoveries) >= np.maximum(least, _SHARE * count(severe))
    chosen &= count(judged["signs"] & np.uint32(Sign.IRREGULAR) != 0) == 0
    return first[starts][chosen], last[lasts(stream_of(first))][chosen] + 1
