"""Sums judged seconds up in bins."""

from collections.abc import Iterator

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds import bins as b
from monitor.accounting.seconds.grades import NO_GRADES, grades_from, so_far
from monitor.accounting.seconds.judging import JudgedSeconds
from monitor.accounting.seconds.levels import (
    ANY_MARGIN,
    DURATION_THRESHOLD_DB,
    FADE_THRESHOLDS_DB,
    INTERFERENCE_LEVELS_DB,
    margin_grades,
)
from monitor.accounting.seconds.runs import quarters_of
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE, Mark
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Bools,
    Floats,
    Ints,
    Meter,
    Table,
    distinct,
    firsts,
    floor_to,
    ints,
    lasts,
    sliding,
    stream_of,
    stretches,
)

_QUARTERS_OF_A_HOLD = (
    4  # the rest of a longer one is cut only at midnight, so cost follows the samples
)
_MARKED = {
    b.ATTENUATION_KNOWN: Mark.ATTENUATION_KNOWN,
    b.ATTENUATION_MEASURED: Mark.ATTENUATION_MEASURED,
    b.TELLS_ERRORS: Mark.COUNTS_ERRORS,
    b.TELLS_BLOCKS: Mark.COUNTS_BLOCK_ERRORS,
}
_CLASSES = len(FADE_THRESHOLDS_DB) + 1
_TIMED = FADE_THRESHOLDS_DB.index(DURATION_THRESHOLD_DB) + 1


def held_ranges(judged: JudgedSeconds, marks: Bools) -> tuple[Ints, Ints]:
    """The time that the marked seconds stand for."""
    start, stop = stretches(marks, np.roll(judged.apart, 1))
    return judged.first[start], judged.end[stop - 1]


def bins_from(
    judged: JudgedSeconds, schedule: RuleSchedule, cuts: Ints, splits: Ints
) -> tuple[Table, Table, Table]:
    """The bins, their grades and their long fades. Bins that meet at a split may be merged later."""
    if not len(judged.first):
        return b.NO_BINS, NO_GRADES, b.NO_RANGES
    bins = _empty_bins(judged, distinct(cuts), splits)
    start, end = np.ascontiguousarray(bins["start"]), np.ascontiguousarray(bins["end"])
    for column, marks in _marked_seconds(judged):
        if marks.any():
            bins["seconds"][:, column] = Meter(*held_ranges(judged, marks)).between(start, end)

    places = np.searchsorted(judged.first, start)
    sampled = np.flatnonzero(places < np.append(places[1:], len(judged.first)))
    for name, values in _amounts(judged):
        bins["amounts"][sampled, b.AMOUNTS.index(name)] = np.add.reduceat(values, places[sampled])
    bins["deepest"][sampled] = np.maximum.reduceat(judged.depth, places[sampled])
    return bins, *_add_levels(bins, judged, schedule)


def _empty_bins(judged: JudgedSeconds, cuts: Ints, splits: Ints) -> Table:
    low, high = held_ranges(judged, np.ones(len(judged.first), dtype=bool))
    quarters = quarters_of(judged.first)
    sampled = np.searchsorted(judged.first, quarters) < np.searchsorted(
        judged.first, quarters + QUARTER_S
    )
    following = quarters[sampled, None] + QUARTER_S * np.arange(_QUARTERS_OF_A_HOLD + 1)
    midnights = floor_to(quarters[sampled, None], DAY_S) + DAY_S * np.arange(1, 3)
    edges = distinct(np.concatenate([following.ravel(), midnights.ravel(), cuts, splits]))
    # Each is trimmed to the time that its seconds cover.
    first = np.searchsorted(high, edges[:-1], side="right")
    final = np.searchsorted(low, edges[1:]) - 1
    filled = np.flatnonzero(first <= final)
    bins = np.zeros(len(filled), dtype=b.BIN)
    bins["start"] = np.maximum(edges[filled], low[first[filled]])
    bins["end"] = np.minimum(edges[filled + 1], high[final[filled]])
    bins["begins"] = firsts(np.searchsorted(cuts, bins["start"], side="right"))
    return bins


def _marked_seconds(judged: JudgedSeconds) -> Iterator[tuple[int, Bools]]:
    present = int(np.bitwise_or.reduce(judged.codes))
    for column, mark in _MARKED.items():
        if present & mark:
            yield column, judged.codes & np.uint32(mark) != 0
    if present & Mark.ERRORED:
        yield b.ERRORED, judged.codes & np.uint32(Mark.ERRORED | SEVERE) == Mark.ERRORED
    if judged.interference.any():
        for level in range(len(INTERFERENCE_LEVELS_DB) + 1):
            yield b.INTERFERENCE_KNOWN + level, judged.interference > level


def _amounts(judged: JudgedSeconds) -> Iterator[tuple[str, Floats]]:
    severe = judged.codes & np.uint32(SEVERE) != 0
    given = {
        name: np.where(lacking, 0, each) if (lacking := np.isnan(each)).any() else each
        for name, each in judged.amounts.items()
    }
    for name, values in given.items():
        yield (
            name,
            np.where(severe, 0, values) if name.endswith("blocks") and severe.any() else values,
        )
    if severe.any():
        unread = np.flatnonzero(severe & (given.get("readings", 0) == 0))
        samples = np.zeros(len(severe))
        samples[unread] = judged.last[unread] - judged.first[unread] + 1
        yield "severe_unread", samples
    if "interference_sum" in given:
        total, readings = given["interference_sum"], given["interference_readings"]
        calm = judged.interference <= len(INTERFERENCE_LEVELS_DB)
        yield from (("calm_sum", total * calm), ("calm_readings", readings * calm))
        in_fades = readings * (severe & (judged.codes & np.uint32(Mark.FADED) != 0))
        loss_db = 10 * np.log10(1 + total / 1e6 / np.maximum(readings, 1))
        yield from (("loss_sum", np.rint(1e6 * loss_db) * in_fades), ("loss_readings", in_fades))


