"""Feeds: each pair of a stream and a source that sends it samples.

Queued samples carry their feed's number, since the store may be too busy to number a new stream.
"""

from collections.abc import Iterable

from monitor.accounting.names import StreamName

_MOST_NEVER_TAKEN = 10_000


class Feeds:
    def __init__(self, stored: Iterable[StreamName]) -> None:
        self.streams = set(stored)
        """Those in the store, or on their way there."""
        self.pairs: list[tuple[StreamName, str]] = []
        self._numbers: dict[tuple[StreamName, str], int] = {}
        self._never_taken: set[int] = set()
        self._new: list[int] = []

    def find(self, name: StreamName, source: str) -> int | None:
        return self._numbers.get((name, source))

    def admit(self, name: StreamName, source: str) -> int:
        """For a sample that is taken."""
        number = self.find(name, source)
        if number is None or number in self._never_taken:
            number = self._add((name, source)) if number is None else number
            self._never_taken.discard(number)
            self._new.append(number)
            self.streams.add(name)
        return number

    def watch(self, name: StreamName, source: str) -> int | None:
        """For a sample that is refused. The store does not hear of its stream."""
        number = self.find(name, source)
        if number is None and (name in self.streams or len(self._never_taken) < _MOST_NEVER_TAKEN):
            number = self._add((name, source))
            self._never_taken.add(number)
        return number

    def take_new(self) -> list[int]:
        new, self._new = self._new, []
        return new

    def _add(self, pair: tuple[StreamName, str]) -> int:
        self._numbers[pair] = len(self.pairs)
        self.pairs.append(pair)
        return len(self.pairs) - 1
