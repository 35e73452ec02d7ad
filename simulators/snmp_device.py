"""The objects of a modem or a hub, made by running its profile backwards."""

import math
import time
from dataclasses import dataclass

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import FieldMap, Raw
from monitor.sources.snmp_profile import INDEX, Profile
from simulators.readout import Readout
from simulators.snmp_agent import COUNTER, Objects, encoded


@dataclass(frozen=True)
class Remote:
    index: str
    name: str
    readout: Readout


def spelt(name: str) -> str:
    """As an index."""
    return ".".join(map(str, [len(name.encode()), *name.encode()]))


class SnmpDevice:
    def __init__(self, profile: Profile, remotes: list[Remote]) -> None:
        self._profile, self._maps, self._remotes = profile, profile.maps, remotes
        self._second = 0
        self._objects: Objects = {}

    def objects(self) -> Objects | None:
        """A remote without readings has no row, and a device without rows is silent."""
        if (second := int(time.time())) != self._second:
            self._second = second
            self._objects = {
                oid.replace(INDEX, remote.index): value
                for remote in self._remotes
                if (fields := remote.readout.now()) is not None
                for oid, value in self._row(remote.name, fields).items()
            }
        return self._objects or None

    def _row(self, name: str, fields: dict[str, float]) -> Objects:
        profile, row = self._profile, Objects()
        for field, mapping in self._maps.items():
            if mapping.source and field in fields:
                row.setdefault(mapping.source, _raw(field, mapping, fields[field]))
        for first, *others in profile.rising.values():
            row |= {first: encoded(int(fields["severe_seconds"]))}
            row |= dict.fromkeys(others, encoded(0))
        if profile.name_oid:
            row[profile.name_oid] = encoded(name)
        return {oid: _written(values[0]) for oid, values in profile.where.items()} | row


def _raw(name: str, mapping: FieldMap, value: float) -> bytes:
    if FIELDS[name].kind == "flag":
        if mapping.bit_mask is not None:
            return encoded(mapping.bit_mask & -mapping.bit_mask if value else 1)
        return _written(next(iter(mapping.true if value else mapping.false), int(value)))
    if math.isnan(value):
        return _written(next(iter(mapping.no_reading + mapping.means_unlocked), 0))
    if FIELDS[name].kind == "counter":
        return encoded(int(value) % 2**32, COUNTER)
    if mapping.power_of_ten:
        return encoded(round(math.log10(max(value, 1e-12))))
    number = (value - mapping.offset) / mapping.scale
    return encoded(f"{number:.3g}" if mapping.map or mapping.means_unlocked else round(number))


def _written(raw: Raw) -> bytes:
    return encoded(raw if isinstance(raw, str) else int(raw))