class _Cells:
    """Time as a row of cells, each a second long, so that ten seconds are ten neighbours.

    A long stretch without change needs only ten: its first stands for all but the last nine seconds.
    """

    def __init__(self, judged: JudgedSeconds, schedule: RuleSchedule, bin_starts: Ints) -> None:
        margin_db = schedule.at(judged.first)["margin_db"]
        grades = margin_grades(judged.codes, judged.depth, margin_db)
        holes = judged.apart
        changes = np.flatnonzero(firsts(grades) | firsts(judged.exceeded) | np.roll(holes, 1))
        edges = judged.first[changes]
        # A column each: the grade for going down, that for coming up, the fade, and whether it counts.
        columns = [
            grades[changes],
            grades[changes],
            judged.exceeded[changes],
            np.ones(len(changes), np.uint8),
        ]

        gaps = judged.end[np.flatnonzero(holes)]
        rules = schedule.at(gaps)
        final = lasts(stream_of(gaps))
        severe, good = ((rules[f"silence_is_{name}"] == 1) & ~final for name in ("severe", "good"))
        at = np.searchsorted(edges, gaps)
        edges = np.insert(edges, at, gaps)
        in_gaps = (severe * ANY_MARGIN, ~good * ANY_MARGIN, 0, 0)
        columns = [np.insert(*each) for each in zip(columns, [at] * 4, in_gaps, strict=True)]

        at = np.searchsorted(edges, bin_starts, side="right")
        edges = np.insert(edges, at, bin_starts)
        columns = [np.insert(column, at, column[at - 1]) for column in columns]
        lengths = np.diff(edges, append=edges[-1] + DECIDING_S)
        cells = np.minimum(lengths, DECIDING_S)
        first_cell = np.cumsum(cells) - cells
        self.bin_starts = first_cell[at + np.arange(len(at))]
        step = np.repeat(np.arange(len(cells)), cells)
        self.down, self.up, self.fade, counted = (column.take(step) for column in columns)
        self.seconds = counted.astype(np.int64)
        long = np.flatnonzero(lengths > DECIDING_S)
        self.seconds[first_cell[long]] *= lengths[long] - DECIDING_S + 1
        self._edges, self._lengths, self._first_cell = edges, lengths, first_cell

    def key_of(self, cells: Ints) -> Ints:
        step = np.searchsorted(self._first_cell, cells, side="right") - 1
        within = cells - self._first_cell[step]
        surplus = np.maximum(self._lengths[step] - DECIDING_S, 0)
        return ints(self._edges[step] + within + surplus * (within > 0))


def _add_levels(bins: Table, judged: JudgedSeconds, schedule: RuleSchedule) -> tuple[Table, Table]:
    starts = np.ascontiguousarray(bins["start"])
    cells = _Cells(judged, schedule, starts)
    begins = np.zeros(len(cells.seconds), dtype=bool)
    begins[cells.bin_starts] = True

    low = sliding(np.minimum, cells.down, DECIDING_S, 0)
    high = sliding(np.maximum, cells.up, DECIDING_S, ANY_MARGIN)
    changes = np.flatnonzero(begins | firsts(low) | firsts(high))
    low, high = so_far(low[changes], high[changes], begins[changes])
    owner = np.cumsum(begins[changes]) - 1
    bins["low"], bins["high"] = low[lasts(owner)], high[lasts(owner)]
    grades = grades_from(starts, owner, low, high, np.add.reduceat(cells.seconds, changes))
    return grades, _add_fades(bins, cells, begins) if cells.fade.any() else b.NO_RANGES


def _add_fades(bins: Table, cells: _Cells, begins: Bools) -> Table:
    lasting = sliding(np.minimum, cells.fade, DECIDING_S, 0)
    long = sliding(np.maximum, lasting[::-1], DECIDING_S, 0)[::-1]

    def at_least(places: Ints, classes: Table, weights: Ints | None = None) -> Ints:
        """For each bin and threshold, the sum over the ascending places whose class exceeds it."""
        counts = np.diff(np.searchsorted(places, cells.bin_starts), append=len(places))
        kinds = np.repeat(np.arange(len(bins)) * _CLASSES, counts) + classes
        sums = np.bincount(kinds, weights, len(bins) * _CLASSES)
        return ints(np.cumsum(sums.reshape(-1, _CLASSES)[:, :0:-1], axis=1)[:, ::-1])

    for columns, classes in ((b.IN_FADES, cells.fade), (b.IN_LONG_FADES, long)):
        faded = np.flatnonzero(classes != 0)
        bins["seconds"][:, columns] = at_least(faded, classes[faded], cells.seconds[faded])
    rises = np.flatnonzero(long > np.roll(long, 1))
    bins["fades"][:, b.LONG_FADES] = at_least(rises, long[rises]) - at_least(rises, long[rises - 1])
    timed = cells.fade >= _TIMED
    short = np.flatnonzero(timed & ~np.roll(timed, 1) & (long < _TIMED))
    bins["fades"][:, b.SHORT_FADES] = np.diff(
        np.searchsorted(short, cells.bin_starts), append=len(short)
    )

    start, stop = stretches(long >= _TIMED, begins)
    return b.ranges_from(cells.key_of(start), cells.key_of(stop))
