"""Doubts: stretches whose figures follow the rules, but may not mean what they seem to."""

from collections.abc import Iterator
from typing import Literal, NamedTuple, get_args

import numpy as np

from monitor.accounting.rules import JUDGING_FIELDS, RuleSchedule
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.signs import Sign
from monitor.accounting.seconds.verdicts import DECIDING_S, Mark
from monitor.accounting.steps import (
    DAY_S,
    SECOND_BITS,
    Bools,
    Ints,
    Steps,
    Table,
    stream_of,
    stretches,
)
from monitor.accounting.timeline.changes import only_changes
from monitor.accounting.timeline.coverage import hold_ends, unheard_holds
from monitor.accounting.timeline.freezes import frozen_time
from monitor.accounting.timeline.watch import Watch

DoubtKind = Literal[
    "field_stopped",
    "attenuation_alone",
    "slow_sampling",
    "slow_polling",
    "irregular_sampling",
    "stalled_counter",
    "frozen_readings",
    "no_signal",
    "only_outages_judged",
    "unheard_change",
    "lost_backlog",
    "rejected_rows",
    "no_readings",
    "assumed_time",
    "placed_in_bin",
    "clock_offset",
    "ended_month",
    "store_damage",
    "brief_direction",
    "unheard_direction",
    "unheard_member",
    "low_clear_sky",
    "threshold_above_margin",
]
DOUBT_KINDS: tuple[DoubtKind, ...] = get_args(DoubtKind)


class Doubt(NamedTuple):
    stream: int
    kind: DoubtKind
    start: int
    end: int
    detail: str  # what was seen, and what settles it


_SHORTEST_S = DECIDING_S
_NEAR_S = 300  # signs as close as this are one doubt
_SPARSE_SHARE = 0.25
_LEAP_S = 2 * 365 * DAY_S

_SIGNS: dict[int, tuple[DoubtKind, str]] = {
    **{
        1 << bit: (
            "field_stopped",
            f"{name} stopped coming, though samples went on. "
            + ("A BER of 0 is no evidence meanwhile. " if name == "lock" else "")
            + "Check the sender and the mapping. If it is gone for good, set required_field to a "
            "field that still comes, and recompute",
        )
        for bit, name in enumerate(JUDGING_FIELDS)
    },
    Sign.STALLED: (
        "stalled_counter",
        "the counter of blocks or bits stood still, so it says nothing of this time. "
        "Check that the device still counts, and that the link carried traffic",
    ),
    Sign.NO_SIGNAL: (
        "no_signal",
        "BER was 0 with no lock reading and no signal, as an unlocked modem shows it, and this time "
        "counts as good. Give lock, or set min_esn0_db or fade_margin_db",
    ),
    Sign.SLOW: (
        "slow_sampling",
        "samples came steadily less often than interval_s says, so outages may be missed. "
        "Correct or remove interval_s, and recompute",
    ),
    Sign.IRREGULAR: (
        "irregular_sampling",
        "samples came at no steady step, so most of this time has none. "
        'If the sender reports only changes, set sampling = "on-change"; else set interval_s',
    ),
    Sign.ATTENUATION_ALONE: (
        "attenuation_alone",
        "seconds count as good on their attenuation alone, with no verdict from the modem. "
        'A setting like required_field = "lock" prevents that',
    ),
}


def doubts_in_runs(runs: Table, schedule: RuleSchedule, watch: Watch) -> Iterator[Doubt]:
    judged = only_judged(runs)
    if not len(judged):
        return
    signs, codes = int(np.bitwise_or.reduce(runs["signs"])), runs["code"]
    # Only a threshold that the user has set can lie above the margin.
    past_margin = codes & np.uint32(Mark.FADE_MARGIN | Mark.FADED) == Mark.FADE_MARGIN
    if signs or past_margin.any() or runs["turns"].any():
        end = runs["last"] + 1
        end[codes != 0] = hold_ends(judged, schedule, watch)
        for sign, (kind, detail) in _SIGNS.items():
            if signs & sign:
                yield from doubts_over(
                    *_episodes(runs, end, runs["signs"] & np.uint32(sign) != 0), kind, detail
                )
        yield from doubts_over(
            *frozen_time(runs, end, schedule).where(),
            "frozen_readings",
            "every reading stood still after having been lively. Check that the device or its "
            "poller is not repeating old values, and discard them if so",
        )
        yield from doubts_over(
            *_episodes(runs, end, past_margin),
            "threshold_above_margin",
            "the fade reached fade_margin_db but not fade_threshold_db, so rain can be put down to "
            "equipment. Remove fade_threshold_db or lower it, and recompute",
        )
    yield from doubts_over(
        *only_changes(judged, schedule),
        "irregular_sampling",
        "samples came mostly when the state changed, as if only changes were reported. "
        'If so, set sampling = "on-change"; else set interval_s',
    )
    first, last = judged["first"][1:], judged["last"][:-1]
    leaps = (first - last > _LEAP_S) & (stream_of(first) == stream_of(last))
    yield from doubts_over(
        last[leaps],
        first[leaps] + 1,
        "clock_offset",
        "years pass between two samples. If a clock was wrong, discard or leave out what it stamped",
    )
    if any(rules.on_change for rules in schedule.rules):
        yield from _unheard_changes(judged, schedule, watch)


def doubts_over(start: Ints, end: Ints, kind: DoubtKind, detail: str) -> Iterator[Doubt]:
    for low, high in zip(start.tolist(), end.tolist(), strict=True):
        stream, second = divmod(low, 1 << SECOND_BITS)
        yield Doubt(stream, kind, second, second + high - low, detail)


def _episodes(runs: Table, end: Ints, marked: Bools) -> tuple[Ints, Ints]:
    """Marked runs, joined where they are near. A few scattered seconds are usual, and make none."""
    first, stop = stretches(marked, runs["first"] - np.roll(end, 1) > DAY_S)
    if not len(first):
        return first, stop
    low, high = runs["first"][first], end[stop - 1]
    starts = np.flatnonzero(np.append(True, low[1:] - high[:-1] > _NEAR_S))
    longest, total = (how.reduceat(high - low, starts) for how in (np.maximum, np.add))
    low, high = low[starts], np.maximum.reduceat(high, starts)
    telling = (longest >= _SHORTEST_S) | (
        total >= np.maximum(3 * _SHORTEST_S, _SPARSE_SHARE * (high - low))
    )
    return low[telling], high[telling]


def _unheard_changes(judged: Table, schedule: RuleSchedule, watch: Watch) -> Iterator[Doubt]:
    start, end = unheard_holds(judged, schedule, watch).where()
    place = np.searchsorted(judged["first"], start) - 1
    until = hold_ends(judged, schedule, watch)[place]
    long = (end - start >= _SHORTEST_S) & (until - end >= _SHORTEST_S)
    return doubts_over(
        *Steps.union(end[long], until[long]).where(),
        "unheard_change",
        "this on-change stream could not be heard just before, so its last state may be out of "
        "date. Its next sample settles that; have the sender repeat its state every minute or so",
    )
