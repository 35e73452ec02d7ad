"""Records: flat collections of a device's own names and values, gathered to be read as columns."""

import time
from bisect import bisect_right
from collections.abc import Iterable
from contextlib import suppress
from itertools import repeat
from operator import itemgetter
from typing import Any, NamedTuple

from monitor.accounting.names import StreamName, checked_name
from monitor.errors import InputError
from monitor.sources.delivery import Reason, Refusal

MOST_REFUSALS = 100_000

Record = dict[str, Any]


def arrival_ns() -> int:
    """To the millisecond: finer digits would be noise that the archive has to keep."""
    return time.time_ns() // 10**6 * 10**6


class HopelessError(Exception):
    """A payload has so many faults that reading on would only waste time and memory."""


class Origin(NamedTuple):
    """What the topic, the query or the source says of a payload."""

    link: str | None
    direction: str
    untimed: Reason | None = None  # why its time of arrival means nothing
    topic: str = ""

    def refusal(self, reason: Reason, detail: object) -> Refusal:
        stream: StreamName | None = None
        with suppress(InputError):
            stream = checked_name(self.link, self.direction)
        return Refusal(reason, str(detail), stream, topic=self.topic)


class Records:
    """Those of one or more payloads that arrived together."""

    def __init__(self, arrival_ns: int) -> None:
        self.arrival_ns = arrival_ns
        self.rows: list[Record] = []
        self.origins: list[Origin] = []
        self._places: list[tuple[int, str, str]] = []
        self._refusals: list[tuple[float, Refusal]] = []

    def add(self, rows: list[Record], origin: Origin, place: str = "", unit: str = "") -> None:
        """Messages about a row start with `place`, and then its number if rows have a `unit`."""
        self._places.append((len(self.rows), place, unit))
        self.rows += rows
        self.origins += [origin] * len(rows)

    def column(self, path: Any, defaults: Iterable[object] | None = None) -> list[Any]:
        return list(map(dict.get, self.rows, repeat(path), defaults or repeat(None)))

    def place(self, row: int) -> str:
        first, place, unit = self._places[bisect_right(self._places, row, key=itemgetter(0)) - 1]
        return f"{place}{unit} {row - first + 1}: " if unit else place

    def refuse(self, refusal: Refusal, row: int | None = None) -> None:
        """Without a row, it is about what came after the latest."""
        self._refusals.append((len(self.rows) - 0.5 if row is None else row, refusal))
        if len(self._refusals) > MOST_REFUSALS:
            raise HopelessError

    def refusals(self) -> list[Refusal]:
        """In the order of the input."""
        return [refusal for _, refusal in sorted(self._refusals, key=itemgetter(0))]
