"""Turns a table's cells into samples, setting aside the rows that cannot be read."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.steps import Bools, Floats, Ints, ints
from monitor.config.mappings import LogFormat
from monitor.logs.cells.arrays import as_text, distinct
from monitor.logs.cells.faults import Faults, Why
from monitor.logs.cells.fields import Unreadable, read_fields
from monitor.logs.cells.names import stream_names
from monitor.logs.cells.standard_times import likely_type
from monitor.logs.columns.chosen import Columns
from monitor.logs.tables.table import CellTable, Chunk, Wanted
from monitor.values import OF_THE_DEMODULATOR, UNLOCKED_WORDS, ValueReader, word

_NAMES = pa.dictionary(pa.int32(), pa.string())


class RowReader:
    def __init__(self, table: CellTable, columns: Columns, given: LogFormat) -> None:
        self.columns, self._table = columns, table
        self._values = {
            name: ValueReader(name, given.field_map(name), table.decimal)
            for name in FIELDS
            if name in columns.others
        }
        self._no_lock_words = UNLOCKED_WORDS | set(map(word, given.unlocked))
        constants = {name: given.field_map(name).value for name in FIELDS}
        self._constants = {name: value for name, value in constants.items() if value is not None}

    def wanted(self) -> Wanted:
        types = dict.fromkeys(sorted(self.columns.used), _NAMES)
        first = self._table.head[0]
        for position in self.columns.time:
            alone = len(self.columns.time) == 1
            types[position] = likely_type(first[position]) if alone else pa.string()
        for name, reader in self._values.items():
            position = self.columns.others[name]
            shared = (
                position in self.columns.where
                or list(self.columns.others.values()).count(position) > 1
            )
            if reader.reads_digits_as_they_are and not shared:
                types[position] = pa.float64()
            elif reader.is_unmapped and not shared:
                types[position] = pa.bool_() if reader.field.kind == "flag" else _NAMES
                if first[position].lower() not in ("0", "1", "true", "false"):
                    types[position] = _NAMES
        return types

    def chosen(self, chunk: Chunk) -> Bools:
        """The rows that pass --where."""
        keep = np.ones(len(chunk.lines), dtype=bool)
        for position, wanted in self.columns.where.items():
            values, places = distinct(chunk.columns[position])
            keep &= np.array([word(value) == word(wanted) for value in values])[places]
        return keep

    def blank(self, chunk: Chunk, rows: Bools) -> Bools:
        """Those of the rows that hold nothing in any column that is read."""
        blank = rows.copy()
        for cells in chunk.columns.values():
            blank[rows] &= pc.equal(as_text(cells.filter(rows)), "").to_numpy(zero_copy_only=False)
        return blank

    def time_cells(self, chunk: Chunk) -> pa.Array:
        first, *others = (chunk.columns[position] for position in self.columns.time)
        if not others:
            return first
        return pc.binary_join_element_wise(*map(as_text, (first, *others)), " ")

    def fields(self, chunk: Chunk, faults: Faults) -> dict[str, Floats]:
        cells = {name: chunk.columns[self.columns.others[name]] for name in self._values}
        fields, unreadable = read_fields(
            ((self._values[n], each) for n, each in cells.items() if each.null_count < len(each)),
            self._no_lock_words,
        )
        for fault in unreadable:
            faults.add(fault.rows, _advised(fault))
        return fields | {name: np.full(len(chunk.lines), n) for name, n in self._constants.items()}

    def streams(
        self, chunk: Chunk, faults: Faults, default: StreamName
    ) -> tuple[list[StreamName | None], Ints]:
        """The different names in a chunk, and each row's place among them."""
        if not self.columns.others.keys() & {"link", "direction"}:
            return [default], np.zeros(len(chunk.lines), dtype=np.int64)
        (links, link_places), (directions, direction_places) = (
            distinct(chunk.columns[self.columns.others[role]])
            if role in self.columns.others
            else ([fallback], ints(0))
            for role, fallback in zip(("link", "direction"), default, strict=True)
        )
        places = link_places * len(directions) + direction_places
        names: list[StreamName | None] = [None] * (len(links) * len(directions))
        present = np.flatnonzero(np.bincount(places)).tolist()
        given = [links[place // len(directions)] for place in present]
        found, refused = stream_names(
            ["" if link is None else link for link in given],
            [
                str(directions[place % len(directions)] or "").strip() or default.direction
                for place in present
            ],
        )
        for place, name in zip(present, found, strict=True):
            names[place] = name
        reasons = {
            present[n]: reason + ("" if given[n] else " (--column link= ignores it)")
            for n, reason in refused.items()
        }
        if reasons:
            faults.add(np.isin(places, list(reasons)), lambda row: reasons[places[row]])
        return names, places


def _advised(fault: Unreadable) -> Why:
    name = fault.reader.name
    options = "--unlocked or --no-reading" if name in OF_THE_DEMODULATOR else "--no-reading"
    options = "--locked, --unlocked or --no-reading" if name == "lock" else options

    def why(row: int) -> str:
        reason = fault.why(row)
        return reason if "--" in reason else f"{reason} (declare such values with {options})"

    return why
