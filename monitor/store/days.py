"""Summaries in the ledger, where each stream's day is kept twice.

Its *quarters* keep every quarter hour apart, so that one can be replaced or reported on. Its
*outline* is as few rows as can tell the day, and is all that most reports read. Sixteen days'
outlines share a page.
"""

from collections.abc import Iterable, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.summary import Summary, keys_of
from monitor.accounting.steps import (
    DAY_S,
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
STATISTICS = ("bins", "grades", "fades")
IN_QUARTERS = ("runs", *STATISTICS, "errored")
OUTLINED = ("runs", *STATISTICS, "lone_severe")
_PAGE_S = {"quarters": DAY_S, "outlines": 16 * DAY_S}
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


class Days:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def outlines(self, ranges: Steps, tables: Sequence[str] = OUTLINED) -> Summary:
        """Of the whole days that some ranges touch."""
        return self._read("outlines", tables, ranges).within(_rounded(ranges, DAY_S))

    def quarters(self, ranges: Steps, tables: Sequence[str] = IN_QUARTERS) -> Summary:
        return self._read("quarters", [name for name in tables if name in IN_QUARTERS], ranges)

    def stored(self, ranges: Steps) -> Ints:
        """The keys at which those days start that some ranges touch, and that have a page."""
        return _keys(self._rows("quarters", (), ranges))

    def count(self, stream: int) -> int:
        return int(self._ledger.value("SELECT count(*) FROM quarters WHERE stream = ?", stream))

    def last_before(self, stream: int, day: int) -> int | None:
        """The stream's last judged second before a day."""
        last: int | None = self._ledger.value(
            "SELECT last FROM quarters WHERE stream = ? AND day < ? AND last IS NOT NULL "
            "ORDER BY day DESC LIMIT 1",
            stream,
            day,
        )
        return last

    def revision(self) -> int:
        return int(self._ledger.value("SELECT coalesce(max(revision), 0) FROM quarters"))

    def changed_since(self, revision: int, only: Ints | None) -> dict[int, int]:
        """For each stream with a page written since, the earliest such day."""
        sql = "SELECT stream, min(day) FROM quarters {} WHERE revision > ? {} GROUP BY stream"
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
            quarters = summary.merged(QUARTER_S)
            ends = np.append(-1, only_judged(quarters.runs)["last"])
            newest = ends[np.searchsorted(ends, days + DAY_S) - 1]
            last = np.where(newest >= days, second_of(newest), None).tolist()  # type: ignore[call-overload]
            self._write("quarters", IN_QUARTERS, quarters, days, last=last)
            others = self._read("outlines", OUTLINED, mask).outside(mask)
            outlines = Summary.join([others, quarters.merged(DAY_S).thinned(DAY_S)])
            self._write(
                "outlines", OUTLINED, outlines, distinct(floor_to(days, _PAGE_S["outlines"]))
            )

    def expired(self, streams: Iterable[int]) -> Steps:
        """The days whose summary stands, but whose samples have left the archive."""
        sql = "SELECT stream, day FROM expired WHERE stream = ? ORDER BY day"
        return whole_days(
            _keys([row for n in sorted(streams) for row in self._ledger.rows(sql, n)])
        )

    def expire(self, day: int) -> None:
        self._ledger.rows(
            "INSERT OR IGNORE INTO expired SELECT stream, day FROM quarters WHERE day = ?", day
        )

    def mark_expired(self, days: Ints) -> None:
        rows = zip(stream_of(days).tolist(), (second_of(days) // DAY_S).tolist(), strict=True)
        self._ledger.each("INSERT OR IGNORE INTO expired VALUES (?, ?)", rows)

    def _write(
        self, table: str, names: Sequence[str], summary: Summary, starts: Ints, **more: list[Any]
    ) -> None:
        columns = {
            "stream": stream_of(starts).tolist(),
            "day": (second_of(starts) // DAY_S).tolist(),
            **more,
        }
        columns |= {
            name: pages_of(getattr(summary, name), starts, _PAGE_S[table]) for name in names
        }
        sql = f"INSERT OR REPLACE INTO {table} ({', '.join(columns)}) VALUES ({', '.join('?' * len(columns))})"
        self._ledger.each(sql, zip(*columns.values(), strict=True))

    def _rows(self, table: str, columns: Sequence[str], ranges: Steps) -> list[Any]:
        start, end = _rounded(ranges, _PAGE_S[table]).where()
        sql = (
            f"SELECT {', '.join(('stream', 'day', *columns))} FROM {table} "
            "WHERE stream = ? AND day BETWEEN ? AND ? ORDER BY day"
        )
        asked = np.stack(
            [stream_of(start), second_of(start) // DAY_S, second_of(end - 1) // DAY_S], axis=1
        )
        return self._ledger.rows_for_each(sql, asked.tolist())

    def _read(self, table: str, names: Sequence[str], ranges: Steps) -> Summary:
        rows, blank = self._rows(table, names, ranges), Summary()
        starts = _keys(rows)
        try:
            return Summary(
                **{
                    name: rows_in([row[place] for row in rows], starts, getattr(blank, name))
                    for place, name in enumerate(names, 2)
                }
            )
        except DamageError as error:
            raise self._ledger.damaged(error) from None


def _rounded(ranges: Steps, period_s: int) -> Steps:
    start, end = ranges.where()
    return Steps.union(floor_to(start, period_s), floor_to(end - 1, period_s) + period_s)


def _keys(rows: list[Any]) -> Ints:
    return key([row[0] for row in rows], ints([row[1] for row in rows]) * DAY_S)
