"""CSV and its relatives. Clean blocks go through pyarrow, others are read line by line."""

import re
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.csv

from monitor.accounting.steps import ints
from monitor.config.mappings import LogFormat
from monitor.errors import InputError
from monitor.logs.account import LineAccount
from monitor.logs.cells.lock_words import no_lock_words
from monitor.logs.columns.headers import looks_like_time, meaning, plain
from monitor.logs.files.text import Block
from monitor.logs.tables.layout import LONGEST_ROW, Layout
from monitor.logs.tables.odd_rows import NINES, OddRows
from monitor.logs.tables.splitting import is_comment, split
from monitor.logs.tables.table import Chunk, Wanted, needed

_MOST_LINES_IN_A_CELL = 20
_RECENT_ROWS = 50
_FAILURE = (",error,reference", "error,reference")  # how InfluxDB ends an answer that failed
_DIGITS = re.compile("[0-9]{2}")
_SUMMARY = re.compile(r"(?i)\W*(averages?|means?|totals?|sums?|summary|m(in|ax)(imum)?)\b")
_NULLS = ["", "-", "N/A", "n/a", "NA", "NaN", "nan", "null", "NULL"]


class Delimited:
    def __init__(
        self, layout: Layout, wanted: Wanted, given: LogFormat, account: LineAccount
    ) -> None:
        self._layout, self._wanted, self._given, self._account = layout, wanted, given, account
        self._width = len(layout.header)
        self._header_words = {cell for cell in layout.header_cells if meaning(cell)}
        self._latest = Block(b"", 1)
        self._constant: list[int] = []  # the columns of names that had only one in the last block
        self.remainder: Block | None = None
        """Set when a header with other columns is met: the lines from there on."""

    @cached_property
    def _odd_rows(self) -> OddRows:
        spaced = self._layout.delimiter == " "
        odd_rows = OddRows(self._width, needed(self._wanted), spaced, no_lock_words(self._given))
        odd_rows.learn(self._layout.head[: self._layout.whole_rows])
        return odd_rows

    def read(self, block: Block, clean: Chunk | None) -> Chunk:
        """In the order of the file. `clean` is what `read_clean` gave for this block."""
        before, self._latest = self._latest, block
        if not block.ended and self._is_cut_off(block, before):
            self._account.reject(block.first_line, "the file ends in the middle of this row")
            return self._line_by_line(Block(b"", block.first_line))
        return clean or self._line_by_line(block)

    def read_clean(self, block: Block) -> Chunk | None:
        """None unless every line is a row of the table. Any thread may call this."""
        data = block.data
        if self._layout.delimiter == " " or not data or _has_comment(data):
            return None
        last_line = data[data.rfind(b"\n", 0, -1) + 1 :][:50].decode(errors="ignore")
        if len(data) < 4 * block.line_count or _SUMMARY.match(last_line):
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
        rows: list[list[str]] = []
        whole: deque[list[str]] = deque(maxlen=_RECENT_ROWS)
        odd: dict[int, str] = {}
        numbers, unlocked, filled, learnt = [], [], 0, False
        for number, line, count in self._records(block):
            cells = split(line, self._layout.delimiter) if len(line) <= LONGEST_ROW else []
            is_header = self._is_header(line, cells)
            is_known = (
                line.strip() in self._layout.titles or is_comment(line) if is_header else True
            )
            if not is_known and not self._is_same_header(cells):
                self.remainder = block.after(number - block.first_line)
                break
            filled += count
            self._account.join(number, count - 1)
            if self._is_no_row(number, line, cells, is_header):
                continue
            while len(cells) > self._width and not cells[-1].strip():
                cells.pop()
            if len(cells) != self._width:
                if not learnt:
                    self._odd_rows.learn(whole)
                    learnt = True
                fit = self._odd_rows.fit(cells)
                odd |= {len(rows): fit.why_odd} if fit.why_odd else {}
                unlocked += [len(rows)] * fit.unlocked
                cells = ["" if place is None else cells[place] for place in fit.places]
            else:
                whole.append(cells)
            rows.append(cells)
            numbers.append(number)
        read = self.remainder.first_line - block.first_line if self.remainder else block.line_count
        self._account.pass_over("blank", read - filled)
        columns = {n: pa.array([row[n] or None for row in rows], pa.string()) for n in self._wanted}
        return Chunk(columns, ints(numbers), odd, unlocked)

    def _is_no_row(self, number: int, line: str, cells: list[str], is_header: bool) -> bool:
        """Accounts for the line if so."""
        account, first_cell = self._account, self._layout.head[0][0]
        if len(line) > LONGEST_ROW:
            account.reject(number, f"it has over {LONGEST_ROW:,} characters")
        elif is_comment(line):
            if self._odd_rows.is_like_a_row(split(line.lstrip("#/ \t,;"), self._layout.delimiter)):
                account.reject(number, "a row that is commented out")
            elif (
                cells[0].strip("#") == ""
                and self._odd_rows.is_like_a_row([first_cell, *cells[1:]])
                and len(cells) > 1
            ):
                return False  # as a spreadsheet shows a time that does not fit its column
            else:
                account.settle(number, "comment")
        elif is_header or line.strip() in self._layout.titles:
            account.settle(number, "repeat")
        elif not any(map(str.strip, cells)):
            account.settle(number, "blank")
        elif line[0].isdigit():
            return False
        elif line.startswith(_FAILURE):
            raise InputError(f"line {number}: the export ends in an error, so it is not whole")
        elif _SUMMARY.match(line) and not self._has_its_time(cells):
            account.settle(number, "title")
        elif len(cells) != self._width and not _DIGITS.search(line):
            account.reject(number, f"{len(cells)} cells where the table has {self._width}")
        else:
            return False
        return True

    def _has_its_time(self, cells: list[str]) -> bool:
        pairs = zip(cells, self._layout.head[0], strict=False)
        timed = [looks_like_time(cell) for cell, usual in pairs if looks_like_time(usual)]
        return any(timed[:1]) or (len(cells) != self._width and any(map(looks_like_time, cells)))

    def _is_header(self, line: str, cells: list[str]) -> bool:
        words = self._header_words
        if len(words.intersection(map(str.strip, cells))) > (len(words) > 1):
            return not looks_like_time(cells[0])
        return not _DIGITS.search(line) and sum(bool(meaning(cell)) for cell in cells) > 1

    def _is_same_header(self, cells: list[str]) -> bool:
        known = self._layout.header_cells
        return [plain(cell) for cell in cells if cell.strip()] == [plain(c) for c in known if c]

    def _records(self, block: Block) -> Iterator[tuple[int, str, int]]:
        """Lines, joined where a quoted cell runs over several, and how many each took.

        A stray quote swallows no row.
        """
        numbers, lines = block.filled()
        index = 0
        while index < len(lines):
            taken = 1
            if lines[index].count('"') % 2:
                for more, line in enumerate(lines[index + 1 : index + _MOST_LINES_IN_A_CELL], 2):
                    cells = line[:LONGEST_ROW].split(self._layout.delimiter)
                    if looks_like_time(cells[0].strip('" ')[:19]) or (
                        len(cells) >= self._width and any(map(looks_like_time, cells))
                    ):
                        break
                    if line.count('"') % 2:
                        taken = more
                        break
            yield numbers[index], " ".join(lines[index : index + taken]), taken
            index += taken

    def _is_cut_off(self, block: Block, before: Block) -> bool:
        """Whether an unfinished last line stops inside a cell that is read."""
        cells = split(block.lines()[-1], self._layout.delimiter)
        if len(cells) != self._width or self._width - 1 not in needed(self._wanted):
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
    return cell.strip().translate(NINES)


def _has_comment(data: bytes) -> bool:
    if b"#" in data and re.search(rb"(^|\n)[ \t]*#", data):
        return True
    return b"/" in data and b"//" in data
