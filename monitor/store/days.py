"""Runs in the ledger: one compressed page for each stream and UTC day."""

import zlib
from collections.abc import Iterable

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import RUN, join, ordered_runs
from monitor.accounting.steps import DAY_S, Ints, Steps, Table, ints, key, second_of, stream_of
from monitor.store.database import Database


def spliced(old: Table, replaced: Steps, new: Table, schedule: RuleSchedule) -> Table:
    if replaced.values.any():
        old = old[replaced.at(old["first"]) == 0]
    return join([old, new], schedule)


def day_keys(ranges: Steps) -> Ints:
    """The key at which each UTC day starts that the ranges touch."""
    start, end = ranges.where()
    first = start - second_of(start) % DAY_S
    counts = (end - 1 - first) // DAY_S + 1
    within = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
    return np.unique(np.repeat(first, counts) + within * DAY_S)


def days_touched(replaced: Steps, new: Table) -> Ints:
    return ints(np.union1d(day_keys(replaced), new["first"] - second_of(new["first"]) % DAY_S))


def _places(starts: Ints) -> list[tuple[int, int]]:
    return list(zip(stream_of(starts).tolist(), (second_of(starts) // DAY_S).tolist(), strict=True))


class Days:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def of_stream(self, stream: int, since_day: int = 0) -> Table:
        sql = "SELECT runs FROM pages WHERE stream = ? AND day >= ? ORDER BY day"
        return self._decoded(self._ledger.rows(sql, stream, since_day))

    def on_days(self, starts: Ints) -> Table:
        """The runs of the days that start at these ascending keys."""
        sql = "SELECT runs FROM pages WHERE stream = ? AND day = ?"
        return self._decoded(
            row for place in _places(starts) for row in self._ledger.rows(sql, *place)
        )

    def since(self, day: int) -> Table:
        """Every stream's runs from a day on."""
        sql = "SELECT runs FROM pages INDEXED BY pages_by_day WHERE day >= ? ORDER BY stream, day"
        return self._decoded(self._ledger.rows(sql, day))

    def last_before(self, stream: int, day: int) -> int | None:
        """The stream's last sampled second before a day."""
        last: int | None = self._ledger.value(
            "SELECT last FROM pages WHERE stream = ? AND day < ? AND last IS NOT NULL "
            "ORDER BY day DESC LIMIT 1",
            stream,
            day,
        )
        return last

    def revision(self) -> int:
        return int(self._ledger.value("SELECT coalesce(max(revision), 0) FROM pages"))

    def changed_since(self, revision: int) -> dict[int, int]:
        """For each stream with a page written since, the earliest such day."""
        sql = "SELECT stream, min(day) FROM pages {} WHERE revision > ? GROUP BY stream"
        return dict(self._ledger.rows(sql.format("NOT INDEXED" if revision else ""), revision))

    def splice(self, replaced: Steps, new: Table, schedule: RuleSchedule) -> None:
        """Drops the runs in some ranges, and adds others."""
        starts = days_touched(replaced, new)
        places = _places(starts)
        sql = "SELECT runs FROM pages WHERE stream = ? AND day = ?"
        stored = [self._ledger.rows(sql, *place) for place in places]
        runs = spliced(
            self._decoded(row for rows in stored for row in rows), replaced, new, schedule
        )
        first = np.ascontiguousarray(runs["first"])
        low, high = np.searchsorted(first, starts), np.searchsorted(first, starts + DAY_S)
        last = second_of(runs["last"])
        self._ledger.each(
            "INSERT OR REPLACE INTO pages (stream, day, last, runs) VALUES (?, ?, ?, ?)",
            (
                (*place, int(last[b - 1]) if a < b else None, _encoded(runs[a:b]))
                for place, was, a, b in zip(
                    places, stored, low.tolist(), high.tolist(), strict=True
                )
                if was or a < b
            ),
        )

    def expired(self, streams: Iterable[int]) -> Steps:
        """The days whose runs stand, but whose samples have left the archive."""
        sql = "SELECT stream, day FROM expired WHERE stream = ?"
        days = ints([row for stream in streams for row in self._ledger.rows(sql, stream)]).reshape(
            -1, 2
        )
        starts = key(days[:, 0], days[:, 1] * DAY_S)
        return Steps.union(starts, starts + DAY_S)

    def expire(self, day: int) -> None:
        self._ledger.rows(
            "INSERT OR IGNORE INTO expired SELECT stream, day FROM pages WHERE day = ?", day
        )

    def mark_expired(self, stream: int, days: Iterable[int]) -> None:
        self._ledger.each(
            "INSERT OR IGNORE INTO expired VALUES (?, ?)", ((stream, day) for day in days)
        )

    def _decoded(self, rows: Iterable[tuple[bytes]]) -> Table:
        try:
            planes = [
                np.frombuffer(zlib.decompress(blob), np.uint8).reshape(RUN.itemsize, -1)
                for (blob,) in rows
            ]
        except (zlib.error, ValueError) as error:
            raise self._ledger.damaged(f"a page of runs: {error}") from None
        if not planes:
            return ordered_runs([])
        return np.ascontiguousarray(np.concatenate(planes, axis=1).T).view(RUN).ravel()


def _encoded(runs: Table) -> bytes:
    # With each byte of the records in a row of its own, the slowly changing ones all but vanish.
    return zlib.compress(runs.view(np.uint8).reshape(-1, RUN.itemsize).T.tobytes(), 1)
