"""A damaged ledger of version 1 is written anew from its readable rows, and then converted."""

import zlib
from contextlib import closing
from pathlib import Path

from monitor.accounting.steps import DAY_S
from monitor.store.connection import Connection
from monitor.store.database import Database
from monitor.store.days import unreadable_day
from monitor.store.notices import write_notices
from monitor.store.repair.inspection import is_unpackable
from monitor.store.repair.records import insert_rows, usable_epochs
from monitor.store.repair.salvage import forgiving, has_version_1, plausible, readable_rows
from monitor.store.repair.swapping import files_of
from monitor.store.schema import LEDGER, LEDGER_1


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
            sql = "SELECT name FROM sqlite_master WHERE type = 'table' AND name NOT LIKE 'sqlite%'"
            for (table,) in new.rows(sql):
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
