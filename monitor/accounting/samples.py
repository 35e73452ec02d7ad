"""A batch of samples, held as columns."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from monitor.accounting.fields import LOG_FIELDS
from monitor.accounting.steps import Bools, Floats, Ints, Table, firsts, ints, key
from monitor.times import NS


@dataclass(frozen=True)
class Samples:
    """Flags are 0 or 1, and NaN stands for a field that a sample lacks."""

    stream: Ints = field(default_factory=lambda: ints([]))
    time_ns: Ints = field(default_factory=lambda: ints([]))
    fields: dict[str, Floats] = field(default_factory=dict)

    def __len__(self) -> int:
        return len(self.time_ns)

    def __getitem__(self, rows: Table | slice) -> "Samples":
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            if rows.all():
                return self
            rows = np.flatnonzero(rows)

        def chosen(values: Table) -> Table:
            return values[rows] if isinstance(rows, slice) else values.take(rows)

        fields = {name: chosen(values) for name, values in self.fields.items()}
        return Samples(chosen(self.stream), chosen(self.time_ns), fields)

    @property
    def second(self) -> Ints:
        return self.time_ns // NS

    @property
    def keys(self) -> Ints:
        return key(self.stream, self.second)

    def renumbered(self, numbers: Ints) -> "Samples":
        return replace(self, stream=numbers[self.stream])

    @staticmethod
    def join(batches: Iterable["Samples"]) -> "Samples":
        parts = [batch for batch in batches if len(batch)]
        if len(parts) <= 1:
            return parts[0] if parts else Samples()
        present = {name for part in parts for name in part.fields}
        return Samples(
            np.concatenate([part.stream for part in parts]),
            np.concatenate([part.time_ns for part in parts]),
            {
                name: np.concatenate([part.column(name) for part in parts])
                for name in LOG_FIELDS
                if name in present
            },
        )

    def column(self, name: str) -> Floats:
        values = self.fields.get(name)
        return np.full(len(self), np.nan) if values is None else values

    def in_order(self, chosen: Bools | None = None) -> "Samples":
        """Sorted by stream and time. Equal times merge, the worse value of each field winning."""
        batch = self
        if (batch.stream[1:] < batch.stream[:-1]).any():
            # numpy sorts 16-bit numbers in linear time, and arrival order is mostly time order.
            order = np.argsort(batch.stream.astype(np.uint16), kind="stable")
            if batch.stream.max() >= 2**16:
                order = order[
                    np.argsort((batch.stream >> 16).astype(np.uint16)[order], kind="stable")
                ]
            batch = batch[order if chosen is None else order[chosen[order]]]
        elif chosen is not None:
            batch = batch[chosen]
        new_stream = firsts(batch.stream)
        if (new_stream[1:] | (batch.time_ns[1:] > batch.time_ns[:-1])).all():
            return batch
        if not (new_stream[1:] | (batch.time_ns[1:] >= batch.time_ns[:-1])).all():
            batch = batch[np.lexsort((batch.time_ns, batch.stream))]
        starts = np.flatnonzero(new_stream | firsts(batch.time_ns))
        if len(starts) == len(batch):
            return batch
        fields = {
            name: (np.fmax if LOG_FIELDS[name].higher_is_worse else np.fmin).reduceat(
                values, starts
            )
            for name, values in batch.fields.items()
        }
        return Samples(batch.stream[starts], batch.time_ns[starts], fields)

    def by_stream(self) -> list["Samples"]:
        """Each stream's part of an ordered batch."""
        bounds = [*np.flatnonzero(firsts(self.stream)).tolist(), len(self)]
        return [self[start:stop] for start, stop in pairwise(bounds)]

    def fields_by_stream(self) -> dict[int, frozenset[str]]:
        """The fields that each stream of an ordered batch has a value for."""
        starts = np.flatnonzero(firsts(self.stream))
        marks = np.zeros(len(starts), dtype=np.int64)
        for bit, values in enumerate(self.fields.values()):
            marks |= ints(~np.logical_and.reduceat(np.isnan(values), starts)) << bit
        named = {
            mark: frozenset(name for bit, name in enumerate(self.fields) if mark >> bit & 1)
            for mark in set(marks.tolist())
        }
        return dict(
            zip(self.stream[starts].tolist(), map(named.__getitem__, marks.tolist()), strict=True)
        )
