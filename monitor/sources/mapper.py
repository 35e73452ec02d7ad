"""Makes samples of records: flat collections of a device's own names and values."""

import math
from collections.abc import Mapping
from difflib import get_close_matches
from functools import lru_cache
from typing import Any

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName, checked_name
from monitor.config.mappings import ROLES, FieldMap, FieldMaps, field_maps
from monitor.errors import InputError, quoted
from monitor.sources.interface import Delivery
from monitor.times import sample_time_ns
from monitor.values import OF_THE_DEMODULATOR, UNLOCKED_WORDS, ValueReader, word

_RECORDS_BEFORE_DOUBT = 100
_MOST_REMARKS = 50
_MOST_IN_DOUBT = 20_000
_COUNTS = {name for name, field in FIELDS.items() if field.kind == "count"}

_stream = lru_cache(maxsize=2**16, typed=True)(checked_name)


class Mapper:
    def __init__(
        self, given: FieldMaps, where: Mapping[str, str] | None = None, polled: bool = False
    ) -> None:
        """In a polled device's answer each value stands alone, so a bad one spoils only itself."""
        maps = field_maps(given)
        self._polled = polled
        self._paths = {role: maps.get(role, FieldMap()).source or role for role in ROLES}
        self._time_is_mapped = "time" in maps
        self._where = {path: word(value) for path, value in (where or {}).items()}
        self._constants = {
            n: m.value for n, m in maps.items() if m.value is not None and n in FIELDS
        }
        self._readers: dict[str, list[ValueReader]] = {}
        for name in FIELDS.keys() - self._constants.keys():
            mapping = maps.get(name, FieldMap())
            if mapping.source != "" and (name in maps or not polled):
                self._readers.setdefault(mapping.source or name, []).append(
                    ValueReader(name, mapping)
                )
        self._own_names = not maps.keys() & FIELDS.keys()
        self._passed_over = {*self._paths.values(), *self._where}
        self._records = self._last_stamp = self._passed_by = 0
        self._has_picked = not self._where
        lock = maps.get("lock")
        self._lock_path = None if lock is None or polled else lock.source or "lock"
        self._lock_unreadable: set[tuple[str | None, str]] = set()
        self.unmatched = {
            m.source or n: n for n, m in maps.items() if m.source != "" and m.value is None
        }
        """The mapped paths that no record has had yet, and their fields."""

    def add(
        self,
        record: Mapping[str, Any],
        into: Delivery,
        link: str | None,
        direction: str,
        arrival_ns: int | None,
        place: str = "",
    ) -> bool:
        """False if the record has no time and there is no time of arrival to give it."""
        if self._where and any(word(record.get(path)) != v for path, v in self._where.items()):
            self._passed_by += 1
            if self._passed_by == _RECORDS_BEFORE_DOUBT and not self._has_picked:
                into.remarks += self.complaints()
            return True
        self._has_picked = True
        if self.unmatched:
            self.observe(record, into)
        try:
            fields = self._fields(record, into)
        except InputError as error:
            if self._lock_path in record and len(self._lock_unreadable) < _MOST_IN_DOUBT:
                self._lock_unreadable.add((link, direction))
            into.refuse("bad_value", f"{place}{error}")
            return True
        if fields is None:
            into.refuse("no_fields", f"{place}no sample field among {quoted(list(record), 200)}")
            return True
        if self._lock_path is not None:
            self._drop_unproven_ber(fields, (link, direction))
        if not fields:
            return True  # the device says that it has no reading
        try:
            name = self._name(record, link, direction)
        except InputError as error:
            into.refuse("bad_name", f"{place}{error}")
            return True
        time = record.get(self._paths["time"])
        if time is None and not self._time_is_mapped:
            time = record.get("timestamp")
            if time is None and arrival_ns is None:
                return False
        try:
            stamped = time is None and arrival_ns is not None and not self._time_is_mapped
            time_ns = arrival_ns if stamped and arrival_ns else sample_time_ns(time)
        except InputError as error:
            into.refuse("bad_time", f"{place}{error}")
            return True
        if stamped and not _COUNTS.isdisjoint(fields):
            # Counts with the same time would merge as repeats, and not add up.
            recent = 0 <= self._last_stamp - time_ns < 10**8
            time_ns = self._last_stamp = self._last_stamp + 1 if recent else time_ns
        into.rows.append((name, time_ns, fields | self._constants if self._constants else fields))
        return True

    def reads(self, path: str) -> bool:
        return path in self._readers

    def _drop_unproven_ber(self, fields: dict[str, float], sender: tuple[str | None, str]) -> None:
        """An unlocked modem often reports BER 0, so that proves nothing while lock is unread."""
        if "lock" in fields:
            self._lock_unreadable.discard(sender)
        elif fields.get("ber") == 0 and (
            self._lock_path in self.unmatched or sender in self._lock_unreadable
        ):
            del fields["ber"]

    def _fields(self, record: Mapping[str, Any], into: Delivery) -> dict[str, float] | None:
        fields, faults, matched, unlocked = {}, [], False, False
        says_no_lock = False
        for path, raw in record.items():
            readers = self._readers.get(path)
            if readers is None:
                if self._own_names and path not in self._passed_over:
                    self._remark_on(path, into)
                continue
            matched = True
            for reader in readers:
                try:
                    value = reader(raw)
                except InputError as error:
                    # Without its lock, a modem's BER of 0 would pass for a good second.
                    if reader.name == "lock":
                        raise
                    faults.append((reader, error))
                    says_no_lock |= (
                        reader.name in OF_THE_DEMODULATOR and word(raw) in UNLOCKED_WORDS
                    )
                    continue
                if not math.isnan(value):
                    fields[reader.name] = value
                elif reader.shows_no_lock(raw):
                    unlocked = True
        if unlocked or (says_no_lock and "lock" not in fields):
            fields["lock"] = 0.0
        # An unlocked modem's other readings are often nonsense, and must not erase the outage.
        for reader, fault in faults if fields.get("lock") != 0 else ():
            if not self._polled or reader.field.kind == "flag":
                raise fault
            into.refuse("bad_value", f"{fault}; the rest of the sample counts")
        return fields if matched else None

    def _name(self, record: Mapping[str, Any], link: str | None, direction: str) -> StreamName:
        link = record.get(self._paths["link"], link)
        if link is None:
            raise InputError(f"no link is named: add {self._paths['link']!r} to the sample")
        direction = record.get(self._paths["direction"]) or direction
        try:
            return _stream(link, direction)
        except TypeError:  # an empty list or object
            return checked_name(link, direction)

    def _remark_on(self, path: str, into: Delivery) -> None:
        if len(self._passed_over) < _MOST_REMARKS and path != "timestamp":
            self._passed_over.add(path)
            near = get_close_matches(path.lower(), [*FIELDS, *ROLES], n=1)
            advice = f"; did you mean {near[0]!r}?" if near else ""
            into.remarks.append(f"{quoted(path)} is not a sample field and is ignored{advice}")

    def observe(self, record: Mapping[str, Any], into: Delivery) -> None:
        """Notes which paths a record has, and no more."""
        self.unmatched = {path: name for path, name in self.unmatched.items() if path not in record}
        self._records += 1
        if self._records == _RECORDS_BEFORE_DOUBT:
            into.remarks += self.complaints()

    def complaints(self) -> list[str]:
        if not self._has_picked:
            wanted = " and ".join(f"{path} = {value!r}" for path, value in self._where.items())
            return [f"where matches nothing: no message had {wanted}"]
        return [
            f"the mapping of {name} matches nothing: no message had {path!r}"
            for path, name in self.unmatched.items()
        ]
