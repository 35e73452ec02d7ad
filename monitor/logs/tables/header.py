"""Finds a table's header among its opening rows, and fits it to the rows below."""

import re

from monitor.config.mappings import LogFormat
from monitor.logs.columns.headers import (
    is_date_alone,
    looks_like_time,
    meaning,
    plain,
    role_of,
    starts_with_clock,
)
from monitor.logs.tables.odd_rows import MARK
from monitor.logs.tables.splitting import is_comment, split


def header_position(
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


def aligned_header(line: str, row: list[str]) -> list[str]:
    """A header between blanks, whose names and whose rows' times may hold blanks themselves."""
    line = line.lstrip("#/ ").strip()
    by_word = split(line, " ") if '"' in line else re.findall(r"\S+(?: +[(\[][^)\]]*[)\]])?", line)
    dated = [
        n for n in range(len(row) - 1) if is_date_alone(row[n]) and starts_with_clock(row[n + 1])
    ]
    options = []
    for names in (by_word, re.split(r"\s{2,}|\t", line)):
        roles = [role_of(name) for name in names]
        if dated and "time" in roles and "date" not in roles:
            at = roles.index("time")
            names = [*names[:at], "date", *names[at:]]
        options.append(names)
    return min(options, key=lambda names: (len(names) != len(row), len(names) != len(row) - 1))


def with_units(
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


def fitted_header(header: list[str], whole: list[list[str]], width: int) -> list[str]:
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


def _is_units(cells: list[str]) -> bool:
    unit = r"[-=_ ]*|[(\[].*[)\]]|db\w*|pw0?|%|s|ms|utc|gmt|local|ratio|bool\w*|units?|count|flag"
    return all(
        re.fullmatch(rf"{unit}|[-ymdhs:/. tz]+|iso.*|0/1|1/0|text|string|float|int", plain(cell))
        for cell in cells
    ) or any(re.fullmatch(r"[(\[]?db\w*[)\]]?", plain(cell)) for cell in cells)
