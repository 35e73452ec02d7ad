"""Counters for Prometheus: they start at zero with the process and never fall."""

from collections.abc import Callable

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.steps import Ints, ints
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.totals.totals import Totals

COUNTED = (*CAUSES, "available", "no_data", "severely_errored", "outages")


def counted_columns(totals: Totals) -> Ints:
    others = totals.available, totals.no_data, totals.seconds[:, Kind.SEVERE], totals.outages.sum(1)
    return ints(np.column_stack([totals.by_cause, *others]))


class Counters:
    """Each follows its ledger total, less an offset, and waits whenever that total falls."""

    def __init__(self) -> None:
        self._started = False
        self._streams: list[StreamName] = []
        self._offset = self._exact = self._shown = np.zeros((0, len(COUNTED)), dtype=np.int64)
        self._settled = ints([])

    def advance(
        self,
        streams: list[StreamName],
        settled: Ints,
        whole: Totals,
        totals_until: Callable[[Ints], Totals],
        corrected: bool,
        closed_more: bool,
    ) -> Ints:
        """A row for each stream and a column for each of COUNTED.

        `corrected` says that the past was changed by hand, which is not something that happened
        to the link now. `closed_more` says that days were closed, and their lone severe seconds
        forgotten.
        """
        if streams != self._streams:
            self._rearrange(streams)
        totals = counted_columns(whole)
        if not self._started:
            self._offset, self._started = totals.copy(), True
        elif corrected or closed_more:
            # A stream that came with the correction brought all its past with it.
            since = np.where(self._settled > 0, self._settled, settled * corrected)
            columns = slice(None) if corrected else COUNTED.index("severely_errored")
            self._offset[:, columns] = (counted_columns(totals_until(since)) - self._exact)[
                :, columns
            ]
        self._exact, self._settled = totals - self._offset, settled
        self._shown = np.maximum(self._shown, self._exact)
        return self._shown

    def _rearrange(self, streams: list[StreamName]) -> None:
        known = {stream: place for place, stream in enumerate(self._streams)}
        places = ints([known.get(stream, -1) for stream in streams])

        def moved(rows: Ints) -> Ints:
            return np.concatenate([rows, np.zeros((1, *rows.shape[1:]), dtype=np.int64)])[places]

        self._offset, self._exact, self._shown, self._settled = map(
            moved, (self._offset, self._exact, self._shown, self._settled)
        )
        self._streams = streams
