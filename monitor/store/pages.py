"""The ledger's rows of pages. Each page's checksum also covers its place, so none can be misfiled."""

import zlib
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    Ints,
    Steps,
    distinct,
    floor_to,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.store.database import Database
from monitor.store.packing import DamageError, has_checksum, pages_of, rows_in, with_checksum

_LARGEST = 2**28, END_OF_TIME // DAY_S  # stream and day


class Pages:
    """One table of them. A row's place is its stream, its day and any `more` columns."""

    def __init__(
        self, table: str, period_s: int, more: Sequence[str], names: Sequence[str]
    ) -> None:
        """`more` and `names` are in the order of the table's columns."""
        self.table, self.period_s, self.names = table, period_s, tuple(names)
        self._place = ("stream", "day", *more)
        self.columns = ("revision", *self._place, *names)

    def stored(self, ledger: Database, ranges: Steps) -> Ints:
        """The keys at which those rows start that some ranges touch."""
        return day_starts(self._rows(ledger, ("stream", "day"), ranges))

    def read(self, ledger: Database, names: Sequence[str], ranges: Steps) -> tuple[Summary, Ints]:
        """Of the rows that some ranges touch; and the keys of those that are damaged, and left out."""
        rows, damaged = list[Any](), list[Any]()
        for row in self._rows(ledger, self.selection(names), ranges):
            (rows if self.is_whole(row, names) else damaged).append(row)
        starts, blank = day_starts(rows), Summary()
        try:
            tables = {
                name: rows_in([row[place][:-4] for row in rows], starts, getattr(blank, name))
                for place, name in enumerate(names, len(self._place))
            }
        except DamageError as error:
            raise ledger.damaged(error) from None
        return Summary(**tables), day_starts(damaged)

    def write(self, ledger: Database, summary: Summary, starts: Ints, *more: list[Any]) -> None:
        places = [(*place, *rest) for place, *rest in zip(places_of(starts), *more, strict=True)]
        pages = (pages_of(getattr(summary, name), starts, self.period_s) for name in self.names)
        self.insert(
            ledger, (self.row(place, own) for place, *own in zip(places, *pages, strict=True))
        )

    def row(self, place: Sequence[Any], pages: Sequence[bytes]) -> tuple[Any, ...]:
        return *place, *map(with_checksum, pages, self._seeds(place, self.names))

    def insert(self, ledger: Database, rows: Iterator[Sequence[Any]]) -> None:
        """Whole rows, but for their revisions."""
        columns = self.columns[1:]
        marks = ", ".join("?" * len(columns))
        ledger.each(
            f"INSERT OR REPLACE INTO {self.table} ({', '.join(columns)}) VALUES ({marks})", rows
        )

    def damaged(self, ledger: Database, day: int | None = None) -> Ints:
        """The keys of all such rows, or of one day's."""
        sql = f"SELECT {', '.join(self.selection(self.names))} FROM {self.table}"
        rows = ledger.scan(sql) if day is None else ledger.scan(f"{sql} WHERE day = ?", day)
        places = [row[:2] for row in rows if not self.is_whole(row, self.names)]
        if any(
            type(n) is not int or not 0 <= n <= most
            for p in places
            for n, most in zip(p, _LARGEST, strict=True)
        ):
            raise ledger.damaged(f"a row of its {self.table} has no place")
        return distinct(day_starts(places))

    def selection(self, names: Sequence[str]) -> tuple[str, ...]:
        """The columns that `is_whole` needs."""
        return *self._place, *(f"CAST({name} AS BLOB)" for name in names)

    def is_whole(self, row: Sequence[Any], names: Sequence[str]) -> bool:
        place, pages = row[: len(self._place)], row[len(self._place) :]
        return all(
            isinstance(page, bytes) and has_checksum(page, seed)
            for page, seed in zip(pages, self._seeds(place, names), strict=True)
        )

    def _seeds(self, place: Sequence[Any], names: Sequence[str]) -> list[int]:
        seed = zlib.crc32(repr(tuple(place)).encode())
        return [seed ^ self.names.index(name) for name in names]

    def _rows(self, ledger: Database, columns: Sequence[str], ranges: Steps) -> list[Any]:
        start, end = rounded(ranges, self.period_s).where()
        if not len(start):
            return []
        ledger.confirm(self.table, distinct(stream_of(start)))
        sql = (
            f"SELECT {', '.join(columns)} FROM {self.table} "
            "WHERE stream = ? AND day BETWEEN ? AND ? ORDER BY day"
        )
        asked = np.stack(
            [stream_of(start), second_of(start) // DAY_S, second_of(end - 1) // DAY_S], axis=1
        )
        return ledger.rows_for_each(sql, asked.tolist())


QUARTERS = Pages(
    "quarters", DAY_S, ["last"], ["errored", "runs", "bins", "grades", "fades", "worst"]
)
OUTLINES = Pages("outlines", 16 * DAY_S, [], ["runs", "bins", "grades", "fades", "lone_severe"])


def rounded(ranges: Steps, period_s: int) -> Steps:
    start, end = ranges.where()
    return Steps.union(floor_to(start, period_s), floor_to(end - 1, period_s) + period_s)


def places_of(days: Ints) -> list[tuple[int, int]]:
    """The stream and the day of each key."""
    return list(zip(stream_of(days).tolist(), (second_of(days) // DAY_S).tolist(), strict=True))


def day_starts(rows: Sequence[Sequence[Any]]) -> Ints:
    """The keys, for rows that begin with a stream and a day."""
    return key([row[0] for row in rows], ints([row[1] for row in rows]) * DAY_S)
