"""A consistent and verified copy of a store that may be in use."""

import shutil
from contextlib import ExitStack, suppress
from pathlib import Path

from monitor.errors import InputError, StoreError
from monitor.store.closed_periods import copy_keys
from monitor.store.connection import IF_DAMAGED, DamagedStoreError, cannot
from monitor.store.folders import shared_lock, sole_lock, sync
from monitor.store.provenance import mark_as_copy
from monitor.store.repair.inspection import Damage, inspect
from monitor.store.statement_files import StatementFiles
from monitor.store.store import Store

_UNFINISHED = ".satlink-unfinished"
_LEFT_BY_THE_FIRST_RELEASE = ".satlink-????????"


def back_up(store: Store, target: Path) -> None:
    """The copy appears whole or not at all."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} already exists; give a new or empty folder")
    if store.folder.resolve() in target.resolve().parents:
        raise InputError(f"{target} is inside the store; give a folder elsewhere")
    target = target.resolve()
    scratch = target.with_name(target.name.lstrip(".") + _UNFINISHED)
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        _clear_unfinished(target.parent)
        scratch.mkdir(exist_ok=True)
        with ExitStack() as held:
            if not held.enter_context(sole_lock(scratch)):
                raise InputError(f"another backup to {target} is under way")
            held.callback(shutil.rmtree, scratch, ignore_errors=True)
            (draft := scratch / "store").mkdir()
            mark_as_copy(store.folder, store.id, draft)
            copy_keys(store.folder, draft)
            if damage := _copy(store, draft):
                raise StoreError(
                    f"no backup was made, as the store {store.folder} is damaged:\n"
                    + "".join(f"  {each}\n" for each in damage)
                    + IF_DAMAGED
                )
            for path in (*draft.rglob("*"), draft):
                sync(path)
            draft.rename(target)
        sync(target.parent)
    except OSError as error:
        raise cannot(f"write the backup {target}", error) from None


def _clear_unfinished(folder: Path) -> None:
    """What killed backups have left. One that is under way holds a lock."""
    for scratch in (*folder.glob(f"*{_UNFINISHED}"), *folder.glob(_LEFT_BY_THE_FIRST_RELEASE)):
        with suppress(OSError), sole_lock(scratch) as is_left:
            if is_left and {path.name for path in scratch.iterdir()} <= {"store"}:
                shutil.rmtree(scratch)


def _copy(store: Store, draft: Path) -> list[Damage]:
    """It is the copy that is verified, so that a fault in copying shows too."""
    # Before the journal, so that none points past the samples that the copy has.
    for bookmark in store.folder.glob("bookmarks/*.json"):
        (draft / "bookmarks").mkdir(exist_ok=True)
        shutil.copyfile(bookmark, draft / "bookmarks" / bookmark.name)
    with shared_lock(store.archive.folder):
        # The journal first: a sample sealed in between is then copied twice, never not at all.
        store.journal.database.copy_to(draft)
        store.ledger.copy_to(draft)
        try:
            with Store(draft) as copy:
                for file in copy.archive.files():
                    path = copy.archive.folder / file.name
                    path.parent.mkdir(exist_ok=True)
                    with suppress(FileNotFoundError), store.archive.open(file.name) as source:
                        path.write_bytes(source.read())
                copy.archive.tidy()
                StatementFiles(draft).copy_from(StatementFiles(store.folder), copy.closed.issued())
                copy.ledger.renew_spare()
                copy.journal.database.renew_spare()
        except DamagedStoreError as error:
            return [Damage(error.path.name, error.cause)]
    return inspect(draft)
