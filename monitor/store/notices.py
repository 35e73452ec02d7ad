"""Notices on disk, and which sources have fed which streams. Journal and ledger both hold them."""

from collections.abc import Iterable
from typing import NamedTuple

from monitor.accounting.notices import Notice
from monitor.accounting.steps import Ints
from monitor.store.database import Database

Feed = tuple[int, str]
"""A stream, and the label of a source that has given it samples."""

_WHOLE_SOURCE = 0  # no stream has this number
_NEAR_S = 3600
_WRITE_NOTED = (
    "INSERT OR REPLACE INTO notices (kind, source, stream, start, end, detail, noted) "
    "VALUES (?, ?, ?, ?, ?, ?, ?)"
)


def write_notices(
    database: Database, notices: Iterable[Notice], feeds: Iterable[Feed] = ()
) -> None:
    database.each(
        "INSERT OR REPLACE INTO notices (kind, source, stream, start, end, detail) "
        "VALUES (?, ?, ?, ?, ?, ?)",
        (notice._replace(stream=notice.stream or _WHOLE_SOURCE) for notice in notices),
    )
    database.each("INSERT OR IGNORE INTO feeds VALUES (?, ?)", feeds)


def read_notices(database: Database) -> list[Notice]:
    sql = "SELECT kind, source, nullif(stream, 0), start, end, detail FROM notices ORDER BY id"
    return [Notice(*row) for row in database.rows(sql)]


class NotedNotice(NamedTuple):
    notice: Notice
    noted: int  # when it was last written


def noted_notices(database: Database, only: Ints | None = None) -> list[NotedNotice]:
    sql = "SELECT kind, source, nullif(stream, 0), start, end, detail, noted FROM notices"
    rows = (
        database.rows(sql)
        if only is None
        else database.rows_for_each(f"{sql} WHERE stream = ?", zip([_WHOLE_SOURCE, *only.tolist()]))
    )
    return [NotedNotice(Notice(*row[:-1]), row[-1]) for row in rows]


def read_feeds(database: Database, only: Ints | None = None) -> list[Feed]:
    sql = "SELECT stream, source FROM feeds"
    return (
        database.rows(sql)
        if only is None
        else database.rows_for_each(f"{sql} WHERE stream = ?", zip(only.tolist()))
    )


def extend_notices(database: Database, notices: Iterable[Notice], now: int) -> list[Notice]:
    """Writes each as one with any like it that lie near. Gives those that have none."""
    new = []
    for notice in notices:
        near = "FROM notices WHERE stream = ? AND kind = ? AND start <= ? AND end >= ?"
        values = notice.stream, notice.kind, notice.end + _NEAR_S, notice.start - _NEAR_S
        ((start, end),) = database.rows(f"SELECT min(start), max(end) {near}", *values)
        database.rows(f"DELETE {near}", *values)
        if start is None:
            new.append(notice)
        else:
            notice = notice._replace(start=min(start, notice.start), end=max(end, notice.end))
        database.rows(_WRITE_NOTED, *notice, now)
    return new


def move_notices(journal: Database, ledger: Database) -> tuple[int, list[Feed]]:
    """Copies them, and the feeds. Gives what `forget_notices` may then take from the journal."""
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
