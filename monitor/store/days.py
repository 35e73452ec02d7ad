"""Summaries in the ledger, a page for each stream and UTC day.

Each day is there twice. Its *outline* is as few rows as can tell it, and is all that most reports
read. Its *quarters* keep every quarter hour apart, so that one can be replaced or reported on.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.summary import Summary, keys_of
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    QUARTER_S,
    Ints,
    Steps,
    counting,
    distinct,
    floor_to,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.store.database import Database
from monitor.store.packing import DamageError, pages_of, rows_in

ALL = tuple(field.name for field in fields(Summary))
OUTLINED = ALL[:-1]
STATISTICS = OUTLINED[1:]
WRITE_QUARTERS = (
    f"INSERT OR REPLACE INTO quarters (stream, day, {', '.join(ALL)}) VALUES (?, ?, ?, ?, ?, ?, ?)"
)
WRITE_OUTLINES = (
    f"INSERT OR REPLACE INTO outlines (stream, day, last, {', '.join(OUTLINED)}) "
    "VALUES (?, ?, ?, ?, ?, ?, ?)"
)
_DAYS_AT_ONCE = 500


def day_keys(ranges: Steps) -> Ints:
    """The key at which each UTC day starts that some bounded ranges touch."""
    start, end = ranges.where()
    first = floor_to(start, DAY_S)
    counts = (end - 1 - first) // DAY_S + 1
    return distinct(np.repeat(first, counts) + counting(counts) * DAY_S)


def days_of(summary: Summary) -> Ints:
    return distinct(np.concatenate([floor_to(keys_of(rows), DAY_S) for rows in summary.tables]))


def whole_days(days: Ints) -> Steps:
    return Steps.ranges(days, days + DAY_S)


def page_rows(summary: Summary, days: Ints) -> tuple[list[Any], list[Any]]:
    """The rows of both tables for some days."""
    quarters = summary.merged(QUARTER_S)
    outline = quarters.merged(DAY_S)
    place = stream_of(days).tolist(), (second_of(days) // DAY_S).tolist()
    ends = np.append(-1, only_judged(outline.runs)["last"])
    newest = ends[np.searchsorted(ends, days + DAY_S) - 1]
    last = [
        int(second_of(each)) if each >= day else None
        for each, day in zip(newest.tolist(), days.tolist(), strict=True)
    ]
    return (
        list(zip(*place, *(pages_of(rows, days, True) for rows in quarters.tables), strict=True)),
        list(
            zip(
                *place,
                last,
                *(pages_of(rows, days, False) for rows in outline.tables[:-1]),
                strict=True,
            )
        ),
    )


class Days:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def outlines(self, ranges: Steps, tables: Sequence[str] = OUTLINED) -> Summary:
        """Of the whole days that some ranges touch."""
        return self._summary(self._rows("outlines", tables, ranges), tables, by_planes=False)

    def quarters(self, ranges: Steps, tables: Sequence[str] = ALL) -> Summary:
        return self._summary(self._rows("quarters", tables, ranges), tables, by_planes=True)

    def stored(self, ranges: Steps) -> Ints:
        """The keys at which those days start that some ranges touch, and that have a page."""
        return _keys(self._rows("outlines", (), ranges))

    def last_before(self, stream: int, day: int) -> int | None:
        """The stream's last judged second before a day."""
        last: int | None = self._ledger.value(
            "SELECT last FROM outlines WHERE stream = ? AND day < ? AND last IS NOT NULL "
            "ORDER BY day DESC LIMIT 1",
            stream,
            day,
        )
        return last

    def revision(self) -> int:
        return int(self._ledger.value("SELECT coalesce(max(revision), 0) FROM outlines"))

    def changed_since(self, revision: int, only: Ints | None) -> dict[int, int]:
        """For each stream with a page written since, the earliest such day."""
        sql = "SELECT stream, min(day) FROM outlines {} WHERE revision > ? {} GROUP BY stream"
        if only is None:
            return dict(
                self._ledger.rows(sql.format("NOT INDEXED" if revision else "", ""), revision)
            )
        asked = ((revision, stream) for stream in only.tolist())
        return dict(self._ledger.rows_for_each(sql.format("", "AND stream = ?"), asked))

    def splice(self, replaced: Steps, new: Summary) -> None:
        """Drops the rows that start in some ranges, and adds others."""
        touched = distinct(self.stored(replaced), days_of(new))
        for first in range(0, len(touched), _DAYS_AT_ONCE):
            days = touched[first : first + _DAYS_AT_ONCE]
            mask = whole_days(days)
            summary = Summary.join([self.quarters(mask).outside(replaced), new.within(mask)])
            for sql, rows in zip(
                (WRITE_QUARTERS, WRITE_OUTLINES), page_rows(summary, days), strict=True
            ):
                self._ledger.each(sql, rows)

    def expired(self, streams: Iterable[int]) -> Steps:
        """The days whose summary stands, but whose samples have left the archive."""
        sql = "SELECT stream, day FROM expired WHERE stream = ? ORDER BY day"
        return whole_days(
            _keys([row for n in sorted(streams) for row in self._ledger.rows(sql, n)])
        )

    def expire(self, day: int) -> None:
        self._ledger.rows(
            "INSERT OR IGNORE INTO expired SELECT stream, day FROM outlines WHERE day = ?", day
        )

    def mark_expired(self, days: Ints) -> None:
        rows = zip(stream_of(days).tolist(), (second_of(days) // DAY_S).tolist(), strict=True)
        self._ledger.each("INSERT OR IGNORE INTO expired VALUES (?, ?)", rows)

    def _rows(self, table: str, columns: Sequence[str], ranges: Steps) -> list[Any]:
        start, end = ranges.where()
        start, end = Steps.union(
            floor_to(start, DAY_S),
            np.minimum(floor_to(end - 1, DAY_S) + DAY_S, key(stream_of(start), END_OF_TIME)),
        ).where()
        sql = (
            f"SELECT {', '.join(('stream', 'day', *columns))} FROM {table} "
            "WHERE stream = ? AND day BETWEEN ? AND ? ORDER BY day"
        )
        asked = np.stack(
            [stream_of(start), second_of(start) // DAY_S, second_of(end - 1) // DAY_S], axis=1
        )
        return self._ledger.rows_for_each(sql, asked.tolist())

    def _summary(self, rows: list[Any], tables: Sequence[str], by_planes: bool) -> Summary:
        days, blank = _keys(rows), Summary()
        try:
            return Summary(
                **{
                    name: rows_in(
                        [row[place] for row in rows], days, getattr(blank, name), by_planes
                    )
                    for place, name in enumerate(tables, 2)
                }
            )
        except DamageError as error:
            raise self._ledger.damaged(error) from None


def _keys(rows: list[Any]) -> Ints:
    return key([row[0] for row in rows], ints([row[1] for row in rows]) * DAY_S)
