"""Summaries in the ledger, where each stream's day is kept twice.

Its *quarters* keep every quarter hour apart, so that one can be replaced or reported on. Its
*outline* is as few rows as can tell the day, and is all that most reports read. Sixteen days'
outlines share a page.
"""

from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import fields
from typing import TypeVar

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.periods import moment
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
    second_of,
    stream_of,
)
from monitor.store.connection import DamagedStoreError
from monitor.store.database import Database
from monitor.store.notices import UNREADABLE_PAGE, write_notices
from monitor.store.pages import OUTLINES, QUARTERS, day_starts, places_of, rounded
from monitor.store.sums import spans_of

T = TypeVar("T")

ALL = tuple(field.name for field in fields(Summary))
STATISTICS = ("bins", "grades", "fades")
IN_QUARTERS = QUARTERS.names
OUTLINED = OUTLINES.names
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


class _NewDamageError(DamagedStoreError):
    pass


class Days:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger
        self.unreadable: dict[int, Notice] = {}
        """By their keys, the days whose quarters were found damaged. They read as empty."""

    def outlines(self, ranges: Steps, tables: Sequence[str] = OUTLINED) -> Summary:
        """Of the whole days that some ranges touch."""
        return self._outline_pages(ranges, tables).within(rounded(ranges, DAY_S))

    def quarters(self, ranges: Steps, tables: Sequence[str] = IN_QUARTERS) -> Summary:
        names = [name for name in tables if name in IN_QUARTERS]
        quarters, damaged = QUARTERS.read(self._ledger, names, ranges)
        if new := self._note(damaged):
            raise _NewDamageError(self._ledger.path, f"{new[0]} fails its checksum")
        return quarters

    def stored(self, ranges: Steps) -> Ints:
        """The keys at which those days start that some ranges touch, and that have a page."""
        return QUARTERS.stored(self._ledger, ranges)

    def is_whole(self, day: int) -> bool:
        """Whether every stream's page of a day is."""
        self._note(damaged := QUARTERS.damaged(self._ledger, day))
        return not len(damaged)

    def count(self, stream: int) -> int:
        return int(self._ledger.value("SELECT count(*) FROM quarters WHERE stream = ?", stream))

    def last_before(self, stream: int, day: int) -> int | None:
        """The stream's last judged second before a day, or an earlier one if its page is damaged."""
        smallest = ["errored"]
        sql = (
            f"SELECT {', '.join(QUARTERS.selection(smallest))} FROM quarters "
            "WHERE stream = ? AND day < ? AND last IS NOT NULL ORDER BY day DESC LIMIT 1"
        )
        while rows := self._ledger.rows(sql, stream, day):
            _, found, last, _ = rows[0]
            if QUARTERS.is_whole(rows[0], smallest):
                return int(last)
            self._ledger.confirm("quarters", (stream, stream))
            day = found
        return None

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
        """Drops the rows that start in some ranges, and adds others.

        A damaged page stays as it is, with a notice, until it is rebuilt from the samples.
        """
        touched = distinct(self.stored(replaced), days_of(new))
        for first in range(0, len(touched), _DAYS_AT_ONCE):
            days = touched[first : first + _DAYS_AT_ONCE]
            old, damaged = QUARTERS.read(self._ledger, IN_QUARTERS, whole_days(days))
            self._note(damaged)
            days = days[~np.isin(days, damaged)]
            summary = Summary.join([old.outside(replaced), new.within(whole_days(days))])
            quarters = summary.merged(QUARTER_S)
            self.write_quarters(days, quarters)
            self._outline(days, quarters)
        if self.unreadable:
            # Their outlines no longer follow them.
            near = rounded(whole_days(touched), OUTLINES.period_s)
            write_notices(self._ledger, (n for day, n in self.unreadable.items() if near.at(day)))

    def write_quarters(self, days: Ints, quarters: Summary) -> None:
        ends = np.append(-1, only_judged(quarters.runs)["last"])
        newest = ends[np.searchsorted(ends, days + DAY_S) - 1]
        last = np.where(newest >= days, second_of(newest), None).tolist()  # type: ignore[call-overload]
        QUARTERS.write(self._ledger, quarters, days, last)

    def outline_anew(self, ranges: Steps) -> None:
        if len(days := self.stored(ranges)):
            self._outline(days, self.quarters(ranges))

    def expired(self, streams: Iterable[int]) -> Steps:
        """The days whose summary stands, but whose samples have left the archive."""
        ascending = distinct(list(streams))
        self._ledger.confirm("expired", ascending)
        sql = "SELECT stream, day FROM expired WHERE stream BETWEEN ? AND ? ORDER BY stream, day"
        return whole_days(day_starts(self._ledger.rows_for_each(sql, spans_of(ascending))))

    def expire(self, day: int) -> None:
        self._ledger.rows(
            "INSERT OR IGNORE INTO expired SELECT stream, day FROM quarters WHERE day = ?", day
        )

    def mark_expired(self, days: Ints) -> None:
        self._ledger.each("INSERT OR IGNORE INTO expired VALUES (?, ?)", places_of(days))

    def unexpire(self, days: Ints) -> None:
        self._ledger.each("DELETE FROM expired WHERE stream = ? AND day = ?", places_of(days))

    def despite_damage(self, read: Callable[[], T]) -> T:
        """Reads again whenever a damaged page is first met. So `read` must heed `unreadable`."""
        while True:
            with suppress(_NewDamageError):
                return read()

    def _outline(self, days: Ints, quarters: Summary) -> None:
        mask = whole_days(days)
        others = self.despite_damage(lambda: self._outline_pages(mask, OUTLINED)).outside(mask)
        OUTLINES.write(
            self._ledger,
            Summary.join([others, _outlined(quarters)]),
            distinct(floor_to(days, OUTLINES.period_s)),
        )

    def _outline_pages(self, ranges: Steps, tables: Sequence[str]) -> Summary:
        outlines, damaged = OUTLINES.read(self._ledger, tables, ranges)
        if not len(damaged):
            return outlines
        self._ledger.survived.add(f"{self._ledger.path}: an outline is damaged; its days are used")
        anew = _outlined(self.quarters(Steps.ranges(damaged, damaged + OUTLINES.period_s)))
        return Summary.join([outlines, Summary(**{name: getattr(anew, name) for name in tables})])

    def _note(self, damaged: Ints) -> list[str]:
        """Describes those days that were not known to be unreadable."""
        new = []
        for day in (day for day in damaged.tolist() if day not in self.unreadable):
            self.unreadable[day] = unreadable_day(int(stream_of(day)), int(second_of(day)))
            new.append(page_name(self._ledger, day))
            self._ledger.survived.add(f"{self._ledger.path}: {new[-1]} is damaged")
        return new


def unreadable_day(stream: int, start: int) -> Notice:
    detail = "this day's page is damaged, so its figures may be missing"
    return Notice("damaged_page", UNREADABLE_PAGE, stream, start, start + DAY_S, detail)


def page_name(ledger: Database, day: int) -> str:
    stream = int(stream_of(day))
    names = ledger.rows("SELECT link, direction FROM streams WHERE id = ?", stream)
    name = StreamName(*names[0]) if names else f"stream {stream}"
    return f"the page of {name} for {moment(int(second_of(day))):%Y-%m-%d}"


def _outlined(quarters: Summary) -> Summary:
    return quarters.merged(DAY_S).thinned(DAY_S)
