"""Chooses the column that holds the time, or the columns that hold it together."""

import re

from monitor.logs.columns.chosen import column_names, which_of
from monitor.logs.columns.guessing import likeliest_time
from monitor.logs.columns.headers import (
    is_date_alone,
    looks_like_time,
    meaning,
    plain,
    starts_with_clock,
)
from monitor.logs.questions import NotALogError
from monitor.logs.tables.table import CellTable

_OF_THE_DAY = re.compile(r" *[0-9]{1,2}:[0-9]{2}")


def time_columns(
    table: CellTable, candidates: dict[str, list[tuple[int, bool]]], needed: bool
) -> list[int]:
    named = [*candidates.get("time", ()), *candidates.get("date", ())]
    options = [n for n, _ in named] or [
        n
        for n in range(len(table.header))
        if meaning(table.header[n]) is None
        and table.mostly(n, looks_like_time)
        and (
            plain(table.header[n]) == "clock" or not table.mostly(n, lambda c: c.strip().isdigit())
        )
    ]

    def is_day(cell: str) -> bool:
        alone = is_date_alone(cell) and not starts_with_clock(cell)
        return alone or cell.strip().endswith(("T00:00:00", " 00:00:00"))

    days = [n for n, _ in candidates.get("date", ()) if not table.mostly(n, lambda c: ":" in c)]
    days += [n for n in options if n not in days and table.mostly(n, is_day)]
    clocks = [n for n in options if n not in days and table.mostly(n, starts_with_clock)]
    if days and len(options) == 1:  # the time of day may be under a header such as "Interval"
        unknown = (
            n for n, title in enumerate(table.header) if n not in days and not meaning(title)
        )
        clocks = [n for n in unknown if table.mostly(n, _OF_THE_DAY.match)][:1]
        options += clocks
    # Such as 120000, or a spreadsheet's 0.5.
    clocks += [
        n
        for n in options
        if days
        and n not in days + clocks
        and table.mostly(n, lambda cell: re.fullmatch(r"[0-9]{1,6}|0?[.,][0-9]+", cell.strip()))
    ]
    halves = [
        n
        for n in range(len(table.header))
        if table.mostly(n, lambda cell: plain(cell) in ("am", "pm"))
    ]
    if len(days) == len(clocks) == 1 and len(options) == 2:
        return [days[0], clocks[0], *halves[:1]]
    whole = [n for n in options if n not in days and n not in clocks] or clocks or days
    exact = [n for n in whole if plain(table.header[n]) == "time"]
    in_utc = [n for n in whole if "utc" in plain(table.header[n])]
    starts = [n for n in whole if re.search("start|begin", plain(table.header[n]))]
    best = next((each for each in (exact, in_utc, starts) if len(each) == 1), whole)
    if len(best) > 1:
        raise which_of(table.header, "time", best)
    if not best and needed:
        raise NotALogError(
            f"no time column is among {column_names(table.header, None)}; "
            "name it with --column time=HEADER (or its number)",
            likeliest_time(table),
        )
    return best + halves[: len(best)]


def is_by_the_minute(table: CellTable, time: list[int]) -> bool:
    """Whether its first rows lie a whole number of minutes apart, as bins do."""
    seconds, cells = set[object](), {" ".join(row[n] for n in time).strip() for row in table.head}
    for cell in cells:
        if re.fullmatch(r"[0-9]{10}(000)*", cell):
            seconds.add(int(cell[:10]) % 60)
        else:
            found = re.search(r"[0-9]:[0-9]{2}:([0-9]{2})", cell)
            seconds.add(int(found[1]) if found else 0 if looks_like_time(cell) else cell)
    on_the_quarter = all(re.search(r"(?<!:)\b[0-9]+:(00|15|30|45)\b", cell) for cell in cells)
    return len(seconds) == 1 and (len(cells) > 1 or (on_the_quarter and seconds == {0}))
