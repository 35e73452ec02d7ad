"""The seconds of bins that an earlier import has laid out.

A layout depends on the bins around it, so two exports may differ in it. Stored together, both would count.
"""

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.seconds.placing import LONG_AVAILABLE
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import Bools, Ints, ints
from monitor.logs.reading import Reading


class StoredBins:
    def __init__(self, reading: Reading, stream: int, counted: Ints) -> None:
        """`counted` has rows of start, end, unavailable, severe and errored seconds."""
        start, end, unavailable, severe, _ = counted.T
        samples, is_eventful = Samples(), unavailable + severe > 0
        if reading.stored and is_eventful.any():
            ranges = start[is_eventful] - 2 * DECIDING_S, end[is_eventful] + 1
            samples = reading.stored(reading.numbering.names[stream], *ranges)
        flags = samples.column("ses")
        self._severe = np.unique(samples.second[flags == 1])

        def among(seconds: Ints) -> Ints:
            return ints(np.searchsorted(seconds, end) - np.searchsorted(seconds, start))

        is_whole = among(np.unique(samples.second[~np.isnan(flags)])) == end - start
        # A bin that was exported before its end may have grown since.
        has_grown = among(self._severe) < np.minimum(unavailable + severe, end - start)
        self.has: Bools = is_eventful & is_whole & ~has_grown

    def is_severe(self, second: int) -> bool:
        return self._severe_of(second, second + 1) == 1

    def state_at(self, second: int) -> int:
        """As `place` takes it. A bin's last second is severe only in an outage."""
        if self.is_severe(second - 1):
            lengths = range(1, DECIDING_S + 1)
            return max(n for n in lengths if self._severe_of(second - n, second) == n)
        for n in range(1, DECIDING_S):
            if self._severe_of(second - n - DECIDING_S, second - n) == DECIDING_S:
                return -n
        return LONG_AVAILABLE

    def _severe_of(self, start: int, end: int) -> int:
        return int(np.diff(np.searchsorted(self._severe, (start, end)))[0])
