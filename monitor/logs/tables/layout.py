"""Finds the delimiter, the header and the first row among a text file's opening lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from monitor.config.mappings import LogFormat
from monitor.logs.cells.ranges import ranges_in
from monitor.logs.columns.headers import (
    is_date_alone,
    looks_like_time,
    meaning,
    plain,
    starts_with_clock,
)
from monitor.logs.questions import NotALogError
from monitor.logs.tables.odd_rows import MARK, shape
from monitor.logs.tables.table import HEAD_ROWS, check_width

LONGEST_ROW = 2**17
COMMENT_MARKS = ("#", "//")
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")
_SPACED_CELL = re.compile(
    r"(?i)(?:no|not|out of) (?:lock|locked|sync|signal|carrier)(?!\S)|\S+(?: [ap]m(?!\S))?"
)
_JSON_CELL = re.compile(r'(?:^|[\s,;|])(\{\s*+"[^"].*)')
_UNIX_TIME = re.compile(r"(?<![0-9])[0-9]{10}")
_TIME_ALONE = re.compile(r"([0-9./-]{8,10}[ T])?[0-9:.]{8,18}Z? *")
_TIME_CELL = re.compile(r"[^ ]+( +[0-9:.]+( ?[A-Za-z]+| ?[-+][0-9:]{4,5})?)?")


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


def split(line: str, delimiter: str) -> list[str]:
    if "}" in line and (found := _JSON_CELL.search(line, 0, line.rfind("}") + 1)):
        # JSON that was written as it is, with its own commas and quotes.
        cells = split(f"{line[: found.start(1)]}\0{line[found.end(1) :]}", delimiter)
        return [cell.replace("\0", found[1]) for cell in cells]
    if '"' not in line:
        return _SPACED_CELL.findall(line) if delimiter == " " else line.split(delimiter)
    try:
        text = line.strip().replace("\t", " ") if delimiter == " " else line
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def find_layout(lines: list[str], given: LogFormat, more_to_come: bool = False) -> Layout:
    """From lines that are not blank."""
    for line in lines:
        check_width(max(line.strip(" \t,;|").count(mark) for mark in ",;\t|") + 1)
    lines = [line[:LONGEST_ROW] for line in lines]
    content = [line for line in lines if not is_comment(line)]
    if not content:
        raise NotALogError("it is empty")
    delimiter = {"tab": "\t", "space": " "}.get(given.delimiter or "", given.delimiter)
    delimiter = delimiter or _delimiter(content)
    rows = [split(line.lstrip("#/ ") if is_comment(line) else line, delimiter) for line in lines]
    check_width(max(sum(map(bool, row)) for row in rows))
    pattern = given.field_map("time").pattern
    is_row = [
        (_has_data(row) or bool(pattern and re.search(pattern, line))) and not is_comment(line)
        for row, line in zip(rows, lines, strict=True)
    ]
    # A later header may have other columns, and so ends what tells of these.
    titles = [
        n for n, row in enumerate(rows) if not is_row[n] and sum(bool(meaning(c)) for c in row) > 1
    ]
    stop = next(
        (n for n in titles[1:] if any(is_row[titles[0] : n]) and rows[n] != rows[titles[0]]),
        len(rows),
    )
    rows, is_row = _without_marks(rows[:stop], is_row[:stop]), is_row[:stop]
    widths = Counter(len(row) for row, data in zip(rows, is_row, strict=True) if data)
    if not widths:
        raise NotALogError("it has no rows with a time in them")
    by_count = sorted(widths, key=lambda count: (widths[count], count), reverse=True)
    widest = max(count for count in widths if widths[count] > 1 or count == by_count[0])
    found = (_header_position(rows, is_row, each, given) for each in (by_count[0], widest))
    header_at = next((n for n in found if n is not None), None)
    data = [n for n in range(0 if header_at is None else header_at + 1, len(rows)) if is_row[n]]
    if not data:
        raise NotALogError("it has a header but no rows")

    def of_width(width: int) -> list[list[str]]:
        found = [rows[n] for n in data if len(rows[n]) == width]
        sound = [row for row in found if any(map(looks_like_time, row))]
        return (sound or found)[:HEAD_ROWS] or [rows[data[0]]]

    if header_at is None:
        least = given.highest_number
        width = next((count for count in by_count if count >= least), by_count[0])
        width = width if least else widest
        header = [*given.header, *[""] * width][:width] if not least else [""] * width
        header += [""] * (least - width) * more_to_come  # so far, all may be short rows
        header_cells, first_row = [], next((n for n in data if len(rows[n]) == width), data[0])
    else:
        header_cells = [cell.strip() for cell in rows[header_at]]
        names = {
            count: _aligned(lines[header_at], of_width(count)[0])
            if delimiter == " "
            else header_cells
            for count in by_count[:10]
        }
        width = next((n for n in names if len(names[n]) == n), by_count[0])
        if len(names[width]) > width:
            width = max(names)
        header, first_row = _with_units(list(names[width]), rows, lines, header_at, data[0])
        header = _fitted(header, of_width(width), width)
    whole = of_width(width)
    timed = {n for n, cell in enumerate(whole[0]) if looks_like_time(cell)}
    above = [n for n in range(first_row) if not is_comment(lines[n]) or n == header_at]
    # What has a time where the rows have theirs is a row, however it differs from them.
    early = [
        n
        for n in range(first_row)
        if n != header_at
        and (
            _is_timed(rows[n], timed, header_at is None and n in above)
            or (
                n > (-1 if header_at is None else header_at)
                and _is_a_row_but_for_its_time(rows[n], whole[0])
            )
        )
    ]
    known_titles = frozenset(lines[n].strip() for n in above if n not in early)
    # Without a header, the short rows help to tell what the columns are.
    shows_short = header_at is None and delimiter != " "
    short = [rows[n] for n in data[:HEAD_ROWS] if len(rows[n]) < width and shows_short]
    head = [(row + [""] * len(header))[: len(header)] for row in whole + short]
    decimal = given.decimal or decimal_mark(head, delimiter)
    first_row = min([first_row, *early])
    return Layout(
        delimiter, header, header_cells, known_titles, first_row, head, len(whole), decimal
    )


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


def _with_units(
    header: list[str], rows: list[list[str]], lines: list[str], header_at: int, first_row: int
) -> tuple[list[str], int]:
    """The header with any row of units below it, and the first row after that."""
    for n in range(header_at + 1, first_row):
        if is_comment(lines[n]) or not any(rows[n]):
            continue
        if not _is_units(rows[n]):
            return header, n  # a row that cannot be read, to be reported as one
        if len(rows[n]) == len(header):
            units = (cell.strip(" ()[]") for cell in rows[n])
            header = [
                f"{a} ({b})" if b.strip("-") else a for a, b in zip(header, units, strict=True)
            ]
    return header, first_row


def _fitted(header: list[str], whole: list[list[str]], width: int) -> list[str]:
    if not any(cell.strip() for row in whole for cell in row[len(header) :]):
        header = header + [""] * (width - len(header))  # rows end with a delimiter
    elif len(header) == width - 1 and _are_numbered(whole):
        header = ["", *header]  # R and pandas number the rows, and give that column no name
    while len(header) > width and not header[-1]:
        header = header[:-1]
    return header


def _are_numbered(rows: list[list[str]]) -> bool:
    return all(re.fullmatch("[0-9]{1,8}", row[0]) for row in rows) and (
        any(looks_like_time(row[1]) for row in rows)
        or not any(MARK.fullmatch(row[-1]) for row in rows)
    )


def _has_data(cells: list[str]) -> bool:
    return any(looks_like_time(cell) or _NUMBER.fullmatch(cell.strip()) for cell in cells)


def _is_units(cells: list[str]) -> bool:
    unit = r"[-=_ ]*|[(\[].*[)\]]|db\w*|pw0?|%|s|ms|utc|gmt|local|ratio|bool\w*|units?|count|flag"
    return all(
        re.fullmatch(rf"{unit}|[-ymdhs:/. tz]+|iso.*|0/1|1/0|text|string|float|int", plain(cell))
        for cell in cells
    ) or any(re.fullmatch(r"[(\[]?db\w*[)\]]?", plain(cell)) for cell in cells)


def _delimiter(content: list[str]) -> str:
    if declared := re.fullmatch(r'"?sep=(.)"?', content[0].strip(" ")):
        return declared[1]
    # A row that stops after its time shows no delimiter.
    content = [line for line in content if not _TIME_ALONE.fullmatch(line)] or content
    # Evenly from all of them, since an outage's rows may differ.
    sample = [line for line in content if looks_like_time(line) or _UNIX_TIME.search(line)]
    sample = content if len(sample) < min(len(content), 50) / 2 else sample
    sample = sample[:: -max(1, len(sample) // 50)]
    for delimiter in "\t;|,":
        rows = [
            split(line.strip(" \t") if delimiter == "\t" else line, delimiter) for line in sample
        ]
        if sum(len(row) > 1 for row in rows) * 2 < len(rows):
            continue
        only_in_numbers = not any(
            re.search(r"(?<![0-9]),|,(?![0-9])", line) for line in sample + content[-50:]
        )
        timed = sum(
            bool(_TIME_CELL.fullmatch(row[0].strip()) or ranges_in(row[:1])) for row in rows
        )
        if delimiter == "," and only_in_numbers and timed * 2 < len(rows):
            continue  # decimal commas, between blanks
        return delimiter
    return " "


def _header_position(
    rows: list[list[str]], is_row: list[bool], width: int, given: LogFormat
) -> int | None:
    named = {plain(each.source) for each in given.field_maps.values() if each.source}
    last_row = max(n for n, data in enumerate(is_row) if data)
    first_full = next(n for n, row in enumerate(rows) if is_row[n] and len(row) == width)

    def merit(n: int) -> tuple[int, bool, int]:
        cells = [cell for cell in rows[n] if cell.strip()]
        known = sum(plain(cell) in named or meaning(cell) is not None for cell in cells)
        if n > first_full and known < 2:
            known = -1
        return min(known, 2), len(rows[n]) == width, -n if known > 1 else n

    candidates = [
        n
        for n, row in enumerate(rows[:last_row])
        if len(row) > 1
        and any(map(str.strip, row))
        and not any(map(looks_like_time, row))
        and (not is_row[n] or sum(meaning(cell) is not None for cell in row) > 1)
    ]
    # Rows before a header in mid-file belong to the table too.
    candidates = [
        n for n in candidates if sum(is_row[k] and len(rows[k]) == width for k in range(n)) < 5
    ]
    best = max(candidates, key=merit, default=None)
    if (
        best is None
        or merit(best)[0] < 0
        or (merit(best)[0] < 2 and abs(len(rows[best]) - width) > 1)
    ):
        return None
    return best


def _aligned(line: str, row: list[str]) -> list[str]:
    """A header between blanks, whose names and whose rows' times may hold blanks themselves."""
    line = line.lstrip("#/ ").strip()
    by_word = split(line, " ") if '"' in line else re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)
    dated = [
        n for n in range(len(row) - 1) if is_date_alone(row[n]) and starts_with_clock(row[n + 1])
    ]
    options = []
    for names in (by_word, re.split(r"\s{2,}|\t", line)):
        roles = [(meaning(name) or [None])[0] for name in names]
        if dated and "time" in roles and "date" not in roles:
            at = roles.index("time")
            names = [*names[:at], "date", *names[at:]]
        options.append(names)
    return min(options, key=lambda names: (len(names) != len(row), len(names) != len(row) - 1))


def decimal_mark(head: list[list[str]], delimiter: str) -> str | None:
    cells = {cell.strip().rstrip(" dBm") for row in head for cell in row}
    for mark in ",.":
        # Three digits after the mark might be thousands, unless a 0 or a minus stands before it.
        fraction = (
            rf"[-<]?[0-9]+[{mark}]([0-9]{{1,2}}|[0-9]{{4,}}|[0-9]+[eE].*)|(0|-[0-9]+)[{mark}][0-9]+"
        )
        if any(re.fullmatch(fraction, cell) for cell in cells):
            return mark
    for thousands, mark in (".,", ",."):
        if any(
            re.fullmatch(rf"[0-9]{{1,3}}([{thousands}][0-9]{{3}}){{2,}}", cell) for cell in cells
        ):
            return mark
    return "." if delimiter == "," else None
