"""Checksums for a database's rows, which SQLite itself does not check.

Each table is divided into parts, such as one stream's rows. The table `sums` has the sum of the
digests of each part's rows, so a row that has changed, come or gone shows when its part is read.
Triggers keep the sums, and exist only on our own connections.
"""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from hashlib import blake2b
from typing import Any

import msgspec
import numpy as np

from monitor.accounting.steps import Ints
from monitor.store.connection import Connection
from monitor.store.schema import Guard

Part = tuple[str, int]
Span = tuple[int, int]
"""The first and last of some consecutive numbers."""

EVERYTHING: Span = (-(2**50), 2**50)
_DIGEST_BYTES = 7
_MODULUS = 1 << 8 * _DIGEST_BYTES
# The rows of `sums` that are about no table have this name.
_OWN, _COMMITS, _COMMITS_DIGEST, _SCHEMA, _VERSION = "", 0, 1, 2, 3
_WRITE = "INSERT OR REPLACE INTO sums VALUES (?, ?, ?)"
_packed = msgspec.msgpack.Encoder().encode


def digest(row: Sequence[object]) -> int:
    return int.from_bytes(blake2b(_packed(row), digest_size=_DIGEST_BYTES).digest())


def total(digests: Iterable[int]) -> int:
    return sum(digests) % _MODULUS


def spans_of(ascending: Ints | None) -> list[Span]:
    if ascending is None:
        return [EVERYTHING]
    start = np.flatnonzero(np.diff(ascending, prepend=-2) > 1)
    return list(
        zip(ascending[start].tolist(), ascending[np.roll(start, -1) - 1].tolist(), strict=True)
    )


def read_sums(database: Connection) -> dict[Part, int]:
    rows = database.rows("SELECT * FROM sums WHERE name != ?", _OWN)
    if any(tuple(map(type, row)) != (str, int, int) for row in rows):
        raise database.damaged("a checksum is not a number")
    return {(name, part): value for name, part, value in rows}


def write_sums(database: Connection, sums: Mapping[Part, int]) -> None:
    database.each(_WRITE, ((*part, value) for part, value in sums.items() if value))
    database.each(
        "DELETE FROM sums WHERE name = ? AND part = ?", (p for p, v in sums.items() if not v)
    )


def read_commits(database: Connection) -> int:
    """How many transactions have changed the database."""
    own = _own_rows(database)
    if digest([commits := own.get(_COMMITS)]) != own.get(_COMMITS_DIGEST):
        raise database.damaged("its count of commits fails its checksum")
    return int(commits or 0)


def write_commits(database: Connection, count: int) -> None:
    database.each(_WRITE, [(_OWN, _COMMITS, count), (_OWN, _COMMITS_DIGEST, digest([count]))])


def summed_version(database: Connection) -> int | None:
    """The format that the database had when its sums were begun."""
    return _own_rows(database).get(_VERSION) if database.columns("sums") else None


def _own_rows(database: Connection) -> dict[int, int]:
    return dict(database.rows("SELECT part, total FROM sums WHERE name = ?", _OWN))


class Sums:
    def __init__(self, database: Connection, guards: Mapping[str, Guard]) -> None:
        self._database, self.guards = database, guards
        self._columns: dict[str, list[str]] = {}
        self._pending: Counter[Part] = Counter()
        self._changed: dict[Part, int] = {}

    def begin(self, version: int) -> None:
        """Takes the database as it is, after a migration."""
        database, self._columns = self._database, {}
        commits = read_commits(database) if summed_version(database) else 0
        database.rows("DELETE FROM sums")
        write_sums(database, self.worked_out())
        database.each(_WRITE, [(_OWN, _SCHEMA, self._schema()), (_OWN, _VERSION, version)])
        write_commits(database, commits)

    def worked_out(self) -> dict[Part, int]:
        sums = Counter[Part]()
        for table, guard in self.guards.items():
            sql = f"SELECT {guard.part()}, {', '.join(self.summed(table))} FROM {table} NOT INDEXED"
            for row in self._database.scan(sql):
                sums[table, row[0]] += digest(row[1:])
        return {part: value % _MODULUS for part, value in sums.items()}

    def confirm_schema(self) -> None:
        has_sums = self._database.columns("sums") == ["name", "part", "total"]
        if not has_sums or _own_rows(self._database).get(_SCHEMA) != self._schema():
            raise self._database.damaged("the list of its tables fails its checksum")

    def confirmed(
        self, table: str, parts: Sequence[Span], whole_rows: bool = False
    ) -> dict[int, Any]:
        """The summed columns of some parts' rows, or all their columns, by their digests."""
        guard, database = self.guards[table], self._database
        columns = "*" if whole_rows else ", ".join(self.summed(table))
        self._flush()
        with database.reading():
            rows = database.rows_for_each(
                f"SELECT {columns} FROM {table} WHERE {guard.by or 0} BETWEEN ? AND ?",
                ((first * guard.width, (last + 1) * guard.width - 1) for first, last in parts),
            )
            sums = database.rows_for_each(
                "SELECT CAST(total AS INTEGER) FROM sums WHERE name = ? AND part BETWEEN ? AND ?",
                ((table, *span) for span in parts),
            )
        digests = [digest(row[: guard.summed]) for row in rows]
        if total(digests) != total(value or 0 for (value,) in sums):
            raise database.damaged(f"its table {table} fails its checksum")
        return dict(zip(digests, rows, strict=True))

    def triggers(self) -> Iterable[str]:
        """They call `note`."""
        for table, guard in self.guards.items():
            noting = {
                row: f"SELECT note('{table}', {guard.part(row)}, {sign}, "
                f"{', '.join(row + name for name in self.summed(table))});"
                for row, sign in (("old.", -1), ("new.", 1))
            }
            gone, come = noting.values()
            for verb, body in (("INSERT", come), ("UPDATE", gone + come), ("DELETE", gone)):
                yield (
                    f"CREATE TEMP TRIGGER IF NOT EXISTS sum_{table}_{verb} "
                    f"AFTER {verb} ON main.{table} BEGIN {body} END"
                )

    def note(self, table: str, part: int, sign: int, *row: object) -> None:
        self._pending[table, part] += sign * digest(row)

    def settle(self) -> dict[Part, int]:
        """Just before a commit. Gives the new sum of each part that it changes."""
        self._flush()
        return self._changed

    def forget(self) -> None:
        self._pending, self._changed = Counter(), {}

    def _flush(self) -> None:
        if self._pending:
            pending, self._pending = self._pending, Counter()
            sql = "SELECT CAST(total AS INTEGER) FROM sums WHERE name = ? AND part = ?"
            new = {
                part: total([self._database.value(sql, *part) or 0, change])
                for part, change in pending.items()
                if change
            }
            write_sums(self._database, new)
            self._changed |= new

    def summed(self, table: str) -> list[str]:
        if table not in self._columns:
            self._columns[table] = self._database.columns(table)[: self.guards[table].summed]
        return self._columns[table]

    def _schema(self) -> int:
        sql = "SELECT type, name, tbl_name, sql FROM sqlite_master WHERE name NOT LIKE 'sqlite%'"
        return total(map(digest, self._database.rows(sql)))
