"""The store's own copy of each statement, named by its SHA-256. Only those that the ledger lists count."""

import hashlib
import shutil
from collections.abc import Iterable
from pathlib import Path

from monitor.errors import InputError, StoreError
from monitor.store.closed_periods import Issued
from monitor.store.connection import cannot
from monitor.store.folders import hand_over, make_folders, sync


class StatementFiles:
    """A file is written as the draft, held under a hidden name, listed in the ledger, and then placed.

    So a crash neither loses a statement that is listed, nor leaves one for good that is not.
    """

    def __init__(self, store_folder: Path) -> None:
        self.folder = store_folder / "statements"
        self.draft = self.folder / ".draft"

    def _placed(self, digest: str) -> Path:
        return self.folder / f"{digest}.zip"

    def _held(self, digest: str) -> Path:
        return self.folder / f".{digest}.held"

    def path_of(self, issued: Issued) -> Path | None:
        paths = self._placed(issued.digest), self._held(issued.digest)
        return next((each for each in paths if each.is_file()), None)

    def checked_path_of(self, issued: Issued) -> Path:
        advice = f"Put a copy of the file that was sent at {self._placed(issued.digest)}"
        if (path := self.path_of(issued)) is None:
            raise InputError(f"the store has no copy of this statement. {advice}")
        try:
            with path.open("rb") as file:
                digest = hashlib.file_digest(file, "sha256").hexdigest()
        except OSError as error:
            raise cannot(f"read {path}", error) from None
        if digest != issued.digest:
            raise StoreError(f"the store's copy of this statement is damaged. {advice}")
        return path

    def hold(self, issued: Issued) -> None:
        hand_over(self.draft)
        self.draft.rename(self._held(issued.digest))
        sync(self.folder)

    def settle(self, listed: Iterable[Issued]) -> None:
        """Places those held that are listed, and removes the rest. Only one process may be closing."""
        self.draft.unlink(missing_ok=True)
        placed = {self._held(each.digest): self._placed(each.digest) for each in listed}
        for path in self.folder.glob(".*.held"):
            if path in placed:
                path.rename(placed[path])
            else:
                path.unlink()
        sync(self.folder)

    def copy_from(self, other: "StatementFiles", listed: Iterable[Issued]) -> None:
        for issued in listed:
            if self.path_of(issued) is None and (source := other.path_of(issued)):
                make_folders(self.folder)
                copy = Path(shutil.copyfile(source, self.folder / f".{issued.digest}.copy"))
                hand_over(copy)
                sync(copy)
                copy.rename(self._placed(issued.digest))
                sync(self.folder)
