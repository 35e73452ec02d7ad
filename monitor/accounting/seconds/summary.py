"""A summary: all that is kept of judged seconds once their samples have gone."""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.seconds import bins as b
from monitor.accounting.seconds.errored import NO_ERRORED, united
from monitor.accounting.seconds.grades import NO_GRADES, clamp, grades_from, on_entering, so_far
from monitor.accounting.seconds.levels import ANY_MARGIN
from monitor.accounting.seconds.runs import NO_RUNS, in_order, joined, without_lone_severe
from monitor.accounting.seconds.worst import NO_WORST, by_quarter
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Bools,
    Floats,
    Ints,
    Steps,
    Table,
    counting,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    lasts,
    stream_of,
)


@dataclass(frozen=True)
class Summary:
    """Each table is in the order of the keys in its first column."""

    runs: Table = field(default_factory=lambda: NO_RUNS)
    bins: Table = field(default_factory=lambda: b.NO_BINS)
    grades: Table = field(default_factory=lambda: NO_GRADES)
    fades: Table = field(default_factory=lambda: b.NO_RANGES)  # the long ones whose length counts
    errored: Table = field(default_factory=lambda: NO_ERRORED)
    lone_severe: Table = field(default_factory=lambda: b.NO_RANGES)  # taken out of the runs
    worst: Table = field(default_factory=lambda: NO_WORST)

    def __bool__(self) -> bool:
        return any(map(len, self.tables))

    @property
    def tables(self) -> tuple[Table, ...]:
        return (
            self.runs,
            self.bins,
            self.grades,
            self.fades,
            self.errored,
            self.lone_severe,
            self.worst,
        )

    @staticmethod
    def join(parts: Iterable["Summary"]) -> "Summary":
        """Of different streams or times."""
        by_table = zip(Summary().tables, *(part.tables for part in parts), strict=True)
        whole = Summary(*(in_order(tables, like) for like, *tables in by_table))
        return replace(whole, errored=united(whole.errored))

    def within(self, mask: Steps) -> "Summary":
        """The rows that start under a mask."""
        return Summary(*(_chosen(rows, mask.at(keys_of(rows)) != 0) for rows in self.tables))

    def outside(self, mask: Steps) -> "Summary":
        if len(mask.edges) == 1:
            return self
        return Summary(*(_chosen(rows, mask.at(keys_of(rows)) == 0) for rows in self.tables))

    def between(self, low: int, high: int) -> "Summary":
        """Of the streams from one number to before another, at no cost for the others."""
        bounds = int(key(low)), int(key(high))
        return Summary(
            *(
                rows[slice(*(bisect_left(keys_of(rows), at) for at in bounds))]
                for rows in self.tables
            )
        )

    def with_statistics(self, mask: Steps, new: "Summary") -> "Summary":
        """With other bins under a mask."""
        joint = Summary.join([self.statistics().outside(mask), new])
        return replace(self, bins=joint.bins, grades=joint.grades, fades=joint.fades)

    def statistics(self) -> "Summary":
        """The bins, with what belongs to them."""
        return Summary(bins=self.bins, grades=self.grades, fades=self.fades)

    def merged(self, period_s: int | None, kept: Bools | bool = False) -> "Summary":
        """With neighbours as one: everywhere, or within each UTC quarter hour or day.

        `kept` marks bins that must not be merged with the one before. The worst values are kept
        only by the quarter hour.
        """
        bins, grades, fades = self.bins, self.grades, self.fades
        begins = bins["begins"] | kept | firsts(stream_of(bins["start"]))
        apart = fades["start"] != np.roll(fades["end"], 1)
        # Sums of seconds are kept in 32 bits.
        begins |= firsts(floor_to(bins["start"], period_s or 1 << 30))
        if not begins.all():
            bins, grades = _merged_bins(bins, grades, begins)
        apart |= firsts(np.searchsorted(bins["start"], fades["start"], side="right"))
        if not apart.all():
            fades = fades.compress(apart)
            fades["end"] = self.fades["end"][np.roll(apart, -1)]
        worst = by_quarter(self.worst) if period_s == QUARTER_S else NO_WORST
        return replace(
            self,
            runs=joined(self.runs, period_s),
            bins=bins,
            grades=grades,
            fades=fades,
            worst=worst,
        )

    def merged_between(self, cuts: Ints) -> "Summary":
        """With each day's bins as one between ascending keys. A bin that one cuts stays alone."""
        low, high = (
            np.searchsorted(cuts, each, side="right")
            for each in (self.bins["start"], self.bins["end"] - 1)
        )
        return self.merged(DAY_S, kept=firsts(low) | (low != high))

    def thinned(self, period_s: int | None = None) -> "Summary":
        """With its runs joined, and as few as they can be."""
        runs, start, end = without_lone_severe(joined(self.runs, period_s), period_s)
        return replace(
            self,
            runs=runs,
            lone_severe=in_order([self.lone_severe, b.ranges_from(start, end)], b.NO_RANGES),
        )

    def cut_among_errors(self, cuts: Ints) -> Ints:
        """The streams in which these keys cut a bin that has errored seconds."""
        bins = self.bins.take(_bins_cut(self.bins, cuts)[0])
        return distinct(stream_of(bins["start"][bins["seconds"][:, b.ERRORED] > 0]))

    def uneven_at(self, cuts: Ints, readings: bool = False) -> Ints:
        """The bins that these keys would cut, and whose parts are not in proportion.

        Mean readings are asked for by the quarter hour at best, and count only with `readings`.
        """
        places = distinct(_bins_cut(self.bins, cuts)[0])
        bins = self.bins.take(places)
        length = (bins["end"] - bins["start"])[:, None]
        seconds = bins["seconds"][:, : b.ERRORED]  # errored seconds are kept one by one too
        uneven = ((seconds != 0) & (seconds != length)).any(axis=1)
        uneven |= bins["fades"].any(axis=1) | bins["amounts"][
            :, : None if readings else b.READINGS.start
        ].any(axis=1)
        first, stop = (
            np.searchsorted(self.grades["start"], bins["start"], side=side)
            for side in ("left", "right")
        )
        whole = np.append(self.grades["seconds"], 0)[first] == length[:, 0]
        return ints(places[uneven | ((stop > first) & ~whole)])

    def divided_at(self, cuts: Ints) -> "Summary":
        """With the bins that these ascending keys cut divided in proportion."""
        places, cuts = _bins_cut(self.bins, cuts)
        if not len(cuts):
            return self
        old = self.bins
        parts = np.bincount(places, minlength=len(old)) + 1
        bins, first_part = old.repeat(parts), np.cumsum(parts) - parts
        later = np.flatnonzero(counting(parts))
        bins["start"][later], bins["end"][later - 1] = cuts, cuts
        bins["low"][later - 1], bins["high"][later - 1] = 0, ANY_MARGIN
        origin, length = np.repeat(old["start"], parts), np.repeat(old["end"] - old["start"], parts)
        before, through = ((bins[bound] - origin) / length for bound in ("start", "end"))
        divided = distinct(later, later - 1)
        for name in b.SUMMED:
            bins[name][divided] = _share(
                bins[name][divided], before[divided, None], through[divided, None]
            )

        owner = np.searchsorted(old["start"], self.grades["start"])
        grades = self.grades.repeat(parts[owner])
        part = np.repeat(first_part[owner], parts[owner]) + counting(parts[owner])
        grades["start"] = bins["start"][part]
        grades["seconds"] = _share(grades["seconds"], before[part], through[part])
        return replace(self, bins=bins, grades=grades.take(np.argsort(part, kind="stable")))


