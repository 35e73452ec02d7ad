"""Every sample, in Parquet files by UTC day. The ledger lists the files that count.

A file is written under a hidden name, listed in the ledger, and only then given its real name. So
other programs never see half a file, and this one never deletes a file that it does not know.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import groupby
from pathlib import Path
from typing import IO, NamedTuple

import numpy as np
import pyarrow as pa

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Ints, Meter, Steps, firsts, ints, key, second_of
from monitor.accounting.timeline.entries import Entry
from monitor.errors import StoreError
from monitor.store.catalog import Catalog, renumbered
from monitor.store.database import Database
from monitor.store.folders import hand_over, sole_lock, sync
from monitor.store.listing import ArchiveFile, hidden, listed_files, new_name, open_file
from monitor.store.packing import DamageError
from monitor.store.parquet import read_samples, write_samples


class Discard(NamedTuple):
    entry: int
    stream: int
    start: int
    end: int
    made: int


class Archive:
    def __init__(self, folder: Path, ledger: Database, catalog: Catalog) -> None:
        self.folder, self._ledger, self._catalog = folder, ledger, catalog
        self.unreadable: dict[int, str] = {}
        """Days with a file that is missing or damaged, as of the last attempt, and why."""

    def files(self, first_day: int = 0, last_day: int = 2**31) -> list[ArchiveFile]:
        return listed_files(self._ledger, first_day, last_day)

    def open(self, name: str) -> IO[bytes]:
        return open_file(self.folder, name)

    def read(self, wanted: Steps) -> Samples:
        """The samples whose keys are wanted, in order."""
        start, end = (second_of(bound) for bound in wanted.where())
        if not len(start):
            return Samples()
        times = Meter(*Steps.union(start, end).where())
        files = self.files(int(start.min()) // DAY_S, int(end.max()) // DAY_S)
        needed = times.between(ints([f.first for f in files]), ints([f.last + 1 for f in files]))
        return self.read_files([f for f, n in zip(files, needed, strict=True) if n], wanted)

    def read_files(self, files: list[ArchiveFile], wanted: Steps) -> Samples:
        """Without discarded samples, and with those of merged streams under their present number."""
        merges, discards = self._catalog.merges(), self.discards()
        for old, new in merges.items():
            start, end = wanted.of_streams(new, new).where()
            wanted = wanted.over(
                Steps.ranges(start + key(old) - key(new), end + key(old) - key(new))
            )
        parts = []
        for era, group in groupby(
            sorted(files, key=lambda file: file.era), key=lambda file: file.era
        ):
            stream, start, end = (
                ints([each[1:4] for each in discards if each.entry > era]).reshape(-1, 3).T
            )
            parts.append(
                self.read_as_written(
                    list(group), wanted.outside(Steps.union(key(stream, start), key(stream, end)))
                )
            )
        return renumbered(Samples.join(parts), merges).in_order()

    def read_as_written(self, files: list[ArchiveFile], wanted: Steps | None = None) -> Samples:
        parts = []
        for file in files:
            try:
                with self.open(file.name) as handle:
                    parts.append(read_samples(handle, wanted))
            except (OSError, DamageError) as error:
                self.unreadable[file.day] = f"{self.folder / file.name}: {error}"
        return Samples.join(parts).in_order()

    def discards(self) -> list[Discard]:
        """Those in force."""
        for table in ("discards", "entries", "withdrawals"):
            self._ledger.confirm(table)
        rows = self._ledger.rows(
            "SELECT entry, stream, start, end, made FROM discards JOIN entries ON id = entry "
            "WHERE entry NOT IN (SELECT entry FROM withdrawals)"
        )
        return [Discard(*row) for row in rows]

    def add_discard(self, entry: Entry, streams: Ints) -> None:
        self._ledger.each(
            "INSERT INTO discards VALUES (?, ?)", ((entry.id, n) for n in streams.tolist())
        )

    @contextmanager
    def drafts(self) -> Iterator[list[ArchiveFile]]:
        """Collects written files, and removes them if they do not make it into the ledger."""
        written: list[ArchiveFile] = []
        try:
            yield written
        except BaseException as error:
            with suppress(OSError, StoreError):
                for file in written:
                    if not self._ledger.value("SELECT 1 FROM files WHERE name = ?", file.name):
                        hidden(self.folder / file.name).unlink(missing_ok=True)
            if isinstance(error, OSError | pa.ArrowException):
                raise StoreError(f"cannot write to {self.folder}: {error}") from None
            raise

    def write(
        self,
        ordered: Samples,
        names: Mapping[int, StreamName],
        now: int,
        drafts: list[ArchiveFile],
        era: int | None = None,
    ) -> None:
        if era is None:
            self._ledger.confirm("discards")
            era = self._ledger.value("SELECT coalesce(max(entry), 0) FROM discards")
        days = ordered.second // DAY_S
        order = np.argsort(days, kind="stable")
        for rows in np.split(order, np.flatnonzero(firsts(days[order])))[1:]:
            part = ordered if len(rows) == len(ordered) else ordered[rows]
            first, last = int(part.second.min()), int(part.second.max())
            name = new_name(first)
            drafts.append(ArchiveFile(name, first // DAY_S, first, last, len(part), now, era))
            path = hidden(self.folder / name)
            if not path.parent.exists():
                path.parent.mkdir(exist_ok=True)
                hand_over(path.parent)
                sync(self.folder)
            write_samples(path, part, names)
            hand_over(path)
            sync(path.parent)

    def enlist(self, files: list[ArchiveFile]) -> None:
        self._ledger.each("INSERT INTO files VALUES (?, ?, ?, ?, ?, ?, 'new', ?)", files)

    def remove(self, files: list[ArchiveFile]) -> None:
        self._ledger.each(
            "UPDATE files SET state = 'garbage' WHERE name = ?", (f[:1] for f in files)
        )

    def tidy(self) -> None:
        """Gives listed files their real names, and deletes removed ones if nobody is reading."""
        rows = self._ledger.rows("SELECT name, state FROM files WHERE state != 'placed'")
        placed, deleted = [], []
        try:
            for name in (name for name, state in rows if state == "new"):
                with suppress(FileNotFoundError):
                    hidden(self.folder / name).rename(self.folder / name)
                    sync((self.folder / name).parent)
                placed.append((name,))
            with sole_lock(self.folder) as alone:
                for name in (name for name, state in rows if state == "garbage" and alone):
                    hidden(self.folder / name).unlink(missing_ok=True)
                    (self.folder / name).unlink(missing_ok=True)
                    deleted.append((name,))
        except OSError as error:
            raise StoreError(f"cannot tidy {self.folder}: {error}") from None
        if placed or deleted:
            with self._ledger.writing():
                sql = "UPDATE files SET state = 'placed' WHERE name = ? AND state = 'new'"
                self._ledger.each(sql, placed)
                self._ledger.each("DELETE FROM files WHERE name = ?", deleted)

    def sweep(self, older_than: float) -> None:
        """Deletes what a crash left of files that never reached the ledger, and empty days."""
        with suppress(OSError):
            for draft in self.folder.glob("*/.*.parquet.draft"):
                name = f"{draft.parent.name}/{draft.name[1:].removesuffix('.draft')}"
                listed = self._ledger.value("SELECT 1 FROM files WHERE name = ?", name)
                if not listed and draft.stat().st_mtime < older_than:
                    draft.unlink()
            for day in self.folder.iterdir():
                if day.is_dir() and day.stat().st_mtime < older_than and not any(day.iterdir()):
                    day.rmdir()
