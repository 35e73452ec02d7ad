"""Puts a new store's files in the place of the damaged ones, which are kept.

One rename commits a repair. Before it the store is untouched; after it nothing opens the store until
the files have been moved, and any number of attempts at that come to the same.
"""

import errno
import json
import shutil
from pathlib import Path

from monitor.store.database import KEPT_LOG
from monitor.store.folders import hand_over, make_folders, sync
from monitor.store.schema import Format
from monitor.store.store import REPAIRED

DRAFT = "repair.draft"
_PLAN, _ACCOUNT = "plan.json", "repair.txt"


def files_of(kind: Format) -> list[str]:
    """A database's and its spare's."""
    ends = ("", "-wal", "-shm", "-journal", KEPT_LOG)
    return [name + end for name in (kind.file_name, kind.spare_name) for end in ends]


def commit(folder: Path, new: Path, leaving: list[str], kept_in: str, account: str) -> None:
    (new / _PLAN).write_text(
        json.dumps({"leaving": leaving, "kept_in": kept_in, "account": account})
    )
    for path in (*new.rglob("*"), new):
        if not path.is_symlink():
            sync(path)
    new.rename(folder / REPAIRED)
    sync(folder)


def finish(folder: Path) -> tuple[str, Path]:
    """Gives the repair's account, and the folder that has the damaged files."""
    new = folder / REPAIRED
    plan = json.loads((new / _PLAN).read_text())
    kept = folder / plan["kept_in"]
    make_folders(kept)
    (kept / _ACCOUNT).write_text(plan["account"])
    for name in plan["leaving"]:
        # Once it is kept, what has its name in the store is the new one.
        if not (kept / name).exists():
            _move(folder / name, kept / name)
    for path in sorted(new.rglob("*")):
        if path.is_file() and not path.is_symlink() and path.name != _PLAN:
            _move(path, folder / path.relative_to(new))
    clear_draft(folder)
    new.rename(folder / DRAFT)
    sync(folder)
    clear_draft(folder)
    return plan["account"], kept


def clear_draft(folder: Path) -> None:
    if (folder / DRAFT).exists():
        shutil.rmtree(folder / DRAFT)


def _move(path: Path, target: Path) -> None:
    make_folders(target.parent)
    # The archive may be on a disk of its own. A copy then gets its name only when it is whole.
    try:
        path.rename(target)
    except OSError as error:
        if error.errno != errno.EXDEV:
            raise
        sync(copy := Path(shutil.copy(path, target.with_name(f".{target.name}.moving"))))
        hand_over(copy)
        copy.rename(target)
        path.unlink()
    sync(target.parent)
