"""Turns a table's cells into samples, setting aside the rows that cannot be read."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.fields import FIELDS
from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.steps import Bools, Floats, Ints, ints
from monitor.config.mappings import LogFormat
from monitor.errors import InputError
from monitor.logs.cells.arrays import as_floats, as_text, distinct, per_distinct
from monitor.logs.cells.timestamps import likely_type
from monitor.logs.columns.chosen import Columns
from monitor.logs.tables.table import CellTable, Chunk, Reject, Wanted
from monitor.values import OF_THE_DEMODULATOR, UNLOCKED_WORDS, ValueReader, word

_NAMES = pa.dictionary(pa.int32(), pa.string())


class Faults:
    """The rows of one chunk that are out. Each is reported once, for its first fault."""

    def __init__(self, lines: Ints, reject: Reject) -> None:
        self.lines, self._reject = lines, reject
        self.out: Bools = np.zeros(len(lines), dtype=bool)

    def skip(self, rows: Bools) -> None:
        self.out |= rows

    def add(self, rows: Bools, reason: Callable[[int], str]) -> None:
        if rows.any():
            for row in np.flatnonzero(rows & ~self.out).tolist():
                self._reject(int(self.lines[row]), reason(row))
            self.out |= rows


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
            if self._reads_as_number(reader) and not shared:
                types[position] = pa.float64()
            elif reader.is_unmapped and not shared:
                types[position] = pa.bool_() if reader.field.kind == "flag" else _NAMES
                if first[position].lower() not in ("0", "1", "true", "false"):
                    types[position] = _NAMES
        return types

    def _reads_as_number(self, reader: ValueReader) -> bool:
        # Without a known decimal mark, "1.234" errors may well be over a thousand.
        return reader.is_plain and (self._table.decimal == "." or reader.field.highest < 1000)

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
        fields: dict[str, Floats] = {}
        unreadable, lost = [], []
        for name, reader in self._values.items():
            cells = chunk.columns[self.columns.others[name]]
            if cells.null_count == len(cells):
                continue
            values, bad, reason = self._field(reader, cells)
            if bad.any():
                unreadable.append((bad, reason))
                values = np.where(bad, np.nan, values)
                if name in OF_THE_DEMODULATOR:
                    # Beside a plain "locked", it may be a BER tester's "No Sync".
                    says_so = per_distinct(cells, self._says_no_lock) == 1
                    lost.append(bad & says_so & (fields.get("lock", 0) != 1))
            if reader.mapping.means_unlocked:
                lost.append(per_distinct(cells, reader.shows_no_lock) == 1)
            fields[name] = values
        if np.any(lost):
            fields["lock"] = np.where(np.any(lost, axis=0), 0, fields.get("lock", np.nan))
        for bad, reason in unreadable:
            # An unlocked modem's other readings are often nonsense, and must not erase the outage.
            faults.add(bad & (fields.get("lock", 1) != 0), reason)
        return fields | {name: np.full(len(chunk.lines), n) for name, n in self._constants.items()}

    def _says_no_lock(self, raw: object) -> bool:
        return word(raw) in self._no_lock_words

    def _field(
        self, reader: ValueReader, cells: pa.Array
    ) -> tuple[Floats, Bools, Callable[[int], str]]:
        """The values, which of them cannot be read, and why."""
        mapping = reader.mapping
        if pa.types.is_boolean(cells.type) and reader.field.kind == "flag":
            if reader.is_unmapped:
                return as_floats(cells), np.zeros(1, dtype=bool), str
        elif pa.types.is_string(cells.type) and self._reads_as_number(reader):
            with suppress(pa.ArrowInvalid):
                cells = cells.cast(pa.float64())
        if reader.is_plain and (
            pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)
        ):
            raw = values = as_floats(cells)
            if reader.no_reading_numbers:
                values = np.where(np.isin(raw, reader.no_reading_numbers), np.nan, raw)
            if (mapping.scale, mapping.offset) != (1, 0):
                values = values * mapping.scale + mapping.offset
            bad = reader.field.refuses(values)
            return values, bad, lambda row: _advised(reader, reader.refusal(float(raw[row])))
        raws, places = distinct(cells)
        numbers, reasons = np.full(len(raws), np.nan), {}
        for place, each in enumerate(raws):
            try:
                numbers[place] = reader(each)
            except InputError as error:
                reasons[place] = _advised(reader, error)
        return numbers[places], np.isin(places, list(reasons)), lambda row: reasons[places[row]]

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
        reasons = {}
        for place in np.flatnonzero(np.bincount(places)).tolist():
            link, direction = links[place // len(directions)], directions[place % len(directions)]
            try:
                given = str(direction or "").strip()
                given = given.lower() if given.lower() in ("rx", "tx") else given
                names[place] = checked_name(
                    "" if link is None else link, given or default.direction
                )
            except InputError as error:
                reasons[place] = str(error) + ("" if link else " (--column link= ignores it)")
        if reasons:
            faults.add(np.isin(places, list(reasons)), lambda row: reasons[places[row]])
        return names, places


def _advised(reader: ValueReader, error: InputError) -> str:
    if "--" in str(error):
        return str(error)
    options = "--unlocked or --no-reading" if reader.name in OF_THE_DEMODULATOR else "--no-reading"
    options = "--locked, --unlocked or --no-reading" if reader.name == "lock" else options
    return f"{error} (declare such values with {options})"
