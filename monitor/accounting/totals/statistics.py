"""Level and error statistics between any two keys, as the timeline lets them count."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from monitor.accounting.seconds import bins as b
from monitor.accounting.seconds.errored import NO_ERRORED, errored_before, united
from monitor.accounting.seconds.runs import in_order
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import Floats, Ints, Steps, Table, distinct, ints, key, stream_of
from monitor.accounting.timeline.timeline import Kind

_ROLES = {
    Kind.SEVERE: Kind.GOOD,
    Kind.CUSTOMER: Kind.EQUIPMENT,
    Kind.UNATTRIBUTED: Kind.PROPAGATION,
    Kind.SUN_EXCLUDED: Kind.OUTSIDE,
    Kind.EXCLUDED: Kind.OUTSIDE,
}


def bin_kinds(kinds: Steps) -> Steps:
    """Only the changes of kind that matter to a bin. It has nothing of seconds without data."""
    roles = ints([_ROLES.get(kind, kind) for kind in Kind])[kinds.values]
    begins_span = np.roll(roles, 1) == Kind.OUTSIDE
    telling = np.flatnonzero((roles != Kind.NO_DATA) | begins_span)[1:]
    return Steps.of(kinds.edges[telling], roles[telling])


class Sums:
    """Columns of some bins, added up between keys. A key inside a bin divides it in proportion."""

    def __init__(self, bins: Table, values: Table) -> None:
        self._start = np.append(-1, bins["start"])
        self._length = np.append(1, bins["end"] - bins["start"])
        self._sums = np.zeros(
            (len(bins) + 2, values.shape[1]), dtype=np.result_type(values, np.int64)
        )
        np.cumsum(values, axis=0, out=self._sums[2:])

    def between(self, low: Ints, high: Ints) -> Table:
        result: Table = self._before(high) - self._before(low)
        return result

    def _before(self, keys: Ints) -> Table:
        place = np.searchsorted(self._start, keys, side="right") - 1
        share = np.minimum((keys - self._start[place]) / self._length[place], 1)[..., None]
        earlier = self._sums[place]
        return np.asarray(
            earlier + np.rint((self._sums[place + 1] - earlier) * share), earlier.dtype
        )


class Statistics:
    def __init__(self, summary: Summary, kinds: Steps) -> None:
        """`kinds` are those after the operators' entries."""
        self._kinds = kinds
        roles = bin_kinds(kinds)
        self.summary = summary.divided_at(roles.edges[1:])
        self.bins = self.summary.bins
        self.roles = roles.at(self.bins["start"])
        # While the equipment is broken, a level from the modem is no fade.
        measured = self.bins["seconds"][:, b.ATTENUATION_MEASURED] > 0
        self._has_fades = (self.roles != Kind.OUTSIDE) & (measured | (self.roles != Kind.EQUIPMENT))

    @cached_property
    def seconds(self) -> Sums:
        values = self.bins["seconds"] * (self.roles != Kind.OUTSIDE)[:, None]
        for columns in (b.ATTENUATION_KNOWN, b.IN_FADES, b.IN_LONG_FADES):
            values[~self._has_fades, columns] = 0
        values[:, b.TELLS_ERRORS :] = self.bins["seconds"][:, b.TELLS_ERRORS :]
        return Sums(self.bins, values)

    @cached_property
    def fades(self) -> Sums:
        return Sums(self.bins, self.bins["fades"] * self._has_fades[:, None])

    @cached_property
    def long_fades(self) -> tuple[Ints, Ints]:
        """Start and end of those above the threshold for fade lengths."""
        fades, counted = self.summary.fades, self.bins.compress(self._has_fades)
        whole = Steps.ranges(fades["start"], fades["end"])
        return whole.within(Steps.ranges(counted["start"], counted["end"])).where()

    def background_errors(self, low: Ints, high: Ints) -> tuple[Floats, Floats]:
        """Errored blocks and blocks in available time (S.579 note 3). NaN where none are counted."""
        values = np.stack(
            [b.amount(self.bins, name) for name in ("errored_blocks", "blocks")], axis=1
        )
        sums = np.round(
            Sums(self.bins, values * (self.roles == Kind.GOOD)[:, None]).between(low, high), 6
        )
        errored, blocks = np.where(
            self.seconds.between(low, high)[:, [b.TELLS_BLOCKS]] > 0, sums, np.nan
        ).T
        return errored, blocks

    def errored_seconds(self, low: Ints, high: Ints) -> Ints:
        """Those that were available and not severe, as far as whole bins tell."""
        values = self.bins["seconds"][:, [b.ERRORED]] * (self.roles == Kind.GOOD)[:, None]
        return ints(Sums(self.bins, values).between(low, high)[:, 0])


class ErroredSeconds:
    """The same, second by second. A second of `both` is errored if a direction's is."""

    def __init__(
        self, rows: Table, kinds: Steps, streams: Ints, two_way: Mapping[int, Sequence[int]]
    ) -> None:
        parts, starts = [rows], np.ascontiguousarray(rows["start"])
        for both, directions in two_way.items():
            for stream in directions:
                own = rows[slice(*np.searchsorted(starts, key([stream, stream + 1])))].copy()
                own["start"] += key(both - stream)
                parts.append(own)
        self._rows = united(in_order(parts, NO_ERRORED))
        self.streams = distinct(streams, list(two_way))
        start, end = kinds.where(kinds.values == Kind.GOOD)
        self._start, self._end = (
            np.append(0, each[np.isin(stream_of(start), self.streams)]) for each in (start, end)
        )

    def between(self, low: Ints, high: Ints) -> Ints:
        start, end, keys = self._start, self._end, np.append(low, high)
        place = np.searchsorted(start, keys, side="right") - 1
        asked = np.concatenate([start, end, np.minimum(keys, end[place])])
        at_start, at_end, at_keys = np.split(
            errored_before(self._rows, asked), [len(start), 2 * len(start)]
        )
        before = (np.cumsum(at_end - at_start) - at_end)[place] + at_keys
        return ints(before[len(low) :] - before[: len(low)])
