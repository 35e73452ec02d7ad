"""Puts any number of samples in time order, within bounded memory."""

import pickle
import tempfile
from collections.abc import Iterable, Iterator

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, firsts

_ROWS_IN_MEMORY = 1_000_000
_STREAMS_IN_A_BUCKET = 8


def in_time_order(batches: Iterable[Samples]) -> Iterator[Samples]:
    """Batches of whole days, each stream's days in order. The overflow waits on disk."""
    pieces: dict[int, list[int]] = {}
    with tempfile.TemporaryFile(prefix="satlink-") as spill:
        for large in regrouped(batches, _ROWS_IN_MEMORY):
            buckets = large.second // DAY_S << 24 | large.stream // _STREAMS_IN_A_BUCKET
            order = np.argsort(buckets, kind="stable")
            for rows in np.split(order, np.flatnonzero(firsts(buckets[order]))[1:]):
                pieces.setdefault(int(buckets[rows[0]]), []).append(spill.tell())
                pickle.dump(large[rows], spill)

        def bucket(offsets: list[int]) -> Iterator[Samples]:
            for offset in offsets:
                spill.seek(offset)
                yield pickle.load(spill)

        whole_buckets = (Samples.join(bucket(pieces[number])) for number in sorted(pieces))
        yield from regrouped(whole_buckets, _ROWS_IN_MEMORY // 4)


def regrouped(batches: Iterable[Samples], at_least: int) -> Iterator[Samples]:
    waiting, rows = [], 0
    for batch in batches:
        waiting.append(batch)
        rows += len(batch)
        if rows >= at_least:
            yield Samples.join(waiting)
            waiting, rows = [], 0
    if rows:
        yield Samples.join(waiting)
