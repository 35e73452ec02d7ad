"""Fetches a range of time in pages, into a temporary log."""

import csv
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S
from monitor.errors import InputError
from monitor.logs.files.log_file import LogFile
from monitor.logs.servers.queries import Query
from monitor.logs.tables.answers import PartialAnswerError, Points
from monitor.times import NS

LEAD_S = 600
"""Fetched on either side, so that an outage across the range's edge is known as one."""

_FIRST_PAGE_S = 900
_POINTS_IN_A_PAGE = 100_000


@contextmanager
def fetched(
    name: str, query: Query, start: int, end: int, note: Callable[[str], None]
) -> Iterator[list[LogFile]]:
    """The log is read several times, and the server is asked only once."""
    with tempfile.NamedTemporaryFile(
        "w", encoding="utf-8", errors="replace", prefix="satlink-"
    ) as file:
        writer, count, first, last = csv.writer(file, lineterminator="\n"), 0, end, start
        try:
            writer.writerow(("time", "series", "value"))
            for series, points in _pages(name, query, start, end):
                writer.writerows((time, series, _one_line(value)) for time, value in points)
                count += len(points)
                first, last = min(first, points[0][0] // NS), max(last, points[-1][0] // NS)
            file.flush()
        except OSError as error:
            raise InputError(
                f"cannot keep what was fetched in {file.name}: {error.strerror}"
            ) from None
        if not count:
            raise InputError(f"{name} has no such samples from {iso(start)} to {iso(end)}")
        note(f"{name}: fetched {count:,} values, from {iso(first)} to {iso(last)}")
        path = Path(file.name)
        yield [LogFile(name, path.stat().st_size, lambda: path.open("rb"))]


def _one_line(value: object) -> object:
    return " ".join(value.splitlines()) if isinstance(value, str) else value


def _pages(name: str, query: Query, start: int, end: int) -> Iterator[Points]:
    page_s, longest_s = _FIRST_PAGE_S, DAY_S
    while start < end:
        stop = min(start + page_s, end)
        try:
            series = query(start, stop)
        except InputError as error:
            if isinstance(error, PartialAnswerError) and stop - start > 1:
                page_s = longest_s = (stop - start) // 2
                continue
            raise InputError(
                f"{name}, asked for {iso(start)} to {iso(stop)}: {error}. "
                "No figures are given from a part of the history"
            ) from None
        yield from (each for each in series if each.points)
        count = sum(len(each.points) for each in series)
        page_s = max(1, min(page_s * _POINTS_IN_A_PAGE // max(count, 1), 4 * page_s, longest_s))
        start, longest_s = stop, min(longest_s + longest_s // 8 + 1, DAY_S)
