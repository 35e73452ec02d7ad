"""A listing: periods of many streams as rows, so that their figures are worked out together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from monitor.accounting.periods import Period
from monitor.accounting.steps import Ints, ints, key

T = TypeVar("T")


@dataclass(frozen=True)
class Listing:
    stream: Ints
    start: Ints  # keys
    end: Ints
    labels: list[str]

    @staticmethod
    def of(periods: Mapping[int, Sequence[Period]]) -> "Listing":
        stream = np.repeat(ints(list(periods)), [len(each) for each in periods.values()])
        flat = [period for each in periods.values() for period in each]
        start, end = (
            key(stream, [each.start for each in flat]),
            key(stream, [each.end for each in flat]),
        )
        return Listing(stream, start, end, [each.label for each in flat])

    def by_stream(self, rows: Sequence[T]) -> dict[int, list[T]]:
        found: dict[int, list[T]] = {}
        for stream, row in zip(self.stream.tolist(), rows, strict=True):
            found.setdefault(stream, []).append(row)
        return found