def keys_of(rows: Table) -> Ints:
    keys: Ints = rows[(rows.dtype.names or ())[0]]
    return keys


def _chosen(rows: Table, marks: Bools) -> Table:
    return rows if marks.all() else rows.compress(marks)


def _bins_cut(bins: Table, cuts: Ints) -> tuple[Ints, Ints]:
    """The cuts that lie inside a bin, after the place of each one's bin."""
    places = np.searchsorted(bins["start"], cuts) - 1
    inside = cuts < np.append(bins["end"], 0)[places]
    return ints(places[inside]), cuts[inside]


def _share(whole: Table, before: Floats, through: Floats) -> Floats:
    """Rounded so that the parts add up."""
    return np.asarray(np.rint(whole * through) - np.rint(whole * before))


def _merged_bins(old: Table, grades: Table, begins: Bools) -> tuple[Table, Table]:
    start, group = np.flatnonzero(begins), np.cumsum(begins) - 1
    bins = old.take(start)
    bins["end"] = old["end"][lasts(group)]
    bins["deepest"] = np.maximum.reduceat(old["deepest"], start)
    for name in b.SUMMED:
        bins[name] = np.add.reduceat(old[name], start)
    bounds = np.ascontiguousarray(old["low"]), np.ascontiguousarray(old["high"])
    bins["low"], bins["high"] = (each[lasts(group)] for each in so_far(*bounds, begins))
    owner = np.searchsorted(old["start"], grades["start"])
    low, high = (
        clamp(each[owner], grades["low"], grades["high"]) for each in on_entering(*bounds, begins)
    )
    return bins, grades_from(bins["start"], group[owner], low, high, ints(grades["seconds"]))
