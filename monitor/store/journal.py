"""Samples that are safe but not yet sealed, and the times when the daemon ran.

The journal is a database of its own, so that no long write to the ledger delays a sample.
"""

from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Ints, firsts
from monitor.store.database import Database
from monitor.store.heads import STREAMS_IN_A_BLOCK
from monitor.store.notices import Feed, forget_notices, write_notices
from monitor.store.packing import packed_arrays, sample_arrays, samples_in, unpacked_arrays
from monitor.store.sums import EVERYTHING


class Uptime(NamedTuple):
    id: int
    start: int
    end: int
    refused: int = 0


def _blocks(streams: Ints) -> int:
    """A bit for each block of streams among these. Far blocks share one."""
    return int(np.bitwise_or.reduce(1 << streams // STREAMS_IN_A_BLOCK % 62))


def batch_in(blob: bytes) -> Samples:
    return samples_in(unpacked_arrays(blob))


def read_uptime(database: Database) -> list[Uptime]:
    database.confirm("uptime")
    return [Uptime(*row) for row in database.rows("SELECT id, start, end, refused FROM uptime")]


def write_uptime(database: Database, periods: list[Uptime]) -> None:
    database.each("INSERT OR REPLACE INTO uptime VALUES (?, ?, ?, ?)", periods)


class Journal:
    def __init__(self, database: Database) -> None:
        self.database = database
        database.rows("PRAGMA secure_delete = OFF")  # which would write each batch twice

    def append(
        self,
        samples: Samples,
        uptime: Uptime | None = None,
        notices: Iterable[Notice] = (),
        feeds: Iterable[Feed] = (),
    ) -> None:
        """On return, all of it is on disk."""
        with self.database.writing():
            self._insert(samples)
            write_notices(self.database, notices, feeds)
            if uptime is not None:
                write_uptime(self.database, [uptime])

    def _insert(self, samples: Samples) -> None:
        if len(samples):
            self.database.rows(
                "INSERT INTO batches (blocks, samples) VALUES (?, ?)",
                _blocks(samples.stream),
                packed_arrays(sample_arrays(samples), compress=True),
            )

    def read(self, after: int = 0, only: Ints | None = None) -> tuple[Samples, int]:
        """The batches after one, and the id of the last of them. `only` picks some streams."""
        sql = (
            "SELECT id, CAST(samples AS BLOB) FROM batches WHERE id > ? AND blocks & ? ORDER BY id"
        )
        database, batches = self.database, []
        with database.reading():
            database.confirm("batches", (after + 1, EVERYTHING[1]))
            for row in database.scan(sql, after, -1 if only is None else _blocks(only)):
                batch, after = database.unpacked("batches", row[0], row, batch_in), row[0]
                batches.append(
                    batch if only is None else batch[np.flatnonzero(np.isin(batch.stream, only))]
                )
        return Samples.join(batches), after

    def trim(
        self, through: int, keep: Samples, uptime_before: int, notices: tuple[int, list[Feed]]
    ) -> None:
        """Replaces batches by those of their samples that were not sealed, given in order."""
        with self.database.writing():
            self.database.rows("DELETE FROM batches WHERE id <= ?", through)
            self.database.rows("DELETE FROM uptime WHERE id < ?", uptime_before)
            forget_notices(self.database, *notices)
            # Apart, so that a reader of one link can pass most of them over.
            starts = np.flatnonzero(firsts(keep.stream // (4 * STREAMS_IN_A_BLOCK))).tolist()
            for start, stop in pairwise([*starts, len(keep)]):
                self._insert(keep[start:stop])

    def oldest(self) -> int | None:
        oldest: int | None = self.database.value("SELECT min(id) FROM batches")
        return oldest
