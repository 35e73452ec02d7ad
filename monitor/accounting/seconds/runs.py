"""Runs: consecutive sampled seconds with one verdict. Availability derives from these alone.

A rough signal must not cut them up. So a long good run keeps no marks of fades, only when its last
fade ended, which is all that the cause of a following outage needs.
"""

from bisect import bisect_left
from collections.abc import Iterable

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.intervals import alike
from monitor.accounting.seconds.judging import LONGEST_STEP_S, JudgedSeconds
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE, Codes, Mark
from monitor.accounting.steps import (
    QUARTER_S,
    Bools,
    Ints,
    Table,
    firsts,
    floor_to,
    key,
    places_in,
    reduce_slices,
    stream_of,
    stretches,
)

RUN = np.dtype(
    [
        ("first", "<i8"),  # key of the first sampled second
        ("last", "<i8"),  # key of the last; how long that sample is held depends on the next run
        ("code", "<u4"),  # without JUDGED, its seconds had samples and signs, but no verdict
        ("signs", "<u4"),
        ("interval_s", "<u4"),  # at its last sample
        ("begins", "?"),  # else it may be joined to a like run before it
        ("peak_db", "<f4"),
        # Keys at which the last second with a mark ended, or 0. Beyond `last`: it lasts the hold.
        ("known_until", "<i8"),
        ("faded_until", "<i8"),
        ("deep_until", "<i8"),
        ("first_move", "<i8"),  # key at which a reading first changed, or STILL
        ("last_move", "<i8"),  # or 0
        ("turns", "<u4"),  # how many of its samples turned and glided: see movement
        ("glides", "<u4"),
    ]
)
NO_RUNS: Table = np.zeros(0, dtype=RUN)
STILL = 1 << 62
LONG_STILL_S = QUARTER_S
"""Where readings stand still for so long a run ends, so that the place is not lost."""
UNTIL = {"known_until": Mark.ATTENUATION_KNOWN, "faded_until": Mark.FADED, "deep_until": Mark.DEEP}
LOOK_BACK_S = 60
"""How long before an outage a fade can explain it."""

_VERDICT = np.uint32(SEVERE | Mark.JUDGED)
_EVIDENCE = np.uint32(Mark.FAULT | Mark.ATTENUATION_MEASURED | sum(UNTIL.values()))
# Further apart, an on-change stream's samples are runs of their own, so that its silences show.
_HEARTBEAT_S = 60


def runs_from(judged: JudgedSeconds, schedule: RuleSchedule, splits: Ints) -> Table:
    """No run crosses a quarter hour or one of the keys `splits`, so either can be replaced alone."""
    first, last = judged.first, judged.last
    if not len(first):
        return NO_RUNS
    rules, after_hole = schedule.at(first), np.roll(judged.apart, 1)
    begins = after_hole.copy()
    if (on_change := rules["on_change"] == 1).any():
        begins |= on_change & (first - np.roll(last, 1) > _HEARTBEAT_S)
    if len(schedule.rules) > 1:
        begins |= firsts(rules.number)
    other = np.flatnonzero(firsts(judged.interval_s))
    begins[other] |= ~alike(judged.interval_s[other], judged.interval_s[other - 1])

    codes = judged.codes & _VERDICT
    telling = _in_or_near_outages(judged, after_hole, on_change)
    codes[telling] |= judged.codes[telling] & _EVIDENCE
    breaks = begins | firsts(codes) | firsts(judged.signs)
    breaks[_places_after(first, np.append(quarters_of(first), splits))] = True
    start = np.flatnonzero(breaks)
    stop = np.append(start[1:], len(first))

    runs = np.zeros(len(start), dtype=RUN)
    runs["first"], runs["last"] = first[start], last[stop - 1]
    runs["code"], runs["signs"] = codes[start], judged.signs[start]
    runs["interval_s"], runs["begins"] = judged.interval_s[stop - 1], begins[start]
    runs["peak_db"] = np.nan
    ends_run = np.roll(breaks, -1)

    def last_marked(marks: Bools) -> Ints:
        """Each run's last place with a mark, or an earlier one."""
        finals = np.append(-1, np.flatnonzero(marks & (ends_run | ~np.roll(marks, -1))))
        return finals[np.searchsorted(finals, stop) - 1]

    if judged.attenuation_db is not None:
        if (known := runs["code"] & np.uint32(Mark.ATTENUATION_KNOWN) != 0).any():
            runs["peak_db"][known] = reduce_slices(
                np.fmax, judged.attenuation_db, start[known], stop[known], np.nan
            )
        for name, mark in UNTIL.items():
            latest = last_marked(judged.codes & np.uint32(mark) != 0)
            recent = (latest >= start) & (judged.end[latest] > runs["last"] - LOOK_BACK_S)
            runs[name] = judged.end[latest] * recent
    moved, latest = judged.moves.moved, last_marked(judged.moves.moved)
    moves = np.append(np.flatnonzero(moved & (breaks | ~np.roll(moved, 1))), 0)
    runs["first_move"] = np.where(
        latest >= start, first[moves[np.searchsorted(moves[:-1], start)]], STILL
    )
    runs["last_move"] = first[latest] * (latest >= start)
    for name, marks in (("turns", judged.moves.turned), ("glides", judged.moves.glided)):
        runs[name] = np.add.reduceat(marks.view(np.uint8), start, dtype=np.uint16)  # 900 at most
    return runs


