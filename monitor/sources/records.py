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
USUAL_MAX_BYTES = 2**24

Record = dict[str, Any]


def arrival_ns() -> int:
    """To the millisecond: finer digits would be noise that the archive has to keep."""
    return time.time_ns() // 10**6 * 10**6


class HopelessError(Exception):
    """Reading on in a payload would only waste time and memory."""

    def __init__(self, reason: Reason, detail: str) -> None:
        super().__init__(detail)
        self.reason = reason


class Origin(NamedTuple):
    """What the topic, the query or the source says of a payload."""

    link: str | None
    direction: str
    untimed: Reason | None = None  # why its time of arrival means nothing
    topic: str = ""
    time_unit_ns: int | None = None  # of line protocol, where the request states it

    def refusal(self, reason: Reason, detail: object) -> Refusal:
        stream: StreamName | None = None
        with suppress(InputError):
            stream = checked_name(self.link, self.direction)
        return Refusal(reason, str(detail), stream, topic=self.topic)


class Records:
    """Those of one or more payloads that arrived together."""

    def __init__(self, arrival_ns: int, max_bytes: int = USUAL_MAX_BYTES) -> None:
        """What the payloads may hold grows with `max_bytes`, where that has been raised."""
        self.arrival_ns = arrival_ns
        room = max(max_bytes, USUAL_MAX_BYTES)
        self._most = {"objects": room // 32, "values": room // 8, "characters of paths": room * 2}
        self._held = dict.fromkeys(self._most, 0)
        self.rows: list[Record] = []
        self.origins: list[Origin] = []
        self._places: list[tuple[int, str, str]] = []
        self._refusals: list[tuple[float, Refusal]] = []

    def add(self, rows: list[Record], origin: Origin, place: str = "", unit: str = "") -> None:
        """Messages about a row start with `place`, and then its number if rows have a `unit`."""
        self._places.append((len(self.rows), place, unit))
        self.rows += rows
        self.origins += [origin] * len(rows)

    def make_room(self, kind: str, count: int) -> None:
        """A few bytes of a payload can take a hundred times as many once they are decoded."""
        self._held[kind] += count
        if self._held[kind] > self._most[kind]:
            raise HopelessError("too_large", f"over {self._most[kind]:,} {kind}; split it")

    def column(self, path: Any, defaults: Iterable[object] | None = None) -> list[Any]:
        return list(map(dict.get, self.rows, repeat(path), defaults or repeat(None)))

    def place(self, row: int) -> str:
        first, place, unit = self._places[bisect_right(self._places, row, key=itemgetter(0)) - 1]
        return f"{place}{unit} {row - first + 1}: " if unit else place

    def refuse(self, refusal: Refusal, row: int | None = None) -> None:
        """Without a row, it is about what came after the latest."""
        self._refusals.append((len(self.rows) - 0.5 if row is None else row, refusal))
        if len(self._refusals) > MOST_REFUSALS:
            first = self.refusals()[0].detail
            raise HopelessError(
                "malformed", f"over {MOST_REFUSALS} faults, the first being: {first}"
            )

    def refusals(self) -> list[Refusal]:
        """In the order of the input."""
        return [refusal for _, refusal in sorted(self._refusals, key=itemgetter(0))]
