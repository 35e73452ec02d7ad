"""Notices on disk, and which sources have fed which streams. Journal and ledger both hold them."""

from collections.abc import Collection, Iterable
from typing import Any, NamedTuple

import numpy as np

from monitor.accounting.notices import Notice, NoticeKind
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.steps import DAY_S, Ints, Steps, distinct, ints, key, second_of, stream_of
from monitor.store.database import Database
from monitor.store.sums import spans_of

Feed = tuple[int, str]
"""A stream, and the label of a source that has given it samples."""

# The sources of notices that a repair may settle.
UNREADABLE_PAGE, UNJUDGED = "the ledger", "the archive"

_WHOLE_SOURCE = 0  # no stream has this number
_NEAR_S = 3600
_WRITE_NOTED = (
    "INSERT OR REPLACE INTO notices (kind, source, stream, start, end, detail, noted) "
    "VALUES (?, ?, ?, ?, ?, ?, ?)"
)


def notices_over(ranges: Steps, kind: NoticeKind, source: str, detail: str) -> list[Notice]:
    start, end = Steps.union(*ranges.where()).where()
    bounds = zip(
        *(each.tolist() for each in (stream_of(start), second_of(start), second_of(end))),
        strict=True,
    )
    return [Notice(kind, source, stream, low, high, detail) for stream, low, high in bounds]


def divided_in_proportion(quarters: Steps, damaged_days: Collection[int]) -> list[Notice]:
    """For those of some quarter hours that a report cuts, and whose samples damage has taken."""
    streams = distinct(stream_of(quarters.where()[0]))
    days = key(streams[:, None], ints(list(damaged_days)) * DAY_S)
    detail = (
        "the samples cannot be read, so fades and block errors are divided in proportion where an "
        "entry or a period cuts this time. Availability and outages are exact"
    )
    cut = quarters.within(Steps.union(days, days + DAY_S))
    return notices_over(cut, "lost_detail", "damaged archive", detail)


def clear_sky_not_learnt(days: Ints, schedule: RuleSchedule) -> list[Notice]:
    """For those of some days, by their keys, that follow an automatic clear-sky level."""
    if not len(days):
        return []
    automatic = days[np.broadcast_to(schedule.at(days)["finds_clear_sky"] == 1, days.shape)]
    detail = "the samples cannot be read, so the day keeps the clear-sky level that it had then"
    ranges = Steps.union(automatic, automatic + DAY_S)
    return notices_over(ranges, "lost_detail", UNJUDGED, detail)


def write_notices(
    database: Database, notices: Iterable[Notice], feeds: Iterable[Feed] = ()
) -> None:
    database.each(
        "INSERT OR REPLACE INTO notices (kind, source, stream, start, end, detail) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        (notice._replace(stream=notice.stream or _WHOLE_SOURCE) for notice in notices),
    )
    database.each("INSERT OR IGNORE INTO feeds VALUES (?, ?)", feeds)


class NotedNotice(NamedTuple):
    notice: Notice
    noted: int  # when it was last written


def noted_notices(database: Database, only: Ints | None = None) -> list[NotedNotice]:
    streams = None if only is None else distinct([_WHOLE_SOURCE], only)
    columns = "id, kind, source, nullif(stream, 0), start, end, detail, noted"
    rows = sorted(_of_streams(database, "notices", columns, streams))
    return [NotedNotice(Notice(*row[1:-1]), row[-1]) for row in rows]


def read_feeds(database: Database, only: Ints | None = None) -> list[Feed]:
    return _of_streams(database, "feeds", "stream, source", only)


def _of_streams(database: Database, table: str, columns: str, only: Ints | None) -> list[Any]:
    database.confirm(table, only)
    sql = f"SELECT {columns} FROM {table} WHERE stream BETWEEN ? AND ?"
    return database.rows_for_each(sql, spans_of(only))


def extend_notices(database: Database, notices: Iterable[Notice], now: int) -> list[Notice]:
    """Writes each as one with any like it that lie near. Gives those that have none."""
    new = []
    for notice in notices:
        near = (
            "FROM notices WHERE stream = ? AND kind = ? AND source = ? AND start <= ? AND end >= ?"
        )
        values = (
            notice.stream,
            notice.kind,
            notice.source,
            notice.end + _NEAR_S,
            notice.start - _NEAR_S,
        )
        ((start, end),) = database.rows(f"SELECT min(start), max(end) {near}", *values)
        database.rows(f"DELETE {near}", *values)
        if start is None:
            new.append(notice)
        else:
            notice = notice._replace(start=min(start, notice.start), end=max(end, notice.end))
        database.rows(_WRITE_NOTED, *notice, now)
    return new


def settle_unjudged(ledger: Database, judged: Steps) -> None:
    """Drops the notices of samples that were set aside, where all their time has been judged anew."""
    start, end = judged.where()
    ledger.each(
        "DELETE FROM notices WHERE stream = ? AND source = ? AND start >= ? AND end <= ?",
        (
            (int(stream_of(low)), UNJUDGED, int(second_of(low)), int(second_of(high)))
            for low, high in zip(start, end, strict=True)
        ),
    )


def move_notices(journal: Database, ledger: Database) -> tuple[int, list[Feed]]:
    """Copies them, and the feeds. Gives what `forget_notices` may then take from the journal."""
    journal.confirm("notices")
    rows = journal.rows(
        "SELECT kind, source, stream, start, end, detail, noted, id FROM notices ORDER BY id"
    )
    ledger.each(_WRITE_NOTED, (row[:-1] for row in rows))
    feeds = read_feeds(journal)
    write_notices(ledger, (), feeds)
    return rows[-1][-1] if rows else 0, feeds


def forget_notices(journal: Database, through: int, feeds: list[Feed]) -> None:
    journal.rows("DELETE FROM notices WHERE id <= ?", through)
    journal.each("DELETE FROM feeds WHERE stream = ? AND source = ?", feeds)
