"""One SQLite file: opened, checked, migrated, and never overwritten when it is not understood."""

import shutil
import sqlite3
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import (
    AbstractContextManager,
    ExitStack,
    closing,
    contextmanager,
    nullcontext,
    suppress,
)
from pathlib import Path
from typing import Any, TypeVar

from monitor.accounting.steps import Ints
from monitor.errors import StoreError
from monitor.store.connection import Connection
from monitor.store.packing import DamageError
from monitor.store.schema import Format
from monitor.store.spare import Spare, lost_commits
from monitor.store.sums import (
    EVERYTHING,
    Span,
    Sums,
    read_commits,
    read_sums,
    spans_of,
    summed_version,
    write_commits,
)

T = TypeVar("T")
KEPT_LOG = "-wal.kept"
_CHECKS_ONE_TABLE = (3, 33)


class NewerStoreError(StoreError):
    pass


class Database(Connection):
    def __init__(self, folder: Path, kind: Format, patience_s: float = 60) -> None:
        super().__init__(folder / kind.file_name, patience_s)
        self._kind, self._sums = kind, Sums(self, kind.guards)
        self.spare = Spare(folder, kind)
        self.survived: set[str] = set()
        """The damage that reading has met, and could work around."""
        self._is_writing = self._is_migrating = self._has_triggers = False
        try:
            self._prepare()
        except BaseException:
            self.close()
            raise

    def _prepare(self) -> None:
        version = self.version()
        self.log_ahead("FULL")
        if version < self._kind.version:
            self._migrate()
            # The space of the old tables. Without room for that, it is only reused.
            with suppress(StoreError):
                self.rows("VACUUM" if version else "SELECT 1")
        self._sums.confirm_schema()
        # In this order, since the spare follows.
        if (lost := (self.spare.commits() or 0) - read_commits(self)) > 0:
            # Closing deletes the log, with the whole pages that follow its bad one.
            with suppress(OSError):
                if not (kept := Path(f"{self.path}{KEPT_LOG}")).exists():
                    shutil.copyfile(f"{self.path}-wal", kept)
            raise self.damaged(lost_commits(lost))
        if version < self._kind.version:
            self.renew_spare()

    def version(self) -> int:
        return version_of(self, self._kind)

    def _migrate(self) -> None:
        self._is_writing = self._is_migrating = True
        try:
            with super().writing():
                # Another process may have got here first.
                if (version := self.version()) < self._kind.version:
                    self.check_structure()
                    for migration in self._kind.migrations[version:]:
                        if callable(migration):
                            migration(self)
                        else:
                            for statement in migration:
                                self.rows(statement)
                    self._sums.begin(self._kind.version)
                    self.rows(f"PRAGMA application_id = {self._kind.application_id}")
                    self.rows(f"PRAGMA user_version = {self._kind.version}")
        finally:
            self._is_writing = self._is_migrating = False

    def verify(self, but: Collection[str] = ()) -> None:
        """`but` names tables that are too large to wait for."""
        if not but:
            self.check_structure()
        for table in (name for name in self._kind.guards if name not in but):
            if but and sqlite3.sqlite_version_info >= _CHECKS_ONE_TABLE:
                self.check_structure(f"quick_check({table})")
            self.confirm(table)

    def confirm(self, table: str, among: Ints | Span | None = None) -> None:
        """Raises unless the rows are as they were written. `among` has values of their guard's column."""
        if not self._is_migrating:
            width = self._kind.guards[table].width
            if isinstance(among, tuple):
                spans = [(among[0] // width, among[1] // width)]
            else:
                spans = [EVERYTHING] if among is None else spans_of(among // width)
            self._sums.confirmed(table, spans)

    def confirmed_rows(self, table: str, among: Ints | None = None) -> list[Any]:
        """Whole rows, as they were written. `among` has ascending values of their guard's column."""
        guard = self._kind.guards[table]
        parts = spans_of(None if among is None else among // guard.width)
        rows = list(self._sums.confirmed(table, parts, whole_rows=True).values())
        if among is None or guard.width == 1:
            return rows
        by, wanted = self._sums.summed(table).index(guard.by), set(among.tolist())
        return [row for row in rows if row[by] in wanted]

    def confirm_sums(self) -> None:
        """Raises unless each sum is filed under its own part, which a whole table's total cannot show."""
        with self.reading():
            if read_sums(self) != self._sums.worked_out():
                raise self.damaged("its checksums do not fit its rows")

    def looked_up(self, sql: str, *values: object) -> list[Any]:
        """Rows on which an index and its table agree. `{}` in the SQL follows the table's name."""
        with self.reading():
            found, scanned = (self.rows(sql.format(how), *values) for how in ("", "NOT INDEXED"))
        if len(found) != len(scanned) or set(found) != set(scanned):
            raise self.damaged("an index disagrees with its table")
        return found

    def unpacked(
        self, table: str, part: int, row: tuple[int, bytes], unpack: Callable[[bytes], T]
    ) -> T:
        """The blob that ends a numbered row, or else the spare's copy of it."""
        number, blob = row
        try:
            return unpack(blob or b"")
        except DamageError as error:
            for copy in (each for each in self.spare.rows(table, part) if each[0] == number):
                with suppress(DamageError):
                    whole = unpack(copy[-1])
                    self.survived.add(f"{self.path}: {error}; its spare is used")
                    return whole
            raise self.damaged(error) from None

    def rows(self, sql: str, *values: object) -> list[Any]:
        with self._fit_for(sql):
            return super().rows(sql, *values)

    def insert(self, sql: str, *values: object) -> int:
        with self._fit_for(sql):
            return super().insert(sql, *values)

    def each(self, sql: str, rows: Iterable[Sequence[object]]) -> None:
        with self._fit_for(sql):
            super().each(sql, rows)

    def _fit_for(self, sql: str) -> AbstractContextManager[None]:
        """No change may pass the sums and the spare by."""
        is_alone = not self._is_writing and sql.startswith(("INSERT", "UPDATE", "DELETE"))
        return self.writing() if is_alone else nullcontext()

    @contextmanager
    def writing(self, even_unchanged: bool = False) -> Iterator[None]:
        if self._is_writing:  # part of a larger one
            yield
            return
        assert not self._connection.in_transaction
        self._add_triggers()
        self._is_writing = True
        try:
            with ExitStack() as after_the_commit, super().writing():
                yield
                if (changed := self._sums.settle()) or even_unchanged:
                    write_commits(self, commits := read_commits(self) + 1)
                    after_the_commit.enter_context(
                        self.spare.following(self, self._sums, changed, commits)
                    )
        finally:
            self._is_writing = False
            self._sums.forget()

    def renew_spare(self) -> None:
        """Commits no change. That also shows whether the file can be written."""
        with self.writing(even_unchanged=True):
            pass

    def _add_triggers(self) -> None:
        if not self._has_triggers:
            self._connection.create_function("note", -1, self._sums.note)
            self.rows("PRAGMA temp_store = MEMORY")
            self.rows("PRAGMA recursive_triggers = ON")  # or REPLACE would delete unseen
            for statement in self._sums.triggers():
                super().rows(statement)
            self._has_triggers = True

    def copy_to(self, folder: Path) -> None:
        with self._translated(), closing(sqlite3.connect(folder / self.path.name)) as copy:
            self._connection.backup(copy)

    def close(self) -> None:
        self.spare.close()
        super().close()


def version_of(database: Connection, kind: Format) -> int:
    owner, version, tables = database.rows(
        "SELECT *, (SELECT count(*) FROM sqlite_master) "
        "FROM pragma_application_id, pragma_user_version"
    )[0]
    if version > kind.version:
        is_one_bit_off = version > kind.version + 1 and (version ^ kind.version).bit_count() == 1
        if is_one_bit_off and summed_version(database) == kind.version:
            raise database.damaged(f"its format reads as {version}")
        raise NewerStoreError(
            f"{database.path} has format {version}, from a newer satlink-monitor; this one reads "
            f"up to {kind.version}. Upgrade, or use another store. Nothing was changed"
        )
    if tables and (owner != kind.application_id or version < 1):
        raise database.damaged("it is some other database")
    return int(version)
