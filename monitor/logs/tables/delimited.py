"""CSV and its relatives. Clean blocks go through pyarrow, others are read line by line."""

import re
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.csv

from monitor.accounting.steps import ints
from monitor.logs.columns.headers import looks_like_time, meaning, plain
from monitor.logs.files.text import Block
from monitor.logs.tables.layout import Layout, is_comment, split
from monitor.logs.tables.table import Chunk, Reject, Wanted
from monitor.values import LOCK_WORDS, word

_MOST_LINES_IN_A_CELL = 20
_DIGITS = re.compile("[0-9]{2}")
_NULLS = ["", "-", "N/A", "n/a", "NA", "NaN", "nan", "null", "NULL"]


class Delimited:
    def __init__(self, layout: Layout, wanted: Wanted, reject: Reject) -> None:
        self._layout, self._wanted, self._reject = layout, wanted, reject
        self._width = len(layout.header)
        self._preamble = {line.strip() for line in layout.preamble}
        self._latest = Block(b"", 1)
        self.remainder: Block | None = None
        self._constant: list[int] = []  # the columns of names that had only one in the last block
        """Set when a header with other columns is met: the lines from there on."""

    def read(self, block: Block, clean: Chunk | None) -> Chunk:
        """In the order of the file. `clean` is what `read_clean` gave for this block."""
        before, self._latest = self._latest, block
        if not block.ended and self._is_cut_off(block, before):
            self._reject(block.first_line, "the file ends in the middle of this row")
            return self._line_by_line(Block(b"", block.first_line))
        return clean or self._line_by_line(block)

    def read_clean(self, block: Block) -> Chunk | None:
        """None unless every line is a row of the table. Any thread may call this."""
        data = block.data
        if self._layout.delimiter == " " or not data or _has_comment(data):
            return None
        # A header among the rows fits no such type, but would pass as text.
        if any(pa.types.is_primitive(kind) for kind in self._wanted.values()):
            with suppress(pa.ArrowInvalid):
                return self._by_pyarrow(block, self._wanted)
        names = [cell.encode().lower() for cell in self._layout.header_cells if meaning(cell)]
        if not any(map(data.lower().__contains__, [b"time", *names])):
            with suppress(pa.ArrowInvalid):
                return self._by_pyarrow(block, dict.fromkeys(self._wanted, pa.string()))
        return None

    def _by_pyarrow(self, block: Block, types: Wanted) -> Chunk | None:
        # Hashing a name that never changes would be a fifth of the work.
        constant = [n for n in self._constant if pa.types.is_dictionary(types[n])]
        types = {**types, **dict.fromkeys(constant, pa.string())}
        table = pyarrow.csv.read_csv(
            pa.BufferReader(block.data),
            pyarrow.csv.ReadOptions(
                column_names=[str(n) for n in range(self._width)],
                use_threads=False,
                block_size=len(block.data) + 1,
            ),
            pyarrow.csv.ParseOptions(delimiter=self._layout.delimiter, ignore_empty_lines=True),
            pyarrow.csv.ConvertOptions(
                column_types={str(n): kind for n, kind in types.items()},
                include_columns=[str(n) for n in types],
                null_values=_NULLS,
                decimal_point=self._layout.decimal or ".",
                check_utf8=False,
            ),
        )
        if table.num_rows != block.line_count:
            return None
        columns = {n: table[str(n)].combine_chunks() for n in types}
        columns |= {n: _encoded(columns[n]) for n in constant}
        self._constant = [
            n
            for n, cells in columns.items()
            if pa.types.is_dictionary(cells.type) and len(cells.dictionary) == 1
        ]
        return Chunk(columns, np.arange(block.first_line, block.first_line + table.num_rows))

    def _line_by_line(self, block: Block) -> Chunk:
        rows, numbers = [], []
        needed = max(self._wanted) + 1
        spaced = self._layout.delimiter == " "
        header_words = {cell for cell in self._layout.header_cells if meaning(cell)}

        def is_header(line: str, cells: list[str]) -> bool:
            if len(header_words.intersection(map(str.strip, cells))) > (len(header_words) > 1):
                return True
            return not _DIGITS.search(line) and sum(bool(meaning(cell)) for cell in cells) > 1

        for number, line in self._records(block):
            cells = split(line, self._layout.delimiter)
            if not any(map(str.strip, cells)) or is_comment(line) or line.strip() in self._preamble:
                continue
            if is_header(line, cells):
                if self._is_same_header(cells):
                    continue
                self.remainder = block.after(number - block.first_line)
                break
            while len(cells) > self._width and not cells[-1].strip():
                cells.pop()
            if len(cells) < self._width and self._ends_unlocked(cells):
                cells += [""] * (self._width - len(cells))
            # A short row may have been cut anywhere in its last cell.
            if len(cells) == self._width or (needed < len(cells) < self._width and not spaced):
                rows.append(cells)
                numbers.append(number)
            else:
                self._reject(number, f"{len(cells)} cells where the table has {self._width}")
        columns = {n: pa.array([row[n] for row in rows], pa.string()) for n in self._wanted}
        return Chunk(columns, ints(numbers))

    def _is_same_header(self, cells: list[str]) -> bool:
        known = self._layout.header_cells
        return [plain(cell) for cell in cells if cell.strip()] == [plain(c) for c in known if c]

    def _ends_unlocked(self, cells: list[str]) -> bool:
        """Some loggers stop a row there, having nothing more to say."""
        role = meaning(self._layout.header[len(cells) - 1])
        return role is not None and role[0] == "lock" and word(cells[-1]) in LOCK_WORDS[1]

    def _records(self, block: Block) -> Iterator[tuple[int, str]]:
        """Lines, joined where a quoted cell runs over several. A stray quote swallows no row."""
        lines = block.lines()
        index = 0
        while index < len(lines):
            taken = 1
            if lines[index].count('"') % 2:
                for more, line in enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], 2):
                    cells = line.split(self._layout.delimiter)
                    if len(cells) >= self._width and any(map(looks_like_time, cells)):
                        break
                    if line.count('"') % 2:
                        taken = more
                        break
            yield block.first_line + index, " ".join(lines[index : index + taken])
            index += taken

    def _is_cut_off(self, block: Block, before: Block) -> bool:
        """Whether an unfinished last line stops inside a cell that is read."""
        cells = split(block.lines()[-1], self._layout.delimiter)
        if len(cells) != self._width or self._width - 1 not in self._wanted:
            return False
        recent = before.data[-100_000:].decode(errors="ignore").splitlines()[1:]
        rows = [split(line, self._layout.delimiter) for line in recent]
        shapes = [_shape(row[-1]) for row in rows if len(row) == self._width]
        last = _shape(cells[-1])
        return bool(shapes) and last not in shapes and shapes[-1].startswith(last)


def _encoded(cells: pa.Array) -> pa.Array:
    """Text as a dictionary, quickly if it is all the same."""
    if cells[1:].equals(cells[:-1]):
        return pa.DictionaryArray.from_arrays(np.zeros(len(cells), np.int32), cells[:1], safe=False)
    return cells.dictionary_encode()


def _shape(cell: str) -> str:
    return re.sub("[0-9]", "9", cell.strip())


def _has_comment(data: bytes) -> bool:
    if b"#" in data and re.search(rb"(^|\n)[ \t]*#", data):
        return True
    return b"/" in data and b"//" in data
