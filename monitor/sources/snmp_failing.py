"""The OIDs for which an agent fails a whole request."""

import heapq
import time
from collections.abc import Iterable
from dataclasses import dataclass

_LONGEST_REST_S = 60
_ONE_MISHAP_S = 5


@dataclass
class _Failure:
    status: str
    first: float
    latest: float

    @property
    def due(self) -> float:
        """One that has only just failed is the likeliest to be back."""
        return self.latest + min(self.latest - self.first, _LONGEST_REST_S)


class FailingOids:
    """They are kept out of shared requests, and tried alone."""

    def __init__(self) -> None:
        self._failures: dict[str, _Failure] = {}

    def among(self, oids: Iterable[str]) -> dict[str, str]:
        """With the error that each gave."""
        failures = self._failures
        return {oid: failures[oid].status for oid in oids if oid in failures} if failures else {}

    def to_try(self, oids: Iterable[str], most: int) -> list[str]:
        return heapq.nsmallest(most, oids, key=lambda oid: self._failures[oid].due)

    def failed(self, oid: str, status: str) -> None:
        now = time.monotonic()
        failure = self._failures.setdefault(oid, _Failure(status, now, now))
        failure.status, failure.latest = status, now

    def answered(self, oid: str) -> None:
        """Those that failed with it are probably back too, and may be thousands."""
        if back := self._failures.get(oid):
            self._failures = {
                other: each
                for other, each in self._failures.items()
                if each.status != back.status or abs(each.first - back.first) > _ONE_MISHAP_S
            }
