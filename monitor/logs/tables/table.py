"""What every file format is read into: named columns of cells."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import pyarrow as pa

from monitor.accounting.steps import Ints
from monitor.errors import InputError

HEAD_ROWS = 200
MOST_COLUMNS = 5000

Wanted = Mapping[int, pa.DataType]
"""Column positions, each with the type that it most likely has."""
IF_PRESENT = pa.large_string()
"""In place of a type: text without which a row is whole all the same."""


def needed(wanted: Wanted) -> list[int]:
    return [position for position, kind in wanted.items() if kind is not IF_PRESENT]


@dataclass(frozen=True)
class Chunk:
    columns: dict[int, pa.Array]  # in the wanted type, or as text where that did not fit
    lines: Ints
    odd: Mapping[int, str] = field(default_factory=dict)  # rows that may lack something, and why
    unlocked: Collection[int] = ()  # rows that say so outside their columns
    shared_lines: Ints | None = None  # where a line may give several rows, that of each row
    folded: Collection[int] = ()  # rows that stand for repeats, which a syslog daemon left out

    def only(self, rows: Ints) -> "Chunk":
        """For ascending rows."""
        places = dict(zip(rows.tolist(), range(len(rows)), strict=True))
        return Chunk(
            {n: cells.take(rows) for n, cells in self.columns.items()},
            self.lines[rows],
            {places[row]: why for row, why in self.odd.items() if row in places},
            [places[row] for row in self.unlocked if row in places],
            None if self.shared_lines is None else self.shared_lines[rows],
            [places[row] for row in self.folded if row in places],
        )


class Series(NamedTuple):
    """One of a long-form table's."""

    column: int
    labels: tuple[tuple[int, str], ...]  # columns and their values


@dataclass(frozen=True)
class CellTable:
    header: list[str]  # empty names where the file has none
    head: list[list[str]]  # the first rows, as text
    chunks: Callable[[Wanted], Iterator[Chunk]]
    decimal: str | None = "."  # None: the file gives no hint
    shape: Literal["wide", "text", "long"] = "wide"
    series: Collection[Series] = ()

    @property
    def is_scattered(self) -> bool:
        """A sample's fields lie in several rows, and later tables of the log may have more columns."""
        return self.shape != "wide"

    def mostly(self, position: int, test: Callable[[str], object]) -> bool:
        cells = Counter(row[position] for row in self.head)
        if self.is_scattered:
            del cells[""]
        return sum(count for cell, count in cells.items() if test(cell)) * 2 > cells.total()


def check_width(count: int) -> None:
    if count > MOST_COLUMNS:
        raise InputError(
            f"it has {count:,} columns or more, and the limit is {MOST_COLUMNS:,}; "
            "export only those that are needed"
        )
