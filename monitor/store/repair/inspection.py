"""Reads a whole store, and names each damaged part. A daemon may be running."""

import os
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, key
from monitor.errors import StoreError
from monitor.store.connection import DamagedStoreError, NoRoomError, cannot
from monitor.store.database import Database, NewerStoreError
from monitor.store.days import page_name
from monitor.store.folders import shared_lock
from monitor.store.heads import head_in
from monitor.store.journal import batch_in
from monitor.store.listing import NAME_PATTERN, ArchiveFile, listed_files, open_file
from monitor.store.notices import UNJUDGED, UNREADABLE_PAGE, noted_notices
from monitor.store.packing import DamageError
from monitor.store.pages import OUTLINES, QUARTERS
from monitor.store.parquet import checked_rows
from monitor.store.provenance import mark_an_older_backup
from monitor.store.schema import JOURNAL, LEDGER, Format
from monitor.store.store import (
    has_lost_its_journal,
    heed_an_older_daemon,
    in_use,
    is_blank,
    require_store,
)

UNPACKERS: dict[str, Callable[[bytes], object]] = {"heads": head_in, "batches": batch_in}
"""For the tables whose last column has a checksum of its own."""


class Damage(NamedTuple):
    file: str  # within the store
    what: str

    def __str__(self) -> str:
        return f"{self.file}: {self.what}"


def check_store(folder: Path) -> list[Damage]:
    require_store(folder)
    try:
        heed_an_older_daemon(folder)
        mark_an_older_backup(folder)
        with in_use(folder):
            return inspect(folder)
    except OSError as error:
        raise cannot(f"read the store {folder}", error) from None


def inspect(folder: Path) -> list[Damage]:
    found, files = list[Damage](), None
    lost = is_blank(folder / LEDGER.file_name), has_lost_its_journal(folder)
    with ExitStack() as held:
        if (folder / "archive").is_dir():
            held.enter_context(shared_lock(folder / "archive"))
        for kind, is_lost in zip((LEDGER, JOURNAL), lost, strict=True):
            if is_lost:
                found.append(Damage(kind.file_name, "it is missing or empty"))
                continue
            with _noting(found, kind.file_name), closing(Database(folder, kind)) as database:
                _inspect_database(database, kind, found)
                if kind is LEDGER:
                    files = listed_files(database)
        found += _damaged_files(folder / "archive", files)
    return list(dict.fromkeys(found))


def names_on_disk(archive: Path) -> list[str]:
    """Of the files that have been given their real names."""
    return sorted(f"{path.parent.name}/{path.name}" for path in archive.glob(NAME_PATTERN))


def file_trouble(archive: Path, name: str, rows: int | None) -> str | None:
    """`rows` is how many the ledger says that it has."""
    try:
        with open_file(archive, name) as handle:
            found = checked_rows(handle)
    except FileNotFoundError:
        return "it is missing"
    except PermissionError:  # which is no reason to give its samples up
        raise
    except (OSError, DamageError) as error:
        return str(error)
    return None if rows in (None, found) else f"it has {found:,} rows instead of {rows:,}"


@contextmanager
def _noting(found: list[Damage], file: str) -> Iterator[None]:
    try:
        yield
    except DamagedStoreError as error:
        found.append(Damage(file, error.cause))
    except (NewerStoreError, NoRoomError):
        raise
    except StoreError as error:
        # A bad bit in the header makes a file read-only, and one in the schema loses a column.
        if not any(words in str(error) for words in ("readonly database", "no such ")):
            raise
        found.append(Damage(file, str(error).rpartition(": ")[2]))


def _inspect_database(database: Database, kind: Format, found: list[Damage]) -> None:
    file = kind.file_name
    with _noting(found, file):
        database.check_structure()
    if os.access(database.path, os.W_OK):
        with _noting(found, file), database.writing():
            pass
    known = len(found)
    for table in kind.guards:
        with _noting(found, file):
            database.confirm(table)
    if len(found) == known:
        with _noting(found, file):
            database.confirm_sums()
    with _noting(found, kind.spare_name):
        database.spare.verify()
    for table in UNPACKERS.keys() & kind.guards.keys():
        with _noting(found, file):
            first, *_, last = database.columns(table)
            rows = database.scan(f"SELECT {first}, CAST({last} AS BLOB) FROM {table}")
            for name, own in ((file, rows), (kind.spare_name, database.spare.rows(table))):
                found += (
                    Damage(name, f"row {row[0]} of its {table} fails its checksum")
                    for row in own
                    if not is_unpackable(table, row[-1])
                )
    if kind is LEDGER:
        for pages, what in ((QUARTERS, ""), (OUTLINES, "the outline that starts with ")):
            with _noting(found, file):
                found += (
                    Damage(file, f"{what}{page_name(database, day)} fails its checksum")
                    for day in pages.damaged(database).tolist()
                )
        with _noting(found, file):
            found += _left_behind(database)


def _left_behind(ledger: Database) -> Iterator[Damage]:
    """Pages that could not follow their samples, because of damage that may have gone since."""
    for notice, _ in noted_notices(ledger):
        if notice.source in (UNREADABLE_PAGE, UNJUDGED):
            place = notice.stream, notice.start // DAY_S
            if not ledger.value("SELECT 1 FROM expired WHERE stream = ? AND day = ?", *place):
                name = page_name(ledger, int(key(notice.stream or 0, notice.start)))
                yield Damage(LEDGER.file_name, f"{name} may not agree with its samples")


def is_unpackable(table: str, blob: object) -> bool:
    try:
        return isinstance(blob, bytes) and UNPACKERS[table](blob) is not None
    except DamageError:
        return False


def _damaged_files(archive: Path, listed: list[ArchiveFile] | None) -> Iterator[Damage]:
    files = dict.fromkeys(names_on_disk(archive)) if listed is None else {f.name: f for f in listed}
    for name, file in files.items():
        if trouble := file_trouble(archive, name, file.rows if file else None):
            held = (
                f" ({file.rows:,} samples, {iso(file.first)} to {iso(file.last + 1)})"
                if file
                else ""
            )
            yield Damage(f"archive/{name}", trouble + held)
