"""Samples that are safe but not yet sealed, and the times when the daemon ran.

The journal is a database of its own, so that no long write to the ledger delays a sample.
"""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

import msgspec
import numpy as np

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.store.database import Database
from monitor.store.notices import Feed, write_notices


class Uptime(NamedTuple):
    id: int
    start: int
    end: int
    refused: int = 0


def packed(samples: Samples) -> bytes:
    columns = {"stream": samples.stream.astype("<i8"), "time_ns": samples.time_ns.astype("<i8")}
    columns |= {name: values.astype("<f8") for name, values in samples.fields.items()}
    body = msgspec.msgpack.encode({name: values.data for name, values in columns.items()})
    return body + zlib.crc32(body).to_bytes(4)


def unpacked(blob: bytes, source: Database) -> Samples:
    body = memoryview(blob)[:-4]
    if zlib.crc32(body).to_bytes(4) != blob[-4:]:
        raise source.damaged("a batch of samples fails its checksum")
    columns = msgspec.msgpack.decode(body)
    stream, time_ns = (np.frombuffer(columns.pop(name), "<i8") for name in ("stream", "time_ns"))
    return Samples(stream, time_ns, {n: np.frombuffer(data, "<f8") for n, data in columns.items()})


def read_uptime(database: Database) -> list[Uptime]:
    return [Uptime(*row) for row in database.rows("SELECT id, start, end, refused FROM uptime")]


def write_uptime(database: Database, periods: list[Uptime]) -> None:
    database.each("INSERT OR REPLACE INTO uptime VALUES (?, ?, ?, ?)", periods)


class Journal:
    def __init__(self, database: Database) -> None:
        self.database = database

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
            self.database.rows("INSERT INTO batches (samples) VALUES (?)", packed(samples))

    def read(self, after: int = 0) -> tuple[Samples, int]:
        """The batches after one, and the id of the last of them."""
        rows = self.database.rows("SELECT id, samples FROM batches WHERE id > ? ORDER BY id", after)
        samples = Samples.join(unpacked(blob, self.database) for _, blob in rows)
        return samples, rows[-1][0] if rows else after

    def trim(self, through: int, keep: Samples, uptime_before: int) -> None:
        """Replaces batches by those of their samples that were not sealed."""
        with self.database.writing():
            self.database.rows("DELETE FROM batches WHERE id <= ?", through)
            self.database.rows("DELETE FROM uptime WHERE id < ?", uptime_before)
            self._insert(keep)

    def oldest(self) -> int | None:
        oldest: int | None = self.database.value("SELECT min(id) FROM batches")
        return oldest
