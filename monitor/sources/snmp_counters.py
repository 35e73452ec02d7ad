"""What a row's counters say, given their previous readings."""

from typing import Any

from monitor.accounting.fields import COUNTERS
from monitor.accounting.seconds.counters import is_wrap
from monitor.sources.snmp_profile import Profile


class Counters:
    """Those of one link."""

    def __init__(self, profile: Profile) -> None:
        maps = profile.maps
        self._modulus = 2**profile.counter_bits if profile.counter_bits else None
        self._running = [maps[name].source or "" for name in COUNTERS if name in maps]
        self._rising = [oids for name, oids in profile.rising.items() if name != "ses"]
        self._previous: dict[str, int] = {}
        self._wrapped: dict[str, int] = {}

    def forget(self) -> None:
        """In a silence, a reset cannot be told from a wrap."""
        self._previous = {}

    def completed(self, record: dict[str, Any]) -> dict[str, Any]:
        previous = self._previous
        self._previous = {oid: value for oid, value in record.items() if type(value) is int}
        return record | self._unwrapped(previous) | self._risen(previous)

    def _unwrapped(self, previous: dict[str, int]) -> dict[str, int]:
        """Counters that go on past their width, so that the archive needs no word of it."""
        if self._modulus is None:
            return {}
        now = self._previous
        for oid in self._running:
            step = now[oid] - previous[oid] if oid in now and oid in previous else 0
            if step < 0 and is_wrap(step, self._modulus):
                self._wrapped[oid] = self._wrapped.get(oid, 0) + self._modulus
        return {oid: now[oid] + more for oid, more in self._wrapped.items() if oid in now}

    def _risen(self, previous: dict[str, int]) -> dict[str, bool | None]:
        """None where the counters are new, or fell."""
        flags: dict[str, bool | None] = {}
        for oids in self._rising:
            if self._previous.keys() >= set(oids):
                known = previous.keys() >= set(oids)
                step = sum(self._previous[oid] - previous[oid] for oid in oids) if known else -1
                flags[" + ".join(oids)] = None if step < 0 else step > 0
        return flags
