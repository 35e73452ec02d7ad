"""The formats on disk. A released migration never changes; a new format adds one to the list.

All SQL keeps to what OLDEST_SQLITE knows, so that a store can move between machines. That rules out
STRICT tables, RETURNING, DROP COLUMN, UPDATE FROM and the name sqlite_schema.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from monitor.store.database import Database

OLDEST_SQLITE = (3, 26)  # as in Enterprise Linux 8
SPARES = "spare"

Migration = tuple[str, ...] | Callable[["Database"], None]


class Guard(NamedTuple):
    """How a table's rows are summed, and copied to the spare."""

    by: str = ""  # the indexed column that divides it into parts
    width: int = 1  # so many of its values share a part
    summed: int | None = None  # only so many columns, as the others have checksums of their own
    spared: bool = True  # whether the spare has those others too

    def part(self, row: str = "") -> str:
        return f"{row}{self.by} / {self.width}" if self.by else "0"


@dataclass(frozen=True)
class Format:
    """Migration n takes a database from version n to n + 1. An empty file has version 0."""

    file_name: str
    application_id: int
    migrations: tuple[Migration, ...]
    guards: Mapping[str, Guard]

    @property
    def spare_name(self) -> str:
        return f"{SPARES}/{self.file_name.removesuffix('.sqlite')}.spare"

    @property
    def version(self) -> int:
        return len(self.migrations)


def _append_only(table: str, what: str = "the trail of entries") -> tuple[str, ...]:
    return tuple(
        f"CREATE TRIGGER {table}_no_{verb} BEFORE {verb} ON {table} "
        f"BEGIN SELECT RAISE(ABORT, '{what} is append-only'); END"
        for verb in ("update", "delete")
    )


_UPTIME = """CREATE TABLE uptime (
    id INTEGER PRIMARY KEY, start INTEGER NOT NULL, end INTEGER NOT NULL,
    refused INTEGER NOT NULL)"""

LEDGER_1 = (
    """CREATE TABLE store (
        id TEXT NOT NULL, generation INTEGER NOT NULL, imports INTEGER NOT NULL,
        counter_readings BLOB)""",
    "INSERT INTO store VALUES (lower(hex(randomblob(6))), 0, 0, NULL)",
    """CREATE TABLE streams (
        id INTEGER PRIMARY KEY, link TEXT NOT NULL, direction TEXT NOT NULL,
        sealed_until INTEGER NOT NULL DEFAULT 0, samples INTEGER NOT NULL DEFAULT 0,
        fields TEXT NOT NULL DEFAULT '', UNIQUE (link, direction))""",
    """CREATE TABLE epochs (
        id INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, start INTEGER NOT NULL,
        rules TEXT NOT NULL, UNIQUE (stream, start))""",
    """CREATE TABLE pages (
        revision INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, day INTEGER NOT NULL,
        last INTEGER, runs BLOB NOT NULL, UNIQUE (stream, day))""",
    "CREATE INDEX pages_by_day ON pages (day, stream)",
    """CREATE TABLE files (
        name TEXT PRIMARY KEY, day INTEGER NOT NULL, first INTEGER NOT NULL, last INTEGER NOT NULL,
        rows INTEGER NOT NULL, written INTEGER NOT NULL,
        state TEXT NOT NULL CHECK (state IN ('new', 'placed', 'garbage')))""",
    "CREATE INDEX files_by_day ON files (day)",
    """CREATE TABLE expired (
        stream INTEGER NOT NULL, day INTEGER NOT NULL, PRIMARY KEY (stream, day))
        WITHOUT ROWID""",
    """CREATE TABLE clear_sky (
        id INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, day INTEGER NOT NULL,
        level REAL NOT NULL, reference REAL NOT NULL, UNIQUE (stream, day))""",
    _UPTIME,
    """CREATE TABLE handovers (
        id INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, start INTEGER NOT NULL,
        end INTEGER NOT NULL, watched INTEGER NOT NULL, UNIQUE (stream, start))""",
    """CREATE TABLE entries (
        id INTEGER PRIMARY KEY, kind TEXT NOT NULL, link TEXT, direction TEXT,
        start INTEGER NOT NULL, end INTEGER NOT NULL, cause TEXT,
        reason TEXT NOT NULL, author TEXT NOT NULL, made INTEGER NOT NULL)""",
    """CREATE TABLE withdrawals (
        entry INTEGER PRIMARY KEY, reason TEXT NOT NULL, author TEXT NOT NULL,
        made INTEGER NOT NULL)""",
    *_append_only("entries"),
    *_append_only("withdrawals"),
)

JOURNAL_1 = (
    "CREATE TABLE batches (id INTEGER PRIMARY KEY AUTOINCREMENT, samples BLOB NOT NULL)",
    _UPTIME,
)

_SUMS = """CREATE TABLE sums (
    name TEXT NOT NULL, part INTEGER NOT NULL, total INTEGER NOT NULL, PRIMARY KEY (name, part))
    WITHOUT ROWID"""

SPARE_TABLES = (
    _SUMS,
    """CREATE TABLE copies (
        name TEXT NOT NULL, part INTEGER NOT NULL, digest INTEGER NOT NULL, row BLOB NOT NULL,
        UNIQUE (name, part, digest))""",
)

