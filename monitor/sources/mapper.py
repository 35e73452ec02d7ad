"""Makes samples of records, a column at a time."""

from collections.abc import Mapping
from datetime import UTC, tzinfo
from operator import attrgetter
from typing import cast

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Bools, Floats
from monitor.config.mappings import ROLES, FieldMap, FieldMaps, field_maps
from monitor.errors import quoted
from monitor.logs.cells.faults import Faults, Why
from monitor.logs.cells.fields import read_fields, without_reading
from monitor.logs.cells.names import stream_names
from monitor.logs.cells.severity import RulesFor, shows_severe
from monitor.sources.delivery import Delivery, Reason, Refusal
from monitor.sources.mapping_check import MappingCheck
from monitor.sources.record_times import RecordTimes, record_times
from monitor.sources.records import Origin, Record, Records
from monitor.values import ValueReader, word

_COUNTS = {name for name, field in FIELDS.items() if field.kind == "count"}
_WHY_UNTIMED: dict[Reason | None, str] = {
    "retained": "a retained message with no time of its own may be of any age",
    "untimed_backlog": "a message with no time of its own waited at the broker",
}


class _Batch:
    """Records whose names and times have been read, so that a refusal can say what was lost."""

    def __init__(
        self, records: Records, names: list[StreamName | None], times: RecordTimes
    ) -> None:
        self.records, self.names, self.times = records, names, times
        self.faults = Faults(len(names), self._reject)
        self._reason: Reason = "malformed"

    def refuse(self, reason: Reason, rows: Bools, why: Why) -> None:
        self._reason = reason
        self.faults.add(rows, why)

    def _reject(self, row: int, detail: str) -> None:
        records, time_ns = self.records, int(self.times.ns[row])
        has_own = time_ns >= 0 and (self.times.stamped is None or not self.times.stamped[row])
        refusal = Refusal(
            self._reason,
            records.place(row) + detail,
            self.names[row],
            time_ns if has_own else None,
            records.origins[row].topic,
        )
        records.refuse(refusal, row)


