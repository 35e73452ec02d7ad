"""The worst of the months before the present one, which a scrape must not work out again."""

import numpy as np

from monitor.accounting.periods import Period
from monitor.accounting.steps import Floats, Ints, firsts, ints, key, second_of, stream_of
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import TimelineIndex, Totals


class EarlierMonths:
    def __init__(self, link_set: LinkSet, closed: TimelineIndex, months: list[Period]) -> None:
        self._link_set, self._closed, self._months = link_set, closed, months
        self._streams = ints(list(link_set.names))
        self._percent = np.stack(
            [self._of(self._streams, month, [closed]) for month in months], axis=1
        )

    def worst_percent(self, recent: TimelineIndex) -> Floats:
        """In the order of the names. `recent` seldom reaches back into these months."""
        edges = recent.timeline.kinds.edges[1:]
        begins = edges[firsts(stream_of(edges))]
        percent = self._percent.copy()
        for column, month in enumerate(self._months):
            if len(reaching := stream_of(begins[second_of(begins) < month.end])):
                rows = np.isin(self._streams, reaching)
                percent[rows, column] = self._of(self._streams[rows], month, [self._closed, recent])
        return np.asarray(np.fmax.reduce(percent, axis=1))

    def _of(self, streams: Ints, month: Period, indexes: list[TimelineIndex]) -> Floats:
        return percent_of_month(
            self._link_set.totals(indexes, key(streams, month.start), key(streams, month.end))
        )


def percent_of_month(totals: Totals) -> Floats:
    """NaN for a month outside the span."""
    return np.where(totals.seconds[..., 1:].any(axis=-1), totals.of_period_percent, np.nan)
