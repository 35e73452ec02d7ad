"""A damaged ledger of version 1 is written anew from its readable rows, and then converted."""

import os
import sqlite3
import zlib
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path

from monitor.accounting.steps import DAY_S
from monitor.errors import StoreError
from monitor.store.connection import Connection
from monitor.store.database import Database
from monitor.store.days import unreadable_day
from monitor.store.notices import write_notices
from monitor.store.repair.inspection import is_unpackable
from monitor.store.repair.records import insert_rows, usable_epochs
from monitor.store.repair.salvage import forgiving, has_version_1, plausible, readable_rows
from monitor.store.repair.swapping import files_of
from monitor.store.schema import JOURNAL, JOURNAL_1, LEDGER, LEDGER_1, Format
from monitor.store.store import is_blank

_TABLES = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
_PAGE_COUNT, _USER_VERSION = slice(28, 32), slice(60, 64)


def restore_first_pages(folder: Path) -> None:
    """In a copy of a store. Version 1 has no spare, so a bad header would hide every whole row."""
    for kind, statements in ((LEDGER, LEDGER_1), (JOURNAL, JOURNAL_1)):
        path = folder / kind.file_name
        if is_blank(path) or (folder / kind.spare_name).exists() or _has_whole_schema(path):
            continue
        page, tables = _first_page(folder / "model.sqlite", kind, statements)
        with path.open("r+b") as file:
            before = file.read(len(page))
            # A later version's tables begin on the same pages, and so would pass the check below.
            if 1 < int.from_bytes(before[_USER_VERSION]) <= kind.version:
                continue
            os.pwrite(file.fileno(), page, 0)
        try:
            with closing(Connection(path)) as database:
                for table in tables:
                    database.check_structure(f"quick_check({table})")
        except StoreError:  # it has some other layout, or more damage
            with path.open("r+b") as file:
                file.write(before)


def _has_whole_schema(path: Path) -> bool:
    # Of the file alone, since closing any other connection would delete the log.
    address = f"{path.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.Error, UnicodeError), closing(sqlite3.connect(address, uri=True)) as db:
        db.execute("SELECT * FROM sqlite_master").fetchall()
        return True
    return False


def _first_page(model: Path, kind: Format, statements: Sequence[str]) -> tuple[bytes, list[str]]:
    """Header and schema, the same in every file that these statements have made; and its tables."""
    with closing(Connection(model)) as database:
        database.log_ahead("OFF")
        for statement in statements:
            database.rows(statement)
        database.rows(f"PRAGMA application_id = {kind.application_id}")
        database.rows("PRAGMA user_version = 1")
        size, tables = database.value("PRAGMA page_size"), database.rows(_TABLES)
    page = bytearray(model.read_bytes()[:size])
    page[_PAGE_COUNT] = bytes(4)  # SQLite then goes by the file's length
    model.unlink()
    return bytes(page), [table for (table,) in tables]


def convert_what_is_readable(folder: Path) -> set[str]:
    """In a copy of a store. Gives the tables that may lack rows, by their names in version 2."""
    path, scratch = folder / LEDGER.file_name, folder / "rewritten.sqlite"
    unconfirmed, lost_days = set(), []
    with closing(forgiving(path)) as old:
        if not has_version_1(old):
            return set()
        with closing(Connection(scratch)) as new, new.writing():
            for statement in LEDGER_1:
                new.rows(statement)
            for (table,) in new.rows(_TABLES):
                read, is_all = readable_rows(old, table, new.columns(table))
                rows = plausible(read, new, table)
                rows = usable_epochs(rows) if table == "epochs" else rows
                if not is_all or not old.columns(table) or len(rows) < len(read):
                    unconfirmed.add("quarters" if table == "pages" else table)
                if table == "pages":
                    lost_days = [row[1:3] for row in rows if not _is_whole(row[-1])]
                    rows = [row for row in rows if _is_whole(row[-1])]
                elif table == "store" and any(
                    r[-1] and not is_unpackable("batches", r[-1]) for r in rows
                ):
                    # The counters' last readings, from which the heads would be made.
                    rows = [(*row[:-1], None) for row in rows]
                    unconfirmed.add("heads")
                insert_rows(new, table, rows)
            new.rows(f"PRAGMA application_id = {LEDGER.application_id}")
            new.rows("PRAGMA user_version = 1")
    for name in files_of(LEDGER):
        (folder / name).unlink(missing_ok=True)
    scratch.rename(path)
    with closing(Database(folder, LEDGER)) as ledger:
        write_notices(ledger, (unreadable_day(stream, day * DAY_S) for stream, day in lost_days))
    return unconfirmed


def _is_whole(page: bytes) -> bool:
    try:
        zlib.decompress(page)
    except zlib.error:
        return False
    return True
