"""One SQLite file: opened, checked, migrated, and never overwritten when it is not understood."""

import shutil
import sqlite3
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from monitor.errors import StoreError
from monitor.store.schema import OLDEST_SQLITE, Format

_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_CHECKS_ONE_TABLE = (3, 33)
_READS_STRICT_TABLES = (3, 37)


class Database:
    def __init__(self, folder: Path, kind: Format, patience_s: float = 60) -> None:
        self.path, self._kind = folder / kind.file_name, kind
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise self._needing(OLDEST_SQLITE, "the store")
        with self._translated():
            self._connection = sqlite3.connect(
                self.path, timeout=patience_s, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        version = self.version()
        self.rows("PRAGMA journal_mode = WAL")
        self.rows("PRAGMA synchronous = FULL")
        self.rows("PRAGMA journal_size_limit = 16777216")
        if version < self._kind.version:
            self._migrate()
            # The space of the old tables. Without room for that, it is only reused.
            with suppress(StoreError):
                self.rows("VACUUM" if version else "SELECT 1")

    def version(self) -> int:
        owner, version, tables = self.rows(
            "SELECT *, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        )[0]
        if version > self._kind.version:
            raise StoreError(
                f"{self.path} has format {version}, from a newer satlink-monitor; this one reads "
                f"up to {self._kind.version}. Upgrade, or use another store. Nothing was changed"
            )
        if tables and (owner != self._kind.application_id or version < 1):
            raise self.damaged("it is some other database")
        return int(version)

    def _migrate(self) -> None:
        with self.writing():
            # Another process may have got here first.
            for migration in self._kind.migrations[self.version() :]:
                if callable(migration):
                    migration(self)
                else:
                    for statement in migration:
                        self.rows(statement)
            self.rows(f"PRAGMA application_id = {self._kind.application_id}")
            self.rows(f"PRAGMA user_version = {self._kind.version}")

    def verify(self, but: Collection[str] = ()) -> None:
        """`but` names tables that are too large to wait for."""
        tables = self.rows("SELECT name FROM sqlite_master WHERE type = 'table'")
        for scope in [name for (name,) in tables if name not in but] if but else [1]:
            if but and sqlite3.sqlite_version_info < _CHECKS_ONE_TABLE:
                # It would check them all each time. Counting at least visits the table's pages.
                self.rows(f"SELECT count(*) FROM {scope} NOT INDEXED WHERE 1")
            elif (verdict := self.value(f"PRAGMA quick_check({scope})")) != "ok":
                raise self.damaged(" ".join(verdict.split("\n")[:2]))

    def damaged(self, cause: object) -> StoreError:
        return StoreError(
            f"{self.path} is damaged ({cause}) and was left as it is. {self._kind.if_damaged}"
        )

    def _needing(self, version: tuple[int, int], what: str) -> StoreError:
        return StoreError(
            f"{self.path}: {what} needs SQLite {version[0]}.{version[1]} or later, and this Python "
            f"has {sqlite3.sqlite_version}. Use a Python with a newer SQLite. Nothing was changed"
        )

    def rows(self, sql: str, *values: object) -> list[Any]:
        with self._translated():
            return self._connection.execute(sql, values).fetchall()

    def scan(self, sql: str, *values: object) -> Iterator[Any]:
        """Rows one at a time."""
        with self._translated():
            yield from self._connection.execute(sql, values)

    def rows_for_each(self, sql: str, values: Iterable[Sequence[object]]) -> list[Any]:
        with self._translated():
            return [row for each in values for row in self._connection.execute(sql, each)]

    def value(self, sql: str, *values: object) -> Any:
        found = self.rows(sql, *values)
        return found[0][0] if found else None

    def insert(self, sql: str, *values: object) -> int:
        """Gives the new row's id."""
        with self._translated():
            return self._connection.execute(sql, values).lastrowid or 0

    def each(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self._translated():
            self._connection.executemany(sql, rows)

    def writing(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN IMMEDIATE")

    def reading(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN")

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        if self._connection.in_transaction:  # part of a larger one
            yield
            return
        self.rows(begin)
        try:
            yield
            self.rows("COMMIT")
        except BaseException:
            with suppress(sqlite3.Error):
                self._connection.rollback()
            raise

    def copy_to(self, folder: Path) -> None:
        with self._translated(), closing(sqlite3.connect(folder / self.path.name)) as copy:
            self._connection.backup(copy)

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.close()

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            # To an older SQLite, the tables that the first release made look like damage.
            if sqlite3.sqlite_version_info < _READS_STRICT_TABLES and '"STRICT"' in str(error):
                raise self._needing(_READS_STRICT_TABLES, "a store with STRICT tables") from None
            if getattr(error, "sqlite_errorcode", 0) & 0xFF in _DAMAGE_CODES:
                raise self.damaged(error) from None
            cause = str(error)
            with suppress(OSError):
                cause += "; the disk is full" * (shutil.disk_usage(self.path.parent).free < 2**17)
            raise StoreError(f"{self.path}: {cause}") from None
