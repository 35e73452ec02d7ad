"""Lends a new store the whole files of the archive, and mends what it can of the others."""

import io
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S
from monitor.parquet_stamp import mended
from monitor.store.folders import hand_over
from monitor.store.listing import ArchiveFile, file_path, first_second_of
from monitor.store.packing import DamageError
from monitor.store.parquet import names_in, read_samples, whole_row_groups
from monitor.store.repair.inspection import file_trouble, names_on_disk
from monitor.store.store import Store


@dataclass
class Files:
    damaged: list[Path] = field(default_factory=list)  # in the old archive
    mended: list[str] = field(default_factory=list)
    remains: list[tuple[ArchiveFile, Samples]] = field(default_factory=list)  # of the others
    names: dict[int, StreamName] = field(default_factory=dict)

    @property
    def lost(self) -> list[tuple[ArchiveFile, int]]:
        """With how many samples of each, or 0 if that is not known."""
        return [
            (file, max(file.rows - len(left), 0))
            for file, left in self.remains
            if not 0 < file.rows == len(left)
        ]


def unlisted_names(archive: Path, store: Store) -> list[str]:
    listed = {name for (name,) in store.ledger.rows("SELECT name FROM files")}
    return [name for name in names_on_disk(archive) if name not in listed]


def take_files(archive: Path, store: Store, unlisted: list[str], with_names: bool) -> Files:
    """The ledger then lists only whole files, and the whole ones among the unlisted too."""
    files, listed = Files(), {file.name: file for file in store.archive.files()}
    for name in sorted([*listed, *unlisted]):
        old, new, file = file_path(archive, name), store.archive.folder / name, listed.get(name)
        new.parent.mkdir(exist_ok=True)
        hand_over(new.parent)
        if file_trouble(archive, name, file.rows if file else None) is None:
            new.symlink_to(old.absolute())
        else:
            content = b""
            with suppress(OSError):
                content = old.read_bytes()
            files.damaged += [old] * old.exists()
            if (whole := mended(content)) in (None, content):
                files.remains.append(_remains(name, file, content))
                store.ledger.rows("DELETE FROM files WHERE name = ?", name)
                continue
            new.write_bytes(whole or b"")
            hand_over(new)
            files.mended.append(name)
        if file is None:
            _enlist(store, name, int(old.stat().st_mtime))
        if with_names:
            with suppress(DamageError):
                files.names |= names_in(new.read_bytes())
    return files


def keep_remains(store: Store, files: Files) -> None:
    """Once the streams have their names."""
    names = store.catalog.names_by_number()
    for file, left in files.remains:
        if len(left) and set(left.stream.tolist()) <= names.keys():
            with store.archive.drafts() as drafts:
                store.archive.write(left, names, file.written, drafts, file.era)
                store.archive.enlist(drafts)


def _remains(name: str, file: ArchiveFile | None, content: bytes) -> tuple[ArchiveFile, Samples]:
    if file is None:  # its name tells only when it began
        first = first_second_of(name)
        file = ArchiveFile(name, first // DAY_S, first, (first // DAY_S + 1) * DAY_S - 1, 0, 0, 0)
    left = whole_row_groups(content).in_order()
    fits = len(left) and file.first <= left.second.min() and left.second.max() <= file.last
    return file, left if fits else Samples()


def _enlist(store: Store, name: str, written: int) -> None:
    second = read_samples(io.BytesIO((store.archive.folder / name).read_bytes())).second
    first, last = int(second.min()), int(second.max())
    era = max((each.entry for each in store.archive.discards() if each.made < written), default=0)
    store.archive.enlist(
        [ArchiveFile(name, first // DAY_S, first, last, len(second), written, era)]
    )
