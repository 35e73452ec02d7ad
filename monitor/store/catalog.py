"""The ledger's streams, and which rules judged each of them when."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import msgspec
import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.steps import (
    DAY_S,
    SECOND_BITS,
    Ints,
    distinct,
    ints,
    second_of,
    stream_of,
)
from monitor.store.database import Database
from monitor.store.epochs import ClearSky, Epochs, schedule_of
from monitor.store.trail import Trail

_FEW_STREAMS = 100
_NAMES_AT_ONCE = 900  # an older SQLite takes 999 values


@dataclass(frozen=True)
class Sealed:
    """How far sealing has come."""

    names: dict[int, StreamName]
    fields: dict[int, frozenset[str]]  # all that its samples have ever had
    until: Ints  # by stream: a sample before this second is late
    samples: dict[int, int]

    @cached_property
    def with_counters(self) -> Ints:
        return ints([n for n, fields in self.fields.items() if not fields.isdisjoint(COUNTERS)])

    @cached_property
    def present_fields(self) -> dict[int, frozenset[str]]:
        """Without the streams whose samples have all been discarded."""
        return {n: fields for n, fields in self.fields.items() if self.samples[n]}

    def with_fields_of(self, ordered: Samples) -> "Sealed":
        known = self.fields
        more = {
            n: known.get(n, new) | new
            for n, new in ordered.fields_by_stream().items()
            if known.get(n) != new
        }
        return replace(self, fields=known | more)


@lru_cache(maxsize=4096)
def _rules(text: str) -> Rules:
    return msgspec.json.decode(text, type=Rules)


@lru_cache(maxsize=256)
def _field_set(text: str) -> frozenset[str]:
    return frozenset(text.split())


class Catalog:
    """Where a method takes `only`, None stands for every stream."""

    def __init__(self, ledger: Database, trail: Trail) -> None:
        self._ledger, self._trail = ledger, trail
        self._merges: dict[int, int] | None = None
        self._schedule: tuple[object, RuleSchedule] | None = None

    def numbers(self, links: Collection[str] | None = None) -> dict[StreamName, int]:
        if links is None:
            rows = [row[:3] for row in self._unmerged(None)]
        else:
            sql = "SELECT id, link, direction FROM streams {} WHERE merged_into IS NULL"
            rows, listed = [], list(links)
            for some in (
                listed[at : at + _NAMES_AT_ONCE] for at in range(0, len(listed), _NAMES_AT_ONCE)
            ):
                rows += self._ledger.looked_up(
                    f"{sql} AND link IN ({', '.join('?' * len(some))})", *some
                )
        return {StreamName(link, direction): number for number, link, direction in rows}

    def names_by_number(self) -> dict[int, StreamName]:
        """Of merged streams too."""
        names = {number: name for name, number in self.numbers().items()}
        return names | {old: names[new] for old, new in self.merges().items()}

    def register(self, new: Mapping[StreamName, Rules]) -> dict[StreamName, int]:
        """Numbers for streams, former names too. The rules are for those that are new."""
        numbers, renames = {}, self._trail.renames()
        known = self.numbers({renames.present(given).link for given in new})
        for given, rules in new.items():
            if (name := renames.present(given)) not in known:
                sql = "INSERT INTO streams (link, direction) VALUES (?, ?)"
                known[name] = self._ledger.insert(sql, *name)
                self.write_epochs(known[name], [(0, rules)])
            numbers[given] = known[name]
        return numbers

    def rename(self, stream: int, name: StreamName) -> None:
        self._ledger.rows("UPDATE streams SET link = ?, direction = ? WHERE id = ?", *name, stream)

    def merge(self, stream: int, into: int) -> None:
        """Its number lives on in the archive and the journal. Its name is free again."""
        sql = "UPDATE streams SET merged_into = ?, link = '', direction = id WHERE ? IN (id, merged_into)"
        self._ledger.rows(sql, into, stream)

    def merges(self) -> dict[int, int]:
        sql = "SELECT id, merged_into FROM streams {} WHERE merged_into NOTNULL"
        # To hold the index against a large fleet's table takes too long to be done each time.
        if (found := dict(self._ledger.rows(sql.format("")))) != self._merges:
            self._merges = found = dict(self._ledger.looked_up(sql))
        return found

    def with_merged(self, streams: Ints) -> Ints:
        """And the numbers that their samples had before."""
        return distinct(
            streams, ints([old for old, new in self.merges().items() if new in streams])
        )

    def renumbered(self, samples: Samples) -> Samples:
        return renumbered(samples, self.merges())

    def sealed(self, only: Ints | None = None) -> Sealed:
        rows = self._unmerged(only)
        numbers = [row[0] for row in rows]
        until = np.zeros(max(numbers, default=0) + 1, dtype=np.int64)
        until[numbers] = [row[3] for row in rows]
        return Sealed(
            names={row[0]: StreamName(row[1], row[2]) for row in rows},
            fields={row[0]: _field_set(row[5]) for row in rows if row[5]},
            until=until,
            samples={row[0]: row[4] for row in rows},
        )

    def _unmerged(self, only: Ints | None) -> list[Any]:
        """Rows of id, link, direction, sealed_until, samples, fields and an empty merged_into."""
        return [row for row in self._ledger.confirmed_rows("streams", only) if row[6] is None]

    def sealed_until(self) -> Ints:
        """Not confirmed: it only says when to seal, and sealing confirms the rows that it uses."""
        sql = "SELECT id, coalesce(CAST(sealed_until AS INTEGER), 0) FROM streams"
        rows = ints(self._ledger.rows(sql)).reshape(-1, 2)
        until = np.zeros(rows[:, 0].max(initial=0) + 1, dtype=np.int64)
        until[rows[:, 0]] = rows[:, 1]
        return until

    def progress(self) -> object:
        """Changes whenever `sealed` would."""
        return self._ledger.rows(
            "SELECT generation, (SELECT max(id) FROM streams), (SELECT max(revision) FROM heads) FROM store"
        )

    def write_sealed(self, sealed: Sealed, streams: Iterable[int]) -> None:
        texts = {
            fields: " ".join(sorted(fields)) for fields in {frozenset(), *sealed.fields.values()}
        }
        until = sealed.until.tolist()
        self._ledger.each(
            "UPDATE streams SET sealed_until = ?, samples = ?, fields = ? WHERE id = ?",
            (
                (until[n], sealed.samples[n], texts[sealed.fields.get(n, frozenset())], n)
                for n in streams
            ),
        )

    def epochs(self, only: Ints | None = None) -> dict[int, Epochs]:
        found: dict[int, Epochs] = {}
        rows = self._ledger.confirmed_rows("epochs", only)
        for stream, start, text in sorted(row[1:] for row in rows):
            found.setdefault(stream, []).append((start, _rules(text)))
        return found

    def write_epochs(self, stream: int, epochs: Epochs) -> None:
        self._ledger.rows("DELETE FROM epochs WHERE stream = ?", stream)
        self._ledger.each(
            "INSERT INTO epochs (stream, start, rules) VALUES (?, ?, ?)",
            ((stream, start, msgspec.json.encode(rules).decode()) for start, rules in epochs),
        )
        self._schedule = None

    def schedule(self, only: Ints | None = None) -> RuleSchedule:
        """It may know more streams than were asked for."""
        if only is not None and len(only) <= _FEW_STREAMS:
            return schedule_of(self.epochs(only), self.clear_sky(only))
        revision = self._ledger.rows("SELECT max(id), (SELECT max(id) FROM clear_sky) FROM epochs")
        if self._schedule is None or self._schedule[0] != revision:
            self._schedule = revision, schedule_of(self.epochs(), self.clear_sky())
        return self._schedule[1]

    def clear_sky(self, only: Ints | None = None) -> ClearSky:
        rows = self._ledger.confirmed_rows("clear_sky", only)
        return {
            (stream << SECOND_BITS) + day * DAY_S: (level, used)
            for _, stream, day, level, used in rows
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
        return int(self.about_store("generation"))

    def begin_generation(self) -> None:
        self._ledger.rows("UPDATE store SET generation = generation + 1")

    def imports(self) -> int:
        return int(self.about_store("imports"))

    def count_import(self) -> None:
        self._ledger.rows("UPDATE store SET imports = imports + 1")

    def about_store(self, column: str) -> Any:
        self._ledger.confirm("store")
        return self._ledger.value(f"SELECT {column} FROM store")


def renumbered(samples: Samples, merges: Mapping[int, int]) -> Samples:
    if not merges or not len(samples):
        return samples
    numbers = np.arange(max(*merges, int(samples.stream.max())) + 1)
    numbers[list(merges)] = list(merges.values())
    return samples.renumbered(numbers)
