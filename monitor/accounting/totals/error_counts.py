"""Background block errors, and whether a stream can tell errored seconds at all."""

import numpy as np

from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.steps import (
    Bools,
    Floats,
    Ints,
    Meter,
    Steps,
    Table,
    interleave,
    second_of,
)
from monitor.accounting.timeline.timeline import Kind


class ErrorCounts:
    """For one direction. A bound inside a run divides that run's counts in proportion."""

    def __init__(self, runs: Table, timeline: Steps) -> None:
        self._tells_errors = _meter(runs[runs["code"] & Mark.COUNTS_ERRORS != 0])
        self._runs = runs[runs["code"] & Mark.COUNTS_BLOCK_ERRORS != 0]
        self._tells_blocks = _meter(self._runs)
        # S.579 note 3: available time only, and errors in a severe second are not background.
        kinds = timeline.values
        self._counted = timeline.where((kinds == Kind.CLEAR) | (kinds == Kind.ERRORED))

    def tells_errored_seconds(self, low: Ints, high: Ints) -> Bools:
        return self._tells_errors.between(low, high) > 0

    def background(self, column: str, low: Ints, high: Ints) -> Floats:
        """The sum of `errored_blocks` or `blocks`; NaN where the stream counts no blocks."""
        if not len(self._runs):
            return np.full(len(low), np.nan)
        total = self._counted_before(column, high) - self._counted_before(column, low)
        return np.where(self._tells_blocks.between(low, high) > 0, np.round(total, 6), np.nan)

    def _counted_before(self, column: str, keys: Ints) -> Floats:
        start, end = self._counted
        if not len(start):
            return np.zeros(len(keys))
        runs = self._runs
        edges = second_of(interleave(runs["first"], runs["last"] + 1))
        sums = np.repeat(np.append(0, np.cumsum(runs[column])), 2)[1:-1]

        def before(at: Ints) -> Floats:
            return np.asarray(np.interp(second_of(at), edges, sums))

        whole = np.append(0, np.cumsum(before(end) - before(start)))
        step = np.maximum(np.searchsorted(start, keys, side="right") - 1, 0)
        partial = before(np.clip(keys, start[step], end[step])) - before(start[step])
        return np.asarray(whole[step] + partial, dtype=float)


def _meter(runs: Table) -> Meter:
    return Meter(runs["first"], runs["last"] + 1)
