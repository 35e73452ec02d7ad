"""The tally of time that can no longer change."""

import numpy as np

from monitor.accounting.steps import Ints
from monitor.accounting.totals.totals import TimelineIndex, Totals


class ClosedIndex:
    """Each scrape asks about the same months, so the last answer of each shape is kept."""

    def __init__(self, index: TimelineIndex) -> None:
        self._index = index
        self._answers: dict[tuple[int, ...], tuple[Ints, Ints, Totals]] = {}

    def totals(self, low: Ints, high: Ints) -> Totals:
        kept = self._answers.get(low.shape)
        if kept is None or not (np.array_equal(kept[0], low) and np.array_equal(kept[1], high)):
            kept = self._answers[low.shape] = low, high, self._index.totals(low, high)
        return kept[2]
