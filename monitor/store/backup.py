"""A consistent copy of a store that may be in use."""

import shutil
import tempfile
from pathlib import Path

from monitor.errors import InputError, StoreError
from monitor.store.folders import shared_lock, sync
from monitor.store.provenance import mark_as_copy
from monitor.store.store import Store


def back_up(store: Store, target: Path) -> list[str]:
    """The copy appears whole or not at all. Gives the archive files that were found missing."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} already exists; give a new or empty folder")
    if store.folder.resolve() in target.resolve().parents:
        raise InputError(f"{target} is inside the store; give a folder elsewhere")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".satlink-", dir=target.parent) as scratch:
            draft = Path(scratch, "store")
            draft.mkdir()
            mark_as_copy(store.folder, store.id, draft)
            missing = _copy(store, draft)
            for path in (*draft.rglob("*"), draft):
                sync(path)
            draft.rename(target)
        sync(target.parent)
    except OSError as error:
        raise StoreError(f"cannot write the backup {target}: {error}") from None
    return missing


def _copy(store: Store, draft: Path) -> list[str]:
    missing = []
    # Before the journal, so that none points past the samples that the copy has.
    for bookmark in store.folder.glob("bookmarks/*.json"):
        (draft / "bookmarks").mkdir(exist_ok=True)
        shutil.copyfile(bookmark, draft / "bookmarks" / bookmark.name)
    with shared_lock(store.archive.folder):
        # The journal first: a sample sealed in between is then copied twice, never not at all.
        store.journal.database.copy_to(draft)
        store.ledger.copy_to(draft)
        with Store(draft) as copy:
            copy.verify()
            for file in copy.archive.files():
                path = copy.archive.folder / file.name
                path.parent.mkdir(exist_ok=True)
                try:
                    with store.archive.open(file.name) as source, path.open("wb") as out:
                        shutil.copyfileobj(source, out)
                except FileNotFoundError:
                    missing.append(file.name)
            copy.archive.tidy()
    return missing
