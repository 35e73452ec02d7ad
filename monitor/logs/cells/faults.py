"""Which rows of a batch are left out."""

from collections.abc import Callable

import numpy as np

from monitor.accounting.steps import Bools

Why = Callable[[int], str]
"""Says what is wrong with a row."""


class Faults:
    """Each row is reported once, for its first fault."""

    def __init__(self, count: int, reject: Callable[[int, str], None]) -> None:
        self.out: Bools = np.zeros(count, dtype=bool)
        self.reject = reject

    def skip(self, rows: Bools) -> None:
        self.out |= rows

    def add(self, rows: Bools, why: Why) -> None:
        if np.count_nonzero(rows):
            for row in np.flatnonzero(rows & ~self.out).tolist():
                self.reject(row, why(row))
            self.out |= rows
