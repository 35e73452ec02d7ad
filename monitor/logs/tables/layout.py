"""Finds the delimiter, the header and the first row among a text file's opening lines."""

import re
from collections import Counter
from dataclasses import dataclass

from monitor.config.mappings import LogFormat
from monitor.logs.columns.headers import (
    looks_like_time,
    meaning,
)
from monitor.logs.questions import NotALogError
from monitor.logs.tables.header import aligned_header, fitted_header, header_position, with_units
from monitor.logs.tables.odd_rows import MARK, shape
from monitor.logs.tables.splitting import decimal_mark, find_delimiter, is_comment, split
from monitor.logs.tables.table import HEAD_ROWS, check_width

LONGEST_ROW = 2**17
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a space stands for any run of blanks
    header: list[str]
    header_cells: list[str]  # as written, to know it when it is repeated
    titles: frozenset[str]  # the lines above the header, to know them when they are repeated
    first_row: int  # among the opening lines
    head: list[list[str]]
    whole_rows: int  # these come first in the head, and short rows after them
    decimal: str | None


def find_layout(lines: list[str], given: LogFormat, more_to_come: bool = False) -> Layout:
    """From lines that are not blank."""
    opening = _Rows(lines, given)
    rows, header_at, data = opening.rows, opening.header_at, opening.data
    header_cells = [] if header_at is None else [cell.strip() for cell in rows[header_at]]
    header, width, first_row = (
        opening.unnamed(more_to_come) if header_at is None else opening.named(header_at)
    )
    whole = opening.of_width(width)
    early = opening.rows_before(first_row, whole[0])
    titles = frozenset(
        line.strip()
        for n, line in enumerate(opening.lines[:first_row])
        if n not in early and (n == header_at or not is_comment(line))
    )
    # Without a header, the short rows help to tell what the columns are.
    shows_short = header_at is None and opening.delimiter != " "
    short = [rows[n] for n in data[:HEAD_ROWS] if len(rows[n]) < width and shows_short]
    head = [(row + [""] * len(header))[: len(header)] for row in whole + short]
    return Layout(
        delimiter=opening.delimiter,
        header=header,
        header_cells=header_cells,
        titles=titles,
        first_row=min([first_row, *early]),
        head=head,
        whole_rows=len(whole),
        decimal=given.decimal or decimal_mark(head, opening.delimiter),
    )