_NOTICES = (
    """CREATE TABLE notices (
        id INTEGER PRIMARY KEY AUTOINCREMENT, kind TEXT NOT NULL, source TEXT NOT NULL,
        stream INTEGER NOT NULL, start INTEGER NOT NULL, end INTEGER NOT NULL,
        detail TEXT NOT NULL, noted INTEGER NOT NULL DEFAULT (strftime('%s', 'now')),
        UNIQUE (stream, kind, source, start))""",
    """CREATE TABLE feeds (
        stream INTEGER NOT NULL, source TEXT NOT NULL, PRIMARY KEY (stream, source))
        WITHOUT ROWID""",
)

_LEDGER_2 = (
    """CREATE TABLE quarters (
        revision INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, day INTEGER NOT NULL,
        last INTEGER, errored BLOB NOT NULL, runs BLOB NOT NULL, bins BLOB NOT NULL,
        grades BLOB NOT NULL, fades BLOB NOT NULL, worst BLOB NOT NULL, UNIQUE (stream, day))""",
    "CREATE INDEX quarters_by_day ON quarters (day, stream)",
    """CREATE TABLE outlines (
        revision INTEGER PRIMARY KEY AUTOINCREMENT, stream INTEGER NOT NULL, day INTEGER NOT NULL,
        runs BLOB NOT NULL, bins BLOB NOT NULL, grades BLOB NOT NULL, fades BLOB NOT NULL,
        lone_severe BLOB NOT NULL, UNIQUE (stream, day))""",
    """CREATE TABLE heads (
        revision INTEGER PRIMARY KEY AUTOINCREMENT, block INTEGER NOT NULL UNIQUE,
        content BLOB NOT NULL)""",
    """CREATE TABLE discards (
        entry INTEGER NOT NULL, stream INTEGER NOT NULL, PRIMARY KEY (entry, stream))
        WITHOUT ROWID""",
    "ALTER TABLE streams ADD COLUMN merged_into INTEGER",
    "CREATE INDEX streams_merged ON streams (merged_into) WHERE merged_into NOTNULL",
    "ALTER TABLE files ADD COLUMN era INTEGER NOT NULL DEFAULT 0",
    "ALTER TABLE entries ADD COLUMN new_link TEXT",
    "ALTER TABLE entries ADD COLUMN new_direction TEXT",
    "ALTER TABLE entries ADD COLUMN action TEXT",
    """CREATE TABLE statements (
        id INTEGER PRIMARY KEY, digest TEXT NOT NULL, customer TEXT NOT NULL, period TEXT NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, issue INTEGER NOT NULL,
        made INTEGER NOT NULL, signer TEXT NOT NULL)""",
    """CREATE TABLE stated (
        id INTEGER PRIMARY KEY, statement TEXT NOT NULL, link TEXT NOT NULL,
        start INTEGER NOT NULL, end INTEGER NOT NULL, figures TEXT NOT NULL)""",
    *_append_only("statements", "the record of statements"),
    *_append_only("stated", "the record of statements"),
    _SUMS,
    *_NOTICES,
)


def _ledger_2(ledger: "Database") -> None:
    from monitor.store.version_1 import convert

    for statement in _LEDGER_2:
        ledger.rows(statement)
    convert(ledger)
    ledger.rows("DROP TABLE pages")
    ledger.rows("UPDATE store SET counter_readings = NULL")


_JOURNAL_2 = (
    # `blocks` comes before the samples, so that a batch can be passed over without being read.
    "ALTER TABLE batches RENAME TO old_batches",
    """CREATE TABLE batches (
        id INTEGER PRIMARY KEY AUTOINCREMENT, blocks INTEGER NOT NULL, samples BLOB NOT NULL)""",
    "INSERT INTO batches SELECT id, -1, samples FROM old_batches",
    "DROP TABLE old_batches",
    _SUMS,
    *_NOTICES,
)

_OF_STREAM, _OF_STREAMS, _IN_ORDER = Guard("stream"), Guard("stream", 256), Guard("id", 256)
_PAGES = Guard("stream", summed=3, spared=False)
_WATCH = {"uptime": _IN_ORDER, "notices": _OF_STREAM, "feeds": _OF_STREAMS}

LEDGER = Format(
    "ledger.sqlite",
    0x534C4C47,
    (LEDGER_1, _ledger_2),
    {
        "store": Guard(),
        "streams": _IN_ORDER,
        "epochs": _OF_STREAMS,
        "quarters": _PAGES,
        "outlines": _PAGES,
        "heads": Guard("block", summed=2),
        "clear_sky": _OF_STREAM,
        "files": Guard("day"),
        "expired": _OF_STREAM,
        "handovers": _OF_STREAM,
        "entries": _IN_ORDER,
        "withdrawals": Guard(),
        "discards": Guard(),
        "statements": _IN_ORDER,
        "stated": _IN_ORDER,
        **_WATCH,
    },
)
JOURNAL = Format(
    "journal.sqlite",
    0x534C4A4E,
    (JOURNAL_1, _JOURNAL_2),
    {"batches": Guard("id", summed=2), **_WATCH},
)

ARCHIVE_VERSION = 1
