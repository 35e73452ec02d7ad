"""A second copy of all that a database holds and the archive could not give back.

It follows each commit, and is never ahead. So it also shows when a database has lost commits, as
SQLite lets it do without a word if the write-ahead log is damaged. It is not synced, and a failure
to write it fails nothing: it catches up at a later commit.
"""

from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import msgspec

from monitor.errors import StoreError
from monitor.store.connection import Connection, DamagedStoreError
from monitor.store.folders import hand_over
from monitor.store.schema import SPARE_TABLES, Format
from monitor.store.sums import (
    Part,
    Sums,
    digest,
    read_commits,
    read_sums,
    total,
    write_commits,
    write_sums,
)

Row = tuple[Any, ...]
_decoder = msgspec.msgpack.Decoder(Row)


class Spare:
    def __init__(self, folder: Path, kind: Format) -> None:
        self.path, self._guards = folder / kind.spare_name, kind.guards
        self._opened: Connection | None = None
        self.damage: DamagedStoreError | None = None
        """What stopped it from following the last commit."""

    def commits(self) -> int | None:
        """None if there is no spare yet, or it cannot say."""
        with suppress(StoreError):
            return read_commits(self._database()) if self._exists() else None
        return None

    def sums(self) -> dict[Part, int]:
        return read_sums(self._database())

    def rows(self, table: str, part: int | None = None) -> list[Row]:
        """Those that are whole and can be reached."""
        found: list[Row] = []
        sql = "SELECT digest, CAST(row AS BLOB) FROM copies WHERE name = ?"
        asked = (sql, table) if part is None else (f"{sql} AND part = ?", table, part)
        with suppress(StoreError):
            for expected, packed in self._database().scan(*asked) if self._exists() else ():
                with suppress(ValueError, TypeError):
                    row = _decoder.decode(packed)
                    if digest(row[: self._guards[table].summed]) == expected:
                        found.append(row)
        return found

    def verify(self) -> None:
        if self._exists():
            database = self._database()
            with database.reading():
                database.check_structure()
                read_commits(database)
                sums = read_sums(database)
                for table, guard in self._guards.items():
                    own = (value for (name, _), value in sums.items() if name == table)
                    if total(digest(row[: guard.summed]) for row in self.rows(table)) != total(own):
                        raise database.damaged(f"its copy of {table} fails its checksum")

    @contextmanager
    def following(
        self, original: Connection, sums: Sums, changed: Mapping[Part, int], commits: int
    ) -> Iterator[None]:
        """Enter just before the original commits, and leave just after."""
        with ExitStack() as stack:
            try:
                with ExitStack() as attempt:
                    attempt.enter_context(self._database().writing())
                    self._follow(original, sums, changed, commits)
                    stack.push(attempt.pop_all())
                self.damage = None
            except DamagedStoreError as error:
                if error.path != self.path:
                    raise
                self.damage = error
            except (StoreError, OSError):
                pass
            yield
            with suppress(StoreError):
                stack.close()

    def close(self) -> None:
        if self._opened is not None:
            self._opened.close()

    def _follow(
        self, original: Connection, sums: Sums, changed: Mapping[Part, int], commits: int
    ) -> None:
        database = self._database()
        if not self._has_tables():
            for statement in SPARE_TABLES:
                database.rows(statement)
            write_commits(database, -1)
        if (own := read_commits(database)) >= commits:
            raise original.damaged(lost_commits(own - commits + 1))
        if own < commits - 1:
            ours, theirs = read_sums(database), read_sums(original)
            changed = {p: theirs.get(p, 0) for p in ours | theirs if ours.get(p) != theirs.get(p)}
        for table, part in changed:
            if (guard := self._guards.get(table)) is None:
                raise (original if changed[table, part] else database).damaged("a stray checksum")
            # Confirmed, so that damage never spreads to the spare.
            new = sums.confirmed(table, [(part, part)], guard.spared)
            of_part = "FROM copies WHERE name = ? AND part = ?"
            old = {each for (each,) in database.rows(f"SELECT digest {of_part}", table, part)}
            database.each(
                f"DELETE {of_part} AND digest = ?", ((table, part, n) for n in old - new.keys())
            )
            database.each(
                "INSERT INTO copies VALUES (?, ?, ?, ?)",
                ((table, part, n, msgspec.msgpack.encode(new[n])) for n in new.keys() - old),
            )
        write_sums(database, changed)
        write_commits(database, commits)

    def _exists(self) -> bool:
        return self.path.exists() and self._has_tables()

    def _has_tables(self) -> bool:
        return bool(self._database().value("SELECT count(*) FROM sqlite_master"))

    def _database(self) -> Connection:
        if self._opened is None:
            is_new = not self.path.exists()
            with ExitStack() as failing:
                database = Connection(self.path)
                failing.callback(database.close)
                if is_new:
                    hand_over(self.path)
                database.log_ahead("NORMAL")
                database.rows("PRAGMA secure_delete = OFF")  # which would write each batch twice
                failing.pop_all()
            self._opened = database
        return self._opened


def lost_commits(count: int) -> str:
    return f"it has lost its last {count} commits, or is an older copy"
