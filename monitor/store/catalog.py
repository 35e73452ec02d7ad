"""The ledger's streams, and which rules judged each of them when."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import msgspec
import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, END_OF_TIME, SECOND_BITS, Ints, second_of, stream_of
from monitor.store.database import Database
from monitor.store.journal import packed, unpacked

Epochs = list[tuple[int, Rules]]
"""One stream's rules, each from a second until the next. The first is from second 0."""

ClearSky = dict[int, tuple[float, float]]
"""By the key at which a day starts: its own level, and the automatic reference that judged it."""


@dataclass(frozen=True)
class Sealed:
    """How far sealing has come."""

    names: dict[int, StreamName]
    fields: dict[int, frozenset[str]]
    until: Ints  # by stream: a sample before this second is late
    samples: dict[int, int]
    counter_readings: Samples

    def with_counters(self) -> set[int]:
        return {n for n, fields in self.fields.items() if not fields.isdisjoint(COUNTERS)}


@lru_cache(maxsize=4096)
def _rules(text: str) -> Rules:
    return msgspec.json.decode(text, type=Rules)


@lru_cache(maxsize=256)
def _field_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


def with_rules(epochs: Epochs, start: int, end: int, new: Rules) -> Epochs:
    """The history with new rules from start to end. Where they give no interval, the old stays."""
    cuts = sorted({*dict(epochs), start, end} - {END_OF_TIME})
    result: Epochs = []
    for cut in cuts:
        rules = next(rules for since, rules in reversed(epochs) if since <= cut)
        rules = new.with_interval(rules.interval_s or 1) if start <= cut < end else rules
        if not result or result[-1][1] != rules:
            result.append((cut, rules))
    return result


def schedule_of(
    epochs_by_stream: Mapping[int, Epochs], clear_sky: ClearSky, provisional: bool = False
) -> RuleSchedule:
    epochs = (
        (n, start, rules) for n, epochs in epochs_by_stream.items() for start, rules in epochs
    )
    return RuleSchedule(epochs).with_clear_sky(
        {day: used for day, (_, used) in clear_sky.items()}, provisional
    )


class Catalog:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger
        self._schedule: tuple[object, RuleSchedule] | None = None

    def numbers(self) -> dict[StreamName, int]:
        rows = self._ledger.rows("SELECT id, link, direction FROM streams")
        return {StreamName(link, direction): number for number, link, direction in rows}

    def register(self, new: Mapping[StreamName, Rules]) -> dict[StreamName, int]:
        """Numbers for streams. The rules are for those that the ledger does not know yet."""
        numbers = {}
        for name, rules in new.items():
            number = self._ledger.value(
                "SELECT id FROM streams WHERE link=? AND direction=?", *name
            )
            if number is None:
                sql = "INSERT INTO streams (link, direction) VALUES (?, ?) RETURNING id"
                number = self._ledger.value(sql, *name)
                self.write_history(number, [(0, rules)])
            numbers[name] = number
        return numbers

    def sealed(self) -> Sealed:
        rows = self._ledger.rows(
            "SELECT id, link, direction, sealed_until, samples, fields FROM streams"
        )
        until = np.zeros(max((row[0] for row in rows), default=0) + 1, dtype=np.int64)
        until[[row[0] for row in rows]] = [row[3] for row in rows]
        readings = self._ledger.value("SELECT counter_readings FROM store")
        return Sealed(
            names={row[0]: StreamName(row[1], row[2]) for row in rows},
            fields={row[0]: _field_set(row[5]) for row in rows if row[4]},
            until=until,
            samples={row[0]: row[4] for row in rows},
            counter_readings=unpacked(readings, self._ledger) if readings else Samples(),
        )

    def progress(self) -> object:
        """Changes whenever `sealed` would."""
        return self._ledger.rows(
            "SELECT count(*), total(samples), (SELECT max(revision) FROM pages) FROM streams"
        )

    def write_sealed(self, sealed: Sealed, streams: Iterable[int]) -> None:
        self._ledger.each(
            "UPDATE streams SET sealed_until = ?, samples = ?, fields = ? WHERE id = ?",
            (
                (int(sealed.until[n]), sealed.samples[n], " ".join(sorted(sealed.fields[n])), n)
                for n in streams
            ),
        )
        self._ledger.rows("UPDATE store SET counter_readings = ?", packed(sealed.counter_readings))

    def epochs_by_stream(self) -> dict[int, Epochs]:
        epochs_by_stream: dict[int, Epochs] = {}
        sql = "SELECT stream, start, rules FROM epochs ORDER BY stream, start"
        for stream, start, text in self._ledger.rows(sql):
            epochs_by_stream.setdefault(stream, []).append((start, _rules(text)))
        return epochs_by_stream

    def write_history(self, stream: int, epochs: Epochs) -> None:
        self._ledger.rows("DELETE FROM epochs WHERE stream = ?", stream)
        self._ledger.each(
            "INSERT INTO epochs (stream, start, rules) VALUES (?, ?, ?)",
            ((stream, start, msgspec.json.encode(rules).decode()) for start, rules in epochs),
        )
        self._schedule = None

    def schedule(self) -> RuleSchedule:
        revision = self._ledger.rows("SELECT max(id), (SELECT max(id) FROM clear_sky) FROM epochs")
        if self._schedule is None or self._schedule[0] != revision:
            self._schedule = revision, schedule_of(self.epochs_by_stream(), self.clear_sky())
        return self._schedule[1]

    def clear_sky(self) -> ClearSky:
        rows = self._ledger.rows("SELECT stream, day, level, reference FROM clear_sky")
        return {
            (stream << SECOND_BITS) + day * DAY_S: (level, used)
            for stream, day, level, used in rows
        }

    def write_clear_sky(self, days: ClearSky) -> None:
        self._ledger.each(
            "INSERT OR REPLACE INTO clear_sky (stream, day, level, reference) VALUES (?, ?, ?, ?)",
            (
                (int(stream_of(day)), int(second_of(day)) // DAY_S, *both)
                for day, both in days.items()
            ),
        )

    def generation(self) -> int:
        """Rises when something other than a sample has changed the past."""
        return int(self._ledger.value("SELECT generation FROM store"))

    def begin_generation(self) -> None:
        self._ledger.rows("UPDATE store SET generation = generation + 1")

    def imports(self) -> int:
        return int(self._ledger.value("SELECT imports FROM store"))

    def count_import(self) -> None:
        self._ledger.rows("UPDATE store SET imports = imports + 1")