def _in_or_near_outages(judged: JudgedSeconds, after_hole: Bools, on_change: Bools) -> Ints:
    """The seconds that are not among ten good ones, and so may turn out to be unavailable."""
    severe = judged.codes & np.uint32(SEVERE) != 0
    start, stop = stretches(~severe, after_hole)
    short = judged.end[stop - 1] - judged.first[start] < DECIDING_S
    return np.append(np.flatnonzero(severe | on_change), places_in(start[short], stop[short]))


def _places_after(keys: Ints, edges: Ints) -> Ints:
    places = np.searchsorted(keys, edges)
    return places[places < len(keys)]


def quarters_of(keys: Ints) -> Ints:
    """The starts of the quarter hours that ascending keys lie in, or a few more."""
    if len(keys) and (keys[-1] - keys[0]) // QUARTER_S < len(keys) // 8:
        return np.arange(floor_to(keys[:1], QUARTER_S)[0], keys[-1] + 1, QUARTER_S)
    quarters = floor_to(keys, QUARTER_S)
    return quarters[firsts(quarters)]


def unjudged_runs(keys: Ints, signs: Codes, judged_keys: Ints, splits: Ints) -> Table:
    if not len(keys):
        return NO_RUNS
    begins = firsts(np.searchsorted(judged_keys, keys))
    begins |= np.diff(keys, prepend=0) > LONGEST_STEP_S
    breaks = begins | firsts(signs) | firsts(floor_to(keys, QUARTER_S))
    breaks[_places_after(keys, splits)] = True
    start = np.flatnonzero(breaks)
    runs = np.zeros(len(start), dtype=RUN)
    runs["first"], runs["last"] = keys[start], keys[np.append(start[1:], len(keys)) - 1]
    runs["signs"], runs["begins"] = signs[start], begins[start]
    runs["interval_s"], runs["peak_db"], runs["first_move"] = 1, np.nan, STILL
    return runs


def joined(runs: Table, period_s: int | None = None) -> Table:
    """With like neighbours as one: everywhere, or within each UTC quarter hour or day."""
    breaks = runs["begins"] | firsts(runs["code"]) | firsts(runs["signs"])
    breaks[1:] |= runs["first"][1:] - runs["last"][:-1] > LONGEST_STEP_S
    breaks[1:] |= _stops(runs)[:-1] & (runs["interval_s"][1:] < LONG_STILL_S)
    if period_s is not None:
        breaks |= firsts(floor_to(runs["first"], period_s))
    return _joined_between(runs, breaks)


