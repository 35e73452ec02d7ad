"""The ledger's streams, and which rules judged each of them when."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache

import msgspec
import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rulebook, Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, END_OF_TIME, SECOND_BITS, Ints, second_of, stream_of
from monitor.store.database import Database
from monitor.store.journal import packed, unpacked

History = list[tuple[int, Rules]]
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


def revised(history: History, start: int, end: int, new: Rules) -> History:
    """The history with new rules from start to end. Where they give no interval, the old stays."""
    cuts = sorted({*dict(history), start, end} - {END_OF_TIME})
    result: History = []
    for cut in cuts:
        rules = next(rules for since, rules in reversed(history) if since <= cut)
        rules = new.with_interval(rules.interval_s or 1) if start <= cut < end else rules
        if not result or result[-1][1] != rules:
            result.append((cut, rules))
    return result


def rulebook_of(
    histories: Mapping[int, History], clear_sky: ClearSky, provisional: bool = False
) -> Rulebook:
    epochs = ((n, start, rules) for n, history in histories.items() for start, rules in history)
    return Rulebook(epochs).with_clear_sky(
        {day: used for day, (_, used) in clear_sky.items()}, provisional
    )


class Streams:
    def __init__(self, ledger: Database) -> None:
        self._ledger = ledger
        self._rulebook: tuple[object, Rulebook] | None = None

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

    def histories(self) -> dict[int, History]:
        histories: dict[int, History] = {}
        sql = "SELECT stream, start, rules FROM epochs ORDER BY stream, start"
        for stream, start, text in self._ledger.rows(sql):
            histories.setdefault(stream, []).append((start, _rules(text)))
        return histories

    def write_history(self, stream: int, history: History) -> None:
        self._ledger.rows("DELETE FROM epochs WHERE stream = ?", stream)
        self._ledger.each(
            "INSERT INTO epochs (stream, start, rules) VALUES (?, ?, ?)",
            ((stream, start, msgspec.json.encode(rules).decode()) for start, rules in history),
        )
        self._rulebook = None

    def rulebook(self) -> Rulebook:
        revision = self._ledger.rows("SELECT max(id), (SELECT max(id) FROM clear_sky) FROM epochs")
        if self._rulebook is None or self._rulebook[0] != revision:
            self._rulebook = revision, rulebook_of(self.histories(), self.clear_sky())
        return self._rulebook[1]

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
