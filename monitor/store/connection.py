"""A connection to one SQLite file, whose errors say what kind of trouble they are."""

import errno
import shutil
import sqlite3
from collections.abc import Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

from monitor.errors import StoreError
from monitor.store.schema import OLDEST_SQLITE

_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_DAMAGE_WORDS = ("Could not decode to UTF-8", "unsupported file format")
_NO_ROOM_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR_WRITE, sqlite3.SQLITE_IOERR_SHMSIZE)
# Where a quota or a limit on the size of files is the cause, SQLite may report these.
_NO_ROOM_TOO = (sqlite3.SQLITE_IOERR_SHMOPEN, sqlite3.SQLITE_IOERR_TRUNCATE)
_READS_STRICT_TABLES = (3, 37)

IF_DAMAGED = "Run `satlink repair`, which keeps all that is whole"


class DamagedStoreError(StoreError):
    """Trying again will not help."""

    def __init__(self, path: Path, cause: object) -> None:
        super().__init__(f"{path} is damaged ({cause}) and was left as it is. {IF_DAMAGED}")
        self.path, self.cause = path, str(cause)


class NoRoomError(StoreError):
    """A write failed, as on a full disk. It may succeed later."""


def cannot(doing: str, error: OSError) -> StoreError:
    is_full = error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return (NoRoomError if is_full else StoreError)(f"cannot {doing}: {error.strerror or error}")


def as_it_is(path: Path) -> closing[sqlite3.Connection]:
    """Read-only, and in whatever format it has."""
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?mode=ro", uri=True))


class Connection:
    def __init__(self, path: Path, patience_s: float = 60) -> None:
        self.path = path
        if sqlite3.sqlite_version_info < OLDEST_SQLITE:
            raise self._needing(OLDEST_SQLITE, "the store")
        with self._translated():
            self._connection = sqlite3.connect(
                path, timeout=patience_s, isolation_level=None, check_same_thread=False
            )

    def log_ahead(self, synchronous: str) -> None:
        self.rows("PRAGMA journal_mode = WAL")
        self.rows(f"PRAGMA synchronous = {synchronous}")
        self.rows("PRAGMA journal_size_limit = 16777216")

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

    def columns(self, table: str) -> list[str]:
        return [row[1] for row in self.rows(f"PRAGMA table_info({table})")]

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

    def check_structure(self, pragma: str = "integrity_check(1)") -> None:
        if (verdict := self.value(f"PRAGMA {pragma}")) != "ok":
            raise self.damaged(" ".join(verdict.split("\n")[:2]))

    def damaged(self, cause: object) -> DamagedStoreError:
        return DamagedStoreError(self.path, cause)

    def close(self) -> None:
        with suppress(sqlite3.Error):
            self._connection.close()

    def _needing(self, version: tuple[int, int], what: str) -> StoreError:
        return StoreError(
            f"{self.path}: {what} needs SQLite {version[0]}.{version[1]} or later, and this Python "
            f"has {sqlite3.sqlite_version}. Use a Python with a newer SQLite. Nothing was changed"
        )

    @contextmanager
    def _translated(self) -> Iterator[None]:
        try:
            yield
        except UnicodeDecodeError:  # of an error message that quotes the file
            raise self.damaged("its schema is not text") from None
        except sqlite3.Error as error:
            code, cause = getattr(error, "sqlite_errorcode", 0), str(error)
            # To an older SQLite, the tables that the first release made look like damage.
            if sqlite3.sqlite_version_info < _READS_STRICT_TABLES and '"STRICT"' in cause:
                raise self._needing(_READS_STRICT_TABLES, "a store with STRICT tables") from None
            if code & 0xFF in _DAMAGE_CODES or cause.startswith(_DAMAGE_WORDS):
                raise self.damaged(ascii(cause[:100])[1:-1]) from None
            is_full = False
            with suppress(OSError):
                is_full = shutil.disk_usage(self.path.parent).free < 2**17
            if is_full or code in _NO_ROOM_CODES + _NO_ROOM_TOO:
                hint = "the disk is full" if is_full else "is the disk or a quota full?"
                raise NoRoomError(f"{self.path}: {cause}; {hint}") from None
            raise StoreError(f"{self.path}: {cause}") from None
