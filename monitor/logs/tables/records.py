"""Records, each with its own keys, gathered into a table."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, Literal

import msgspec
import pyarrow as pa

from monitor.accounting.steps import ints
from monitor.logs.tables.table import HEAD_ROWS, CellTable, Chunk, Wanted, check_width, needed

Record = dict[str, Any]


class Records:
    """For one log. A key may first appear anywhere, so each batch is a table of its own."""

    def __init__(self) -> None:
        self._keys: dict[str, None] = {}
        self._examples: list[Record] = []  # a few for each key, to tell what it holds
        self._begin()

    def _begin(self) -> None:
        self.rows: list[Record] = []
        self.lines: list[int] = []
        self.shared_lines: dict[int, int] = {}  # by row, where `lines` numbers a list's elements
        self.unlocked: list[int] = []
        self.folded: list[int] = []
        self.absent: dict[int, tuple[str, ...]] = {}  # by row, the keys that most such lines have

    def add(self, line: int, record: Record) -> None:
        self.lines.append(line)
        self.rows.append(record)

    def table(self, shape: Literal["wide", "text"], decimal: str | None = ".") -> CellTable | None:
        """Of the records added since the last one."""
        rows, lines, unlocked, absent = self.rows, ints(self.lines), self.unlocked, self.absent
        shared, folded = lines.copy(), self.folded
        shared[list(self.shared_lines)] = list(self.shared_lines.values())
        self._begin()
        if not rows:
            return None
        new = [key for key in dict.fromkeys(chain.from_iterable(rows)) if key not in self._keys]
        self._keys |= dict.fromkeys(new)
        check_width(len(keys := list(self._keys)))

        def chunks(wanted: Wanted) -> Iterator[Chunk]:
            columns = {n: as_column([row.get(keys[n]) for row in rows]) for n in wanted}
            names = {keys[n] for n in needed(wanted)}
            odd = {
                row: f"the line lacks {lacking[0]!r}"
                for row, cut in absent.items()
                if (lacking := [key for key in cut if key in names])
            }
            is_shared = len(shared) > 1 and (shared[1:] == shared[:-1]).any()
            yield Chunk(columns, lines, odd, unlocked, shared if is_shared else None, folded)

        head = rows[:HEAD_ROWS]
        if shape == "text":
            head = self._with_examples(rows, set(new))
        cells = [[_text(row.get(key)) for key in keys] for row in head]
        return CellTable(keys, cells, chunks, decimal, shape)

    def _with_examples(self, rows: list[Record], new: set[str]) -> list[Record]:
        """The log's first rows and the first with each key, so that all its tables are read alike."""
        for row in rows:
            if not new and len(self._examples) >= HEAD_ROWS:
                break
            if not new.isdisjoint(row) or (len(self._examples) < HEAD_ROWS and len(row) > 1):
                self._examples.append(row)
                new.difference_update(row)
        return self._examples or rows[:1]


def as_column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if kinds in ({str}, {bool}, {float}, {int}, {int, float}):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return pa.array([None if value is None else _text(value) for value in values], pa.string())


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return (value or "").encode(errors="replace").decode()
    return repr(value) if isinstance(value, float) else msgspec.json.encode(value).decode()
