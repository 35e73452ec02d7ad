"""Makes samples of the readings of one round."""

from collections import Counter
from typing import Any

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import ints
from monitor.config.mappings import FieldMap
from monitor.sources.delivery import Delivery, Refusal
from monitor.sources.mapper import Mapper
from monitor.sources.polling import NoAnswerError
from monitor.sources.records import Origin, Records
from monitor.sources.snmp_counters import Counters
from monitor.sources.snmp_profile import Profile
from monitor.sources.snmp_reader import Reading
from monitor.sources.snmp_rows import Row
from monitor.sources.snmp_seconds import Fields, SevereSeconds
from monitor.times import NS

_ADVICE = "check the profile and the index"


class Sampler:
    def __init__(self, profile: Profile) -> None:
        self._profile, self._columns, self._lock = profile, profile.oids, profile.lock_oid
        rising = {name: FieldMap(source=" + ".join(oids)) for name, oids in profile.rising.items()}
        self.mapper = Mapper({**profile.maps, **rising}, polled=True)
        self._counters: dict[StreamName, Counters] = {}
        self._severe: dict[StreamName, SevereSeconds] = {}
        self._told: set[tuple[str, str]] = set()

    def read(self, rows: list[tuple[Row, StreamName | None, Reading]]) -> Delivery:
        """Each row comes with its present name. Raises NoAnswerError if none could be read."""
        by_second: dict[int, Records] = {}
        refusals, remarks, troubles = [], [], []
        polled: dict[StreamName, int] = {}
        namesakes = Counter(name for _, name, _ in rows)
        for row, name, reading in rows:
            asked = dict(zip(self._columns, row.oids, strict=False))
            record = {
                key: reading.values[oid] for key, oid in asked.items() if oid in reading.values
            }
            if trouble := self._trouble(record, asked, reading):
                troubles.append(trouble)
                if row.name in self._counters:
                    self._counters[row.name].forget()
            elif name and namesakes[name] > 1:
                detail = f"row {row.index} is not the only one called {name.link!r}"
                refusals.append(Refusal("bad_name", detail, name, reading.second * NS))
            elif name:
                if reading.second not in by_second:
                    by_second[reading.second] = Records(reading.second * NS)
                record = self._completed(record, name, row.interval_s, reading.second)
                by_second[reading.second].add([record], Origin(*name), f"{name}: ")
                polled[name] = reading.second
            if reading.errors:
                remarks += self._new_errors(asked, reading)
        if len(troubles) == len(rows):
            raise NoAnswerError(troubles[0])
        parts = list(map(self.mapper.read, by_second.values()))
        whole = parts[0] if len(parts) == 1 else Delivery.join(parts)
        whole.refusals += refusals
        whole.remarks += remarks
        if self._severe:
            fields = {name: fields for name, _, fields in whole.rows}
            whole.samples, whole.names = _as_columns(
                {
                    name: self._severe[name].samples(second, fields.get(name, {}))
                    for name, second in polled.items()
                }
            )
        return whole

    def overdue(self, second: float) -> Delivery | None:
        """The samples that were waiting for a poll which has not come."""
        due = {name: own for name, each in self._severe.items() if (own := each.overdue(second))}
        return Delivery(*_as_columns(due)) if due else None

    def _completed(
        self, record: dict[str, Any], name: StreamName, interval_s: int, second: int
    ) -> dict[str, Any]:
        if name not in self._counters:
            self._counters[name] = Counters(self._profile)
        record = self._counters[name].completed(record)
        if oids := self._profile.rising.get("ses"):
            if name not in self._severe:
                self._severe[name] = SevereSeconds(self._profile, interval_s)
            # A count is of seconds that are over, so this one is good until the next count.
            is_counted = self._severe[name].count(second, record)
            if record.keys() >= set(oids):
                record[" + ".join(oids)] = False if is_counted else None
        return record

    def _trouble(self, record: dict[str, Any], asked: dict[str, str], reading: Reading) -> str:
        """Without its lock, a modem's BER of 0 would pass for a good second."""
        if reading.silence:
            return reading.silence
        if self._lock and self._lock not in record:
            if status := reading.errors.get(asked[self._lock]):
                return f"the device answers OID {asked[self._lock]} for lock with {status}"
            if record:
                return f"the device has no OID {asked[self._lock]} for lock; {_ADVICE}"
        if not record and reading.errors:
            return f"the device answers with {min(reading.errors.values())}"
        return "" if record else f"the device has none of the OIDs; {_ADVICE}"

    def _new_errors(self, asked: dict[str, str], reading: Reading) -> list[str]:
        """Once for a column, however many rows fail."""
        errors = {(key, reading.errors[oid]) for key, oid in asked.items() if oid in reading.errors}
        new, self._told = errors - self._told, self._told | errors
        return [
            f"the device answers OID {asked[key]} with {status}, so that value is left out"
            for key, status in sorted(new)
        ]


def _as_columns(
    samples: dict[StreamName, list[tuple[int, Fields]]],
) -> tuple[Samples, list[StreamName]]:
    rows = [(number, *each) for number, own in enumerate(samples.values()) for each in own]
    present = [name for name in FIELDS if any(name in row[2] for row in rows)]
    columns = {
        name: np.array([row[2].get(name, np.nan) for row in rows], float) for name in present
    }
    streams, seconds = ints([row[:2] for row in rows]).reshape(-1, 2).T
    return Samples(streams, seconds * NS, columns), list(samples)
