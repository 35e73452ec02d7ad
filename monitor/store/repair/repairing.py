"""A repair from beginning to end. All is worked out in a draft, on copies of the databases."""

import errno
import os
import shutil
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from monitor.accounting.periods import moment
from monitor.accounting.steps import distinct
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.store.connection import cannot
from monitor.store.database import KEPT_LOG
from monitor.store.folders import make_folders, sole_lock
from monitor.store.notices import write_notices
from monitor.store.pages import OUTLINES, QUARTERS
from monitor.store.repair import losses, swapping
from monitor.store.repair.account import account_of
from monitor.store.repair.files import Files, keep_remains, take_files, unlisted_names
from monitor.store.repair.inspection import inspect
from monitor.store.repair.rebuilding import rebuild
from monitor.store.repair.records import name_streams, restore_records
from monitor.store.repair.salvage import salvage, whole_pages
from monitor.store.repair.version_1 import convert_what_is_readable, restore_first_pages
from monitor.store.schema import JOURNAL, LEDGER, SPARES
from monitor.store.store import DAMAGED, REPAIRED, Store, in_use, require_store

_SECTOR_BYTES = 4096
_DATABASE_FILES = [*swapping.files_of(LEDGER), *swapping.files_of(JOURNAL)]


@dataclass(frozen=True)
class Repair:
    account: str  # what was damaged, what comes back, and what is lost
    kept_in: Path | None = None  # the damaged files; None if nothing was changed
    was_resumed: bool = False


def repair(config: Config, now: int, is_wanted: Callable[[str], bool]) -> Repair | None:
    """None if the store is whole. `is_wanted` is shown the account before anything changes."""
    folder = config.store_path
    done: Repair | None
    try:
        with ExitStack() as held:
            if not (folder / REPAIRED).exists():
                require_store(folder)
            if not held.enter_context(sole_lock(folder)):
                raise StoreError(
                    f"a daemon or another repair is using the store {folder}; stop it first"
                )
            held.enter_context(in_use(folder, alone=True))
            if (folder / REPAIRED).exists():
                done = Repair(*swapping.finish(folder), was_resumed=True)
            else:
                swapping.clear_draft(folder)
                held.callback(swapping.clear_draft, folder)
                if (done := _repair(folder, config, now, is_wanted)) is None or not done.kept_in:
                    return done
        with Store(folder) as store:
            store.archive.tidy()
    except OSError as error:
        raise cannot(f"repair the store {folder}", error) from None
    return done


def _repair(
    folder: Path, config: Config, now: int, is_wanted: Callable[[str], bool]
) -> Repair | None:
    old, new = folder / swapping.DRAFT / "old", folder / swapping.DRAFT / "new"
    if not (damage := inspect(_copied(folder, old))):
        return None
    make_folders(new)
    with Store(new, create=True) as store:
        # Copied again, since opening a database writes to it, and may begin it anew.
        lines, files = _fill(store, _copied(folder, old), folder / "archive", config, now)
    if left := inspect(new):
        raise StoreError(f"the repair did not succeed ({left[0]}). Nothing was changed")
    account = "".join(f"{line}\n" for line in ["Damaged:", *(f"  {d}" for d in damage), *lines])
    if not is_wanted(account):
        return Repair(account)
    leaving = [name for name in _DATABASE_FILES if (folder / name).exists()]
    leaving += [str(path.relative_to(folder)) for path in files.damaged]
    kept_in = f"{DAMAGED}/{moment(now):%Y-%m-%dT%H%M%SZ}"
    while (folder / kept_in).exists():
        kept_in += "+"
    swapping.commit(folder, new, leaving, kept_in, account)
    return Repair(*swapping.finish(folder))


def _copied(folder: Path, copy: Path) -> Path:
    if copy.exists():
        shutil.rmtree(copy)
    make_folders(copy / SPARES)
    for name in _DATABASE_FILES:
        if (folder / name).exists() and not name.endswith("-shm"):
            _copy_readable(folder / name, copy / name)
    (copy / "archive").symlink_to((folder / "archive").absolute())
    return copy


def _copy_readable(path: Path, copy: Path) -> None:
    """With zeros for the sectors that the disk cannot read."""
    with path.open("rb", buffering=0) as source, copy.open("wb") as target:
        for start in range(0, size := path.stat().st_size, _SECTOR_BYTES):
            try:
                target.write(os.pread(source.fileno(), _SECTOR_BYTES, start))
            except OSError as error:
                if error.errno != errno.EIO:
                    raise
                target.write(bytes(min(_SECTOR_BYTES, size - start)))


def _fill(
    store: Store, old: Path, archive: Path, config: Config, now: int
) -> tuple[list[str], Files]:
    """Gives the lines of the account too."""
    log = old / (LEDGER.file_name + KEPT_LOG)
    if not log.exists():
        with suppress(FileNotFoundError):
            shutil.copyfile(old / f"{LEDGER.file_name}-wal", log)
    restore_first_pages(old)
    unconverted = convert_what_is_readable(old)
    ledger = salvage(old, LEDGER, store.ledger)
    journal = salvage(old, JOURNAL, store.journal.database)
    ledger.unconfirmed |= unconverted
    restore_records(store.ledger, ledger)
    restore_records(store.journal.database, journal)
    unlisted = unlisted_names(archive, store)
    if unlisted and ledger.may_be_behind:
        ledger.unconfirmed |= LEDGER.guards.keys() - {"store"}
    for pages in (QUARTERS, OUTLINES):
        listed = None if pages.table in ledger.unconfirmed else set(ledger.rows[pages.table])
        pages.insert(store.ledger, whole_pages(old / LEDGER.file_name, log, pages, listed))
    files = take_files(
        archive, store, unlisted * ("files" in ledger.unconfirmed), "streams" in ledger.unconfirmed
    )
    paged = (stream for (stream,) in store.ledger.rows("SELECT DISTINCT stream FROM quarters"))
    numbers = distinct(store.journal.read()[0].stream, list(paged)).tolist()
    unnamed = name_streams(store, numbers, files.names, config)
    keep_remains(store, files)
    rebuilt = rebuild(store, ledger, [file for file, _ in files.lost], now)
    lost = losses.of_days(store, rebuilt, config, now)
    lost += losses.of_records(store, ledger, journal, now)
    write_notices(store.ledger, lost)
    store.catalog.begin_generation()
    remarks = [
        f"The name of {name.link} is lost; give it back with `satlink link rename`."
        for name in unnamed
    ]
    return [*account_of(store, ledger, journal, files, rebuilt, lost), *remarks], files
