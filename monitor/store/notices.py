"""Notices on disk, and which sources have fed which streams. Journal and ledger both hold them."""

from collections.abc import Iterable

from monitor.accounting.notices import Notice
from monitor.store.database import Database

Feed = tuple[int, str]
"""A stream, and the label of a source that has given it samples."""

_WHOLE_SOURCE = 0  # no stream has this number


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
