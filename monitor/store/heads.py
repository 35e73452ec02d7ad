"""Heads: the newest part of the ledger, for many streams in one row.

A head has its streams' tails, and their summary of the last hour or so. Sealing then writes a few
rows however large the fleet, and each stream's page only once an hour.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import TAIL, Tails
from monitor.accounting.steps import Ints, Steps, distinct, key
from monitor.store.database import Database
from monitor.store.days import ALL
from monitor.store.packing import (
    compressed,
    decompressed,
    packed_arrays,
    sample_arrays,
    samples_in,
    unpacked_arrays,
    unpacking,
)

STREAMS_IN_A_BLOCK = 256
STREAMS_AT_ONCE = 16 * STREAMS_IN_A_BLOCK
"""As many as are worked on together, which bounds the memory that a large fleet takes."""


@dataclass(frozen=True)
class Head:
    tails: Tails = field(default_factory=Tails)
    summary: Summary = field(default_factory=Summary)  # later than all of its stream's pages

    @staticmethod
    def join(parts: Iterable["Head"]) -> "Head":
        listed = list(parts)
        return Head(
            Tails.join(each.tails for each in listed), Summary.join(each.summary for each in listed)
        )

    def packed(self) -> bytes:
        arrays = {"tails": self.tails.rows, **dict(zip(ALL, self.summary.tables, strict=True))}
        return compressed(packed_arrays(arrays | sample_arrays(self.tails.samples)))


@unpacking("a head")
def head_in(content: bytes) -> Head:
    arrays = unpacked_arrays(decompressed(content))
    tables = (
        np.frombuffer(arrays.pop(name), like.dtype)
        for name, like in zip(ALL, Summary().tables, strict=True)
    )
    summary, rows = Summary(*tables), np.frombuffer(arrays.pop("tails"), TAIL)
    return Head(Tails(rows, samples_in(arrays)), summary)


def blocks_of(streams: Ints) -> list[int]:
    blocks: list[int] = distinct(streams // STREAMS_IN_A_BLOCK).tolist()
    return blocks


class Heads:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger

    def blocks(self) -> list[int]:
        self._ledger.confirm("heads")
        return [block for (block,) in self._ledger.rows("SELECT block FROM heads ORDER BY block")]

    def of_blocks(self, blocks: Iterable[int]) -> Iterator[Head]:
        sql = "SELECT revision, CAST(content AS BLOB) FROM heads WHERE block = ?"
        for block in blocks:
            self._ledger.confirm("heads", (block, block))
            rows = self._ledger.rows(sql, block)
            yield (self._ledger.unpacked("heads", block, rows[0], head_in) if rows else Head())

    def of(self, streams: Ints) -> Head:
        """Of some ascending streams."""
        head = Head.join(self.of_blocks(blocks_of(streams)))
        if np.isin(head.tails.rows["stream"], streams).all():
            return head
        return Head(head.tails.only(streams), head.summary.within(Steps.onwards(key(streams))))

    def write(self, block: int, head: Head) -> None:
        self._ledger.rows(
            "INSERT OR REPLACE INTO heads (block, content) VALUES (?, ?)", block, head.packed()
        )

    def revision(self) -> int:
        return int(self._ledger.value("SELECT coalesce(max(revision), 0) FROM heads"))
