"""Episodes come at random and last a while: equipment failures, gaps in a log, blockages."""

import math

import numpy as np

from monitor.accounting.steps import Ints


class Episodes:
    def __init__(
        self, random: np.random.Generator, start: int, every_s: float, median_s: float
    ) -> None:
        self._random, self._every_s, self._median_s = random, every_s, median_s
        self._number = 0
        self._start = self._end = start
        self._draw()

    def _draw(self) -> None:
        self._number += 1
        self._start = self._end + int(self._random.exponential(self._every_s))
        self._end = self._start + 1 + int(self._random.lognormal(math.log(self._median_s), 1))

    def during(self, start: int, seconds: int) -> Ints:
        """For each second the number of the episode in progress, or 0. Ask in order of time."""
        numbers = np.zeros(seconds, dtype=np.int64)
        while self._start < start + seconds:
            numbers[max(self._start - start, 0) : self._end - start] = self._number
            if self._end > start + seconds:
                break
            self._draw()
        return numbers
