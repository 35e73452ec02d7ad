"""Samples from a device polled over SNMP."""

import asyncio
from typing import Any
from weakref import WeakValueDictionary

from monitor.accounting.fields import COUNTERS
from monitor.accounting.seconds.counters import is_wrap
from monitor.config.mappings import FieldMap
from monitor.config.snmp import SnmpSettings
from monitor.sources.interface import Context, Inlet
from monitor.sources.mapper import Mapper
from monitor.sources.polling import NoAnswerError, poll
from monitor.sources.snmp_profile import load_profile
from monitor.sources.snmp_session import Agent

# Some devices garble overlapping requests, so the sources of one device take turns.
_turns: WeakValueDictionary[tuple[str, int], asyncio.Lock] = WeakValueDictionary()


class SnmpSource:
    def __init__(self, settings: SnmpSettings, context: Context) -> None:
        config = context.config
        profile = load_profile(settings.profile, config.folder).for_device(
            settings.index, settings.fields
        )
        self._profile, self._oids, self._maps = profile, profile.oids, profile.maps
        self._name = context.stream_of(settings)
        self._interval_s = config.rules_for(self._name).interval_s or 1
        self.depends_on = profile, self._interval_s, self._name
        version = "3" if settings.username else settings.version or profile.version
        self._agent = Agent(settings, version, settings.max_oids or profile.max_oids, config.folder)
        self._device = settings.host, settings.port
        rising = {name: FieldMap(source=" + ".join(oids)) for name, oids in profile.rising.items()}
        self.mapper = Mapper({**self._maps, **rising}, polled=True)
        self._previous: dict[str, int] = {}
        self._wrapped: dict[str, int] = {}

    async def run(self, inlet: Inlet) -> None:
        turn = _turns.setdefault(self._device, asyncio.Lock())
        await poll(self._ask, turn, self._interval_s, self._name, self.mapper, inlet)

    async def _ask(self) -> tuple[object, dict[str, Any]]:
        previous, self._previous = self._previous, {}
        answers = await self._agent.get(self._oids)
        if not answers:
            raise NoAnswerError("the device has none of the OIDs; check the profile and the index")
        if "lock" in self._maps and (oid := self._maps["lock"].source) and oid not in answers:
            raise NoAnswerError(
                f"the device has no OID {oid} for lock; check the profile and the index"
            )
        self._previous = {oid: value for oid, value in answers.items() if type(value) is int}
        return answers, answers | self._unwrapped(previous) | self._risen(previous)

    def _unwrapped(self, previous: dict[str, int]) -> dict[str, int]:
        """Counters that go on past their width, so that the archive needs no word of it."""
        if self._profile.counter_bits is None:
            return {}
        modulus, now = 2**self._profile.counter_bits, self._previous
        for oid in (self._maps[name].source or "" for name in COUNTERS if name in self._maps):
            if oid in now and oid in previous and is_wrap(now[oid] - previous[oid], modulus):
                self._wrapped[oid] = self._wrapped.get(oid, 0) + modulus
        return {oid: now[oid] + more for oid, more in self._wrapped.items() if oid in now}

    def _risen(self, previous: dict[str, int]) -> dict[str, bool | None]:
        """None where the counters are new, or fell: they restart each quarter hour."""
        flags: dict[str, bool | None] = {}
        for oids in self._profile.rising.values():
            if self._previous.keys() >= set(oids):
                known = previous.keys() >= set(oids)
                step = sum(self._previous[oid] - previous[oid] for oid in oids) if known else -1
                flags[" + ".join(oids)] = None if step < 0 else step > 0
        return flags
