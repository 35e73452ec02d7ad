"""Finds the delimiter, the header and the first row among a text file's opening lines."""

import csv
import re
from collections import Counter
from dataclasses import dataclass

from monitor.config.mappings import LogFormat, field_maps
from monitor.logs.columns.headers import (
    is_date_alone,
    looks_like_time,
    meaning,
    plain,
    starts_with_clock,
)
from monitor.logs.diagnostics import NotALogError
from monitor.logs.tables.table import HEAD_ROWS

COMMENT_MARKS = ("#", "//")
_NUMBER = re.compile(r"[-+]?[0-9]+([.,][0-9]+)?([eE][-+]?[0-9]+)?")
_SPACED_CELL = re.compile(r"(?i)(?:no|not|out of) (?:lock|locked|sync)(?!\S)|\S+(?: [ap]m(?!\S))?")
_TIME_CELL = re.compile(r"[^ ]+( +[0-9:.]+( ?[A-Za-z]+| ?[-+][0-9:]{4,5})?)?")


@dataclass(frozen=True)
class Layout:
    delimiter: str  # a space stands for any run of blanks
    header: list[str]
    header_cells: list[str]  # as written, to know it when it is repeated
    preamble: list[str]  # the lines before the first row
    head: list[list[str]]
    decimal: str | None


def split(line: str, delimiter: str) -> list[str]:
    if '"' not in line:
        return _SPACED_CELL.findall(line) if delimiter == " " else line.split(delimiter)
    try:
        text = line.strip().replace("\t", " ") if delimiter == " " else line
        return next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def is_comment(line: str) -> bool:
    return line.lstrip().startswith(COMMENT_MARKS)


def find_layout(lines: list[str], given: LogFormat) -> Layout:
    content = [line for line in lines if line.strip(" \t,;|") and not is_comment(line)]
    if not content:
        raise NotALogError("it is empty")
    delimiter = {"tab": "\t", "space": " "}.get(given.delimiter or "", given.delimiter)
    delimiter = delimiter or _delimiter(content)
    rows = [split(line.lstrip("#/ ") if is_comment(line) else line, delimiter) for line in lines]
    is_row = [
        _has_data(row) and not is_comment(line) for row, line in zip(rows, lines, strict=True)
    ]
    # A later header may have other columns, and so ends what tells of these.
    titles = [
        n for n, row in enumerate(rows) if not is_row[n] and sum(bool(meaning(c)) for c in row) > 1
    ]
    stop = next(
        (n for n in titles[1:] if any(is_row[titles[0] : n]) and rows[n] != rows[titles[0]]),
        len(rows),
    )
    rows, is_row = rows[:stop], is_row[:stop]
    widths = Counter(len(row) for row, data in zip(rows, is_row, strict=True) if data)
    if not widths:
        raise NotALogError("it has no rows with a time in them")
    width = max(widths, key=lambda count: (widths[count], count))

    header_at = _header_position(rows, is_row, width, given)
    after = range(0 if header_at is None else header_at + 1, len(rows))
    full = [n for n in after if is_row[n] and (header_at is not None or len(rows[n]) == width)]
    if not full:
        raise NotALogError("it has a header but no rows")
    head = [rows[n] for n in full if len(rows[n]) == width][:HEAD_ROWS] or [rows[full[0]]]

    first_row, header, header_cells = full[0], [""] * width, []
    if header_at is not None:
        header_cells = [cell.strip() for cell in rows[header_at]]
        header = _aligned(lines[header_at], head[0]) if delimiter == " " else list(header_cells)
        between = [n for n in range(header_at + 1, first_row) if any(rows[n])]
        for n in [n for n in between if not is_comment(lines[n])]:
            if not _is_units(rows[n]):
                first_row = n  # a row that cannot be read, to be reported as one
                break
            if len(rows[n]) == len(header):
                units = (cell.strip(" ()[]") for cell in rows[n])
                header = [
                    f"{a} ({b})" if b.strip("-") else a for a, b in zip(header, units, strict=True)
                ]
        if not any(cell.strip() for row in head for cell in row[len(header) :]):
            header += [""] * (width - len(header))  # rows end with a delimiter
        elif len(header) == width - 1 and all(re.fullmatch("[0-9]{1,8}", row[0]) for row in head):
            header.insert(0, "")  # R and pandas number the rows, and give that column no name
        while len(header) > width and not header[-1]:
            header.pop()
    head = [(row + [""] * len(header))[: len(header)] for row in head]
    decimal = given.decimal or _decimal(head, delimiter)
    return Layout(delimiter, header, header_cells, lines[:first_row], head, decimal)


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
    sample = [line for line in content if looks_like_time(line)][-50:] or content[-50:]
    sample = content[-50:] if len(sample) < len(content[-50:]) / 2 else sample
    for delimiter in "\t;|,":
        rows = [
            split(line.strip(" \t") if delimiter == "\t" else line, delimiter) for line in sample
        ]
        if sum(len(row) > 1 for row in rows) * 2 < len(rows):
            continue
        only_in_numbers = not any(
            re.search(r"(?<![0-9]),|,(?![0-9])", line) for line in content[-50:]
        )
        if delimiter == "," and only_in_numbers and not _TIME_CELL.fullmatch(rows[-1][0].strip()):
            continue  # decimal commas, between blanks
        return delimiter
    return " "


def _header_position(
    rows: list[list[str]], is_row: list[bool], width: int, given: LogFormat
) -> int | None:
    named = {plain(each.source) for each in field_maps(given.columns).values() if each.source}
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


def _decimal(head: list[list[str]], delimiter: str) -> str | None:
    cells = [cell.strip() for row in head for cell in row]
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