def without_lone_severe(runs: Table, period_s: int | None = None) -> tuple[Table, Ints, Ints]:
    """Joined runs without those short severe stretches that lie between two long good runs.

    They can never be unavailable, and a marginal link has thousands. Their starts and ends follow.
    """
    start, stop = stretches(runs["code"] & np.uint32(SEVERE) != 0, np.zeros(len(runs), dtype=bool))
    inner = (start > 0) & (stop < len(runs))
    start, stop, first = start[inner], stop[inner], runs["first"]
    plain = (
        (runs["code"] == Mark.JUDGED)
        & (runs["signs"] == 0)
        & (runs["last"] - first >= DECIDING_S - 1)
    )
    telling = runs["begins"] | (runs["signs"] != 0) | firsts(stream_of(first))
    telling |= runs["code"] & np.uint32(Mark.FADE_MARGIN | Mark.FADED) == Mark.FADE_MARGIN
    if period_s is not None:
        telling |= firsts(floor_to(first, period_s))
    passed = np.cumsum(telling)
    lone = plain[start - 1] & plain[stop] & (first[stop] - first[start] < DECIDING_S)
    lone &= passed[stop] == passed[start - 1]
    # Nor may the place be lost at which readings stopped.
    lone &= reduce_slices(np.logical_or, _stops(runs), start - 1, stop, False) == 0
    start, stop = start[lone], stop[lone]
    if not len(start):
        return runs, start, stop
    breaks = np.ones(len(runs), dtype=bool)
    breaks[places_in(start, stop + 1)] = False
    result = _joined_between(runs, breaks)
    result["peak_db"][result["code"] == Mark.JUDGED] = np.nan
    return result, first[start], first[stop]


def _stops(runs: Table) -> Bools:
    """Marks the runs after whose last move the readings stand still for long."""
    return np.asarray(
        (runs["last_move"] > 0) & (next_moves(runs) - runs["last_move"] >= LONG_STILL_S)
    )


def _joined_between(runs: Table, breaks: Bools) -> Table:
    if breaks.all():
        return runs
    result: Table = runs.compress(breaks)
    # Most runs stay as they are.
    several = np.flatnonzero(~(breaks & np.append(breaks[1:], True)))
    parts, start = runs.take(several), np.flatnonzero(breaks[several])
    whole, final = parts.take(start), np.append(start[1:], len(parts)) - 1
    whole["last"], whole["interval_s"] = parts["last"][final], parts["interval_s"][final]
    whole["peak_db"] = np.fmax.reduceat(parts["peak_db"], start)
    whole["first_move"] = np.minimum.reduceat(parts["first_move"], start)
    for name, how in (("last_move", np.maximum), ("turns", np.add), ("glides", np.add)):
        whole[name] = how.reduceat(parts[name], start)
    for name in UNTIL:
        until = np.maximum.reduceat(parts[name], start)
        whole[name] = until * (until > whole["last"] - LOOK_BACK_S)
    result.put(np.cumsum(breaks)[several[start]] - 1, whole)
    return result


def next_moves(runs: Table) -> Ints:
    """The key of the first move after each run. It may be another stream's, or STILL."""
    return np.minimum.accumulate(np.append(runs["first_move"][1:], STILL)[::-1])[::-1][: len(runs)]


def in_order(parts: Iterable[Table], like: Table = NO_RUNS) -> Table:
    """Tables like `like` as one, in the order of the keys in their first column."""
    filled = [part for part in parts if len(part)]
    if len(filled) < 2:
        return filled[0] if filled else like
    # As plain bytes, since numpy copies records field by field.
    plain = np.dtype((np.void, like.itemsize))
    rows: Table = np.concatenate([part.view(plain) for part in filled]).view(like.dtype)
    keys = rows[(like.dtype.names or ())[0]]
    return rows.take(np.argsort(keys, kind="stable")) if (keys[1:] < keys[:-1]).any() else rows


def runs_of(runs: Table, stream: int) -> Table:
    # np.searchsorted would first copy the whole strided column.
    first = runs["first"]
    return runs[bisect_left(first, int(key(stream))) : bisect_left(first, int(key(stream + 1)))]


def only_judged(runs: Table) -> Table:
    judged = runs["code"] & np.uint32(Mark.JUDGED) != 0
    return runs if judged.all() else runs.compress(judged)