class Mapper:
    def __init__(
        self,
        given: FieldMaps,
        where: Mapping[str, str] | None = None,
        polled: bool = False,
        zone: tzinfo = UTC,
        rules_for: RulesFor = lambda _: Rules(),
    ) -> None:
        """In a polled device's answer each value stands alone, so a bad one spoils only itself."""
        maps = field_maps(given)
        self._polled, self._zone, self._rules_for = polled, zone, rules_for
        sources = {name: maps.get(name, FieldMap()).source for name in (*ROLES, *FIELDS)}
        paths = {name: source or name for name, source in sources.items() if source != ""}
        self._time, self._link, self._direction = map(paths.get, ROLES)
        self._time_is_mapped = "time" in maps
        self._where = {path: word(value) for path, value in (where or {}).items()}
        self._constants = {n: m.value for n, m in maps.items() if m.value is not None}
        self._readers = [
            (paths[name], ValueReader(name, maps.get(name, FieldMap())))
            for name in FIELDS
            if name in paths and name not in self._constants and (name in maps or not polled)
        ]
        self.paths = {path for path, _ in self._readers}
        left_out = (role for role in ROLES if role not in paths)
        self.check = MappingCheck(maps, self._where, [*paths.values(), *left_out])
        self._awaits_lock = not polled and "lock" in maps.keys() & paths.keys() - {*self._constants}
        self._last_stamp = 0

    def read_answers(self, answers: list[Record], name: StreamName, time_ns: int) -> Delivery:
        """Of a device that tells neither its name nor the time."""
        records = Records(time_ns)
        records.add(answers, Origin(*name))
        return self.read(records)

    def read(self, records: Records) -> Delivery:
        delivery = Delivery()
        if records.rows:
            self._read(records, delivery)
        delivery.refusals = records.refusals()
        return delivery

    def _read(self, records: Records, into: Delivery) -> None:
        count, picked, others = len(records.rows), records.rows, None
        if self._where:
            others = np.array([not self._picks(row) for row in records.rows])
            picked = [row for row, other in zip(picked, others, strict=True) if not other]
        paths: set[str] = set().union(*picked)
        if picked:
            into.remarks += self.check.picked(paths, len(picked))
            into.remarks += self.check.strangers(paths, picked)
        if others is not None:
            into.remarks += self.check.passed_by(count - len(picked))

        names, nameless = self._names(records, paths)
        times = record_times(records, self._time, self._time_is_mapped, self._zone)
        batch = _Batch(records, names, times)
        if others is not None:
            batch.faults.skip(others)
        fields = self._fields(batch, paths)
        if nameless:
            batch.refuse(
                "bad_name", np.isin(np.arange(count), list(nameless)), nameless.__getitem__
            )
        if times.stamped is not None:
            self._stamp(batch, times.stamped, fields)
        batch.refuse("bad_time", times.ns < 0, times.why_not)

        for name, value in self._constants.items():
            fields[name] = np.full(count, float(value))
        samples = Samples(np.arange(count), times.ns, fields)
        if np.count_nonzero(batch.faults.out):
            samples = samples[~batch.faults.out]
            names = [names[row] for row in samples.stream.tolist()]
            samples = Samples(np.arange(len(names)), samples.time_ns, samples.fields)
        into.samples, into.names = samples, cast(list[StreamName], names)

    def _picks(self, record: Record) -> bool:
        return all(
            record.get(path) == wanted or word(record.get(path)) == wanted
            for path, wanted in self._where.items()
        )

    def _names(
        self, records: Records, paths: set[str]
    ) -> tuple[list[StreamName | None], dict[int, str]]:
        links = records.column(self._link, map(attrgetter("link"), records.origins))
        directions = list(map(attrgetter("direction"), records.origins))
        if self._direction in paths:
            own = records.column(self._direction)
            directions = [a or b for a, b in zip(own, directions, strict=True)]
        names, reasons = stream_names(links, directions)
        for row in reasons:
            if links[row] is None:
                reasons[row] = f"no link is named: add {self._link or 'link'!r} to the sample"
        return names, reasons

    def _fields(self, batch: _Batch, paths: set[str]) -> dict[str, Floats]:
        records, rows = batch.records, batch.records.rows
        fields, unreadable = read_fields(
            [(reader, records.column(path)) for path, reader in self._readers if path in paths]
        )
        if spoilt := [fault.rows for fault in unreadable if fault.rows.any()]:
            # What is left of a sample can show that it was bad, but never that it was good.
            chosen, own = np.logical_or.reduce(spoilt), np.arange(len(rows))
            severe = shows_severe(fields, chosen, batch.names, own, self._rules_for)
            unreadable = [fault._replace(rows=fault.rows & ~severe) for fault in unreadable]
        # Without its lock, a modem's BER of 0 would pass for a good second.
        for reader, bad, why in unreadable:
            if not self._polled or reader.field.kind == "flag":
                batch.refuse("bad_value", bad, why)
        for _, bad, why in unreadable if self._polled else ():
            for row in np.flatnonzero(bad & ~batch.faults.out).tolist():
                detail = f"{why(row)}; the rest of the sample counts"
                records.refuse(Refusal("bad_value", detail, is_loss=False), row)
        if self._awaits_lock:
            self._drop_ber_0_before_lock(fields, batch.faults.out)
        if (empty := without_reading(fields, len(rows))) is not None:
            strange = empty.copy()
            strange[empty] = [self.paths.isdisjoint(rows[row]) for row in np.flatnonzero(empty)]
            batch.refuse(
                "no_fields",
                strange,
                lambda row: f"no sample field among {quoted(list(rows[row]), 200)}",
            )
            batch.faults.skip(empty)  # the device says that it has no reading
        return fields

    def _drop_ber_0_before_lock(self, fields: dict[str, Floats], out: Bools) -> None:
        """Unlocked modems often report BER 0, and a lock that was never read may be mapped wrong."""
        locks = np.flatnonzero(~np.isnan(fields.get("lock", np.nan)) & ~out)
        self._awaits_lock = not len(locks)
        if "ber" in fields:
            before = fields["ber"][: locks[0] if len(locks) else None]
            before[before == 0] = np.nan

    def _stamp(self, batch: _Batch, stamped: Bools, fields: dict[str, Floats]) -> None:
        origins, arrival_ns = batch.records.origins, batch.records.arrival_ns
        for reason in set(map(attrgetter("untimed"), origins)) - {None}:
            waited = np.array([origin.untimed == reason for origin in origins])
            batch.refuse(reason, stamped & waited, lambda row: _WHY_UNTIMED[origins[row].untimed])
        if counts := {name: fields[name] for name in _COUNTS.intersection(fields)}:
            # Counts with the same time would merge as repeats, and not add up.
            empty = without_reading(counts, len(origins))
            rows = np.flatnonzero(stamped if empty is None else stamped & ~empty)
            recent = 0 <= self._last_stamp - arrival_ns < 10**8
            first = self._last_stamp + 1 if recent else arrival_ns
            batch.times.ns[rows] = first + np.arange(len(rows))
            self._last_stamp = first + len(rows) - 1