class _Rows:
    """The opening lines as cells, and which of them are the header and the rows below it."""

    def __init__(self, lines: list[str], given: LogFormat) -> None:
        for line in lines:
            check_width(max(line.strip(" \t,;|").count(mark) for mark in ",;\t|") + 1)
        self.lines, self._given = [line[:LONGEST_ROW] for line in lines], given
        content = [line for line in self.lines if not is_comment(line)]
        if not content:
            raise NotALogError("it is empty")
        delimiter = {"tab": "\t", "space": " "}.get(given.delimiter or "", given.delimiter)
        self.delimiter = delimiter or find_delimiter(content)
        rows, is_row = self._first_table()
        self.rows = _without_marks(rows, is_row)
        widths = Counter(len(row) for row, data in zip(self.rows, is_row, strict=True) if data)
        if not widths:
            raise NotALogError("it has no rows with a time in them")
        self._widths = sorted(widths, key=lambda count: (widths[count], count), reverse=True)
        usual = self._widths[0]
        self._widest = max(count for count in widths if widths[count] > 1 or count == usual)
        found = (header_position(self.rows, is_row, each, given) for each in (usual, self._widest))
        self.header_at = next((n for n in found if n is not None), None)
        self._below = 0 if self.header_at is None else self.header_at + 1
        self.data = [n for n in range(self._below, len(rows)) if is_row[n]]
        if not self.data:
            raise NotALogError("it has a header but no rows")

    def _first_table(self) -> tuple[list[list[str]], list[bool]]:
        """A later header may have other columns, and so ends what tells of these."""
        bare = (line.lstrip("#/ ") if is_comment(line) else line for line in self.lines)
        rows = [split(line, self.delimiter) for line in bare]
        check_width(max(sum(map(bool, row)) for row in rows))
        pattern = self._given.field_map("time").pattern
        is_row = [
            (_has_data(row) or bool(pattern and re.search(pattern, line))) and not is_comment(line)
            for row, line in zip(rows, self.lines, strict=True)
        ]
        headers = [
            n
            for n, row in enumerate(rows)
            if not is_row[n] and sum(map(bool, map(meaning, row))) > 1
        ]
        others = (n for n in headers if rows[n] != rows[headers[0]] and any(is_row[headers[0] : n]))
        stop = next(others, len(rows))
        return rows[:stop], is_row[:stop]

    def of_width(self, width: int) -> list[list[str]]:
        found = [self.rows[n] for n in self.data if len(self.rows[n]) == width]
        sound = [row for row in found if any(map(looks_like_time, row))]
        return (sound or found)[:HEAD_ROWS] or [self.rows[self.data[0]]]

    def unnamed(self, more_to_come: bool) -> tuple[list[str], int, int]:
        """The columns' names, the width of a whole row, and the first such row."""
        if least := self._given.highest_number:
            width = next((count for count in self._widths if count >= least), self._widths[0])
            # So far, all may be short rows.
            header = [""] * (max(least, width) if more_to_come else width)
        else:
            width = self._widest
            header = [*self._given.header, *[""] * width][:width]
        return header, width, next(n for n in self.data if len(self.rows[n]) == width)

    def named(self, at: int) -> tuple[list[str], int, int]:
        """The same, under a header."""
        names = {
            count: aligned_header(self.lines[at], self.of_width(count)[0])
            if self.delimiter == " "
            else [cell.strip() for cell in self.rows[at]]
            for count in self._widths[:10]
        }
        width = next((n for n in names if len(names[n]) == n), self._widths[0])
        if len(names[width]) > width:
            width = max(names)
        header, first_row = with_units(names[width], self.rows, self.lines, at, self.data[0])
        return fitted_header(header, self.of_width(width), width), width, first_row

    def rows_before(self, first_row: int, usual: list[str]) -> list[int]:
        """The lines above it that are rows too, however they differ from the others."""
        timed = {n for n, cell in enumerate(usual) if looks_like_time(cell)}
        return [
            n
            for n, row in enumerate(self.rows[:first_row])
            for anywhere in [self.header_at is None and not is_comment(self.lines[n])]
            if (n != self.header_at and _is_timed(row, timed, anywhere))
            or (n >= self._below and _is_a_row_but_for_its_time(row, usual))
        ]


def _is_timed(row: list[str], timed: set[int], anywhere: bool) -> bool:
    cells = [cell for cell in row if not MARK.fullmatch(cell)]
    if not timed:
        return anywhere and bool(cells and _NUMBER.fullmatch(cells[0].strip()))
    return any(
        looks_like_time(cell) and (anywhere or (n in timed and not cell.strip()[:1].isalpha()))
        for n, cell in enumerate(cells)
    )


def _is_a_row_but_for_its_time(row: list[str], usual: list[str]) -> bool:
    pairs = list(zip(row, usual, strict=False))[1:]
    return bool(pairs) and all(shape(cell) == shape(other) != "word" for cell, other in pairs)


def _without_marks(rows: list[list[str]], is_row: list[bool]) -> list[list[str]]:
    """Without a cell such as "*" that only some rows have, and that makes them wider than others."""
    bare = [[cell for cell in row if not MARK.fullmatch(cell)] for row in rows]
    usual = {len(row) for row, b, data in zip(rows, bare, is_row, strict=True) if data and row == b}
    widest = max(usual, default=0)
    return [b if len(b) == widest else row for row, b in zip(rows, bare, strict=True)]


def _has_data(cells: list[str]) -> bool:
    return any(looks_like_time(cell) or _NUMBER.fullmatch(cell.strip()) for cell in cells)
