"""A large report's streams, kept compressed until each is written out."""

import pickle
import zlib
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain

from monitor.report.figures import Json

_MOST_PLAIN_ROWS = 30_000  # about 50 MB


class PackedStreams:
    """Like a list, but each pass over it unpacks the entries anew, one at a time."""

    def __init__(self, entries: Iterable[Json]) -> None:
        self._packed = [zlib.compress(each, 1) for each in map(pickle.dumps, entries)]

    def __len__(self) -> int:
        return len(self._packed)

    def __iter__(self) -> Iterator[Json]:
        return (pickle.loads(zlib.decompress(each)) for each in self._packed)


def gathered(entries: Iterator[Json]) -> list[Json] | PackedStreams:
    plain: deque[Json] = deque()
    rows = 0
    for entry in entries:
        plain.append(entry)
        if (rows := rows + _rows(entry)) > _MOST_PLAIN_ROWS:
            del entry
            return PackedStreams(chain((plain.popleft() for _ in range(len(plain))), entries))
    return list(plain)


def _rows(entry: Json) -> int:
    listed = sum(len(value) for value in entry.values() if isinstance(value, list))
    return listed + 3 * len(entry.get("fades", {}).get("days", ()))
