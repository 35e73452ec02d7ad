"""What every file format is read into: named columns of cells."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass

import pyarrow as pa

from monitor.accounting.steps import Ints

HEAD_ROWS = 200

Wanted = Mapping[int, pa.DataType]
"""Column positions, each with the type that it most likely has."""

Reject = Callable[[int, str], None]
"""Reports a row that is no row of the table: its line, and why."""


@dataclass(frozen=True)
class Chunk:
    columns: dict[int, pa.Array]  # in the wanted type, or as text where that did not fit
    lines: Ints


@dataclass(frozen=True)
class CellTable:
    header: list[str]  # empty names where the file has none
    head: list[list[str]]  # the first rows, as text
    chunks: Callable[[Wanted], Iterator[Chunk]]
    decimal: str | None = "."  # None: the file gives no hint

    def mostly(self, position: int, test: Callable[[str], object]) -> bool:
        return sum(bool(test(row[position])) for row in self.head) * 2 > len(self.head)
