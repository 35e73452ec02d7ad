"""Turns a table's cells into samples, setting aside the rows that cannot be read."""

import re
from functools import partial
from typing import NamedTuple

import msgspec
import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.fields import LOG_FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.steps import Bools, Floats, Ints, ints
from monitor.config.mappings import FieldMap, LogFormat
from monitor.logs.cells.arrays import as_text, distinct, filled, per_distinct
from monitor.logs.cells.faults import Faults, Why
from monitor.logs.cells.fields import Unreadable, blocks_from_good_and_bad, read_fields
from monitor.logs.cells.lock_words import no_lock_words
from monitor.logs.cells.names import stream_names
from monitor.logs.cells.ranges import ranges_in
from monitor.logs.cells.standard_times import likely_type
from monitor.logs.columns.chosen import Columns
from monitor.logs.columns.headers import is_date_alone, is_in_percent
from monitor.logs.columns.remarks import telling_of_an_outage
from monitor.logs.tables.table import IF_PRESENT, CellTable, Chunk, Wanted
from monitor.values import OF_THE_DEMODULATOR, ValueReader, word

_NAMES = pa.dictionary(pa.int32(), pa.string())
_DAY = re.compile(r"20[0-9]{6}|[A-Za-z ]*[0-9]{1,2}[A-Za-z, ]+[0-9]{4}")
_MARKS = r"^\s*[*!]+|[*!]+\s*$"


class Values(NamedTuple):
    fields: dict[str, Floats]
    unsure: list[
        tuple[Bools, Why]
    ]  # rows of which something is unread, and so count only if severe


class RowReader:
    def __init__(self, table: CellTable, columns: Columns, given: LogFormat) -> None:
        self.columns, self._table = columns, table
        self._values = {
            name: ValueReader(name, self._mapping(given, name), table.decimal)
            for name in LOG_FIELDS
            if name in columns.others
        }
        self._no_lock_words = no_lock_words(given) | set(map(word, given.unlocked))
        maps = given.field_maps
        self._constants = {name: m.value for name, m in maps.items() if m.value is not None}
        # A beacon's "No Lock" says nothing of the carrier.
        is_a_modems = not self._values or not self._values.keys().isdisjoint(
            {"lock", *OF_THE_DEMODULATOR}
        )
        self._heeds_words = is_a_modems and given.field_map("lock").source != ""
        time = given.field_map("time")
        # In a line of text, the pattern has already found the time.
        is_found = table.shape == "text" and time.source is None
        self._time_pattern = re.compile(time.pattern) if time.pattern and not is_found else None
        self._are_days = (
            columns.count_seconds
            and len(columns.time) == 1
            and table.mostly(
                columns.time[0], lambda cell: is_date_alone(cell) or _DAY.fullmatch(cell)
            )
        )
        self.ranges = ranges_in([" ".join(row[n] for n in columns.time) for row in table.head[:20]])

    def _mapping(self, given: LogFormat, name: str) -> FieldMap:
        mapping, title = given.field_map(name), self.columns.header[self.columns.others[name]]
        if name in OF_THE_DEMODULATOR and "lock" not in self.columns.others:
            # With no lock column, a number under --unlocked can only stand in place of a reading.
            codes = [
                each for each in given.unlocked if re.fullmatch(r"[-+]?[0-9][0-9.]*", word(each))
            ]
            own = tuple(each for each in codes if name != "ber" or word(each) != "0")
            return msgspec.structs.replace(mapping, means_unlocked=mapping.means_unlocked + own)
        if name == "loss_ratio" and mapping.scale == 1 and is_in_percent(title):
            return msgspec.structs.replace(mapping, scale=0.01)
        return mapping

    def wanted(self) -> Wanted:
        types = dict.fromkeys(sorted(self.columns.used), _NAMES)
        first = self._table.head[0]
        for position in self.columns.time:
            alone = len(self.columns.time) == 1 and not self.ranges and not self._time_pattern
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
        return types | dict.fromkeys(self.columns.remarks, IF_PRESENT)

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
        for cells in map(chunk.columns.__getitem__, self.columns.used):
            blank[rows] &= pc.equal(as_text(cells.filter(rows)), "").to_numpy(zero_copy_only=False)
        return blank

    def without_fields(self, chunk: Chunk) -> Bools:
        """The rows that have none of the fields' columns at all."""
        lacking = np.ones(len(chunk.lines), dtype=bool)
        for name in self._values:
            lacking &= filled(chunk.columns[self.columns.others[name]].is_null(), False)
        lacking[list(chunk.unlocked)] = False
        return lacking

    def time_cells(self, chunk: Chunk) -> pa.Array:
        cells, *others = (chunk.columns[position] for position in self.columns.time)
        if others:
            cells = pc.binary_join_element_wise(*map(as_text, (cells, *others)), " ")
        if self._are_days:
            cells = pc.binary_join_element_wise(as_text(cells), "00:00:00", " ")
        if self._time_pattern:
            texts, search = as_text(cells).to_pylist(), self._time_pattern.search
            cells = pa.array([found[1] if (found := search(text)) else text for text in texts])
        return self.ranges.starts(cells) if self.ranges else cells

    def values(self, chunk: Chunk) -> Values:
        cells = {name: chunk.columns[self.columns.others[name]] for name in self._values}
        cells = {name: each for name, each in cells.items() if each.null_count < len(each)}
        fields, unreadable = self._read(cells)
        if unreadable := [fault for fault in unreadable if fault.rows.any()]:
            fields, unreadable = self._without_marks(cells, unreadable)
        count = len(chunk.lines)
        if chunk.unlocked and self._heeds_words:
            says_so = np.isin(np.arange(count), list(chunk.unlocked))
            lock = fields.get("lock", np.full(count, np.nan))
            fields["lock"] = np.where(says_so & np.isnan(lock), 0, lock)
            if "ber" in fields and "lock" not in self._values:  # as in read_fields
                fields["ber"] = np.where(says_so, np.nan, fields["ber"])
        unsure = [(fault.rows, _advised(fault)) for fault in unreadable]
        for position, words in self.columns.suspect.items():
            marked = per_distinct(chunk.columns[position], partial(_is_among, words)) == 1
            unsure.append((marked, lambda _: "the device marks this bin as not counted whole"))
        for position in self.columns.remarks:
            title = self.columns.header[position]
            unsure.append(telling_of_an_outage(title, position, chunk.columns[position]))
        return Values(fields, unsure)

    def _read(self, cells: dict[str, pa.Array]) -> tuple[dict[str, Floats], list[Unreadable]]:
        columns = ((self._values[name], each) for name, each in cells.items())
        return read_fields(columns, self._no_lock_words)

    def _without_marks(
        self, cells: dict[str, pa.Array], unreadable: list[Unreadable]
    ) -> tuple[dict[str, Floats], list[Unreadable]]:
        """In "3.2*" the number is whole. In "-7*" the mark may stand for a digit."""
        bare, still = dict(cells), []
        for fault in unreadable:
            text = as_text(cells[fault.reader.name])
            bare[fault.reader.name] = pc.replace_substring_regex(text, _MARKS, "")
        fields, spoilt = self._read(bare)
        for fault in unreadable:
            name = fault.reader.name
            is_whole = filled(pc.match_substring_regex(bare[name], r"\d[.,]\d"), False) != 0
            still.append(fault._replace(rows=fault.rows & ~(is_whole & ~np.isnan(fields[name]))))
        return fields, still + spoilt

    def derived(self, fields: dict[str, Floats], count: int) -> dict[str, Floats]:
        """With the constants, and with blocks from what stands for them."""
        fields = fields | {name: np.full(count, value) for name, value in self._constants.items()}
        if (ratio := fields.pop("loss_ratio", None)) is not None:
            fields |= {"errored_blocks": ratio, "blocks": 0 * ratio + 1}
        fields |= blocks_from_good_and_bad(fields)
        if self._table.is_scattered:  # the bad ones may be in another row
            return fields
        return {name: each for name, each in fields.items() if not name.startswith("good_blocks")}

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
        if (count := len(links) * len(directions)) > 4 * len(places) + 100:
            pairs, places = np.unique(places, return_inverse=True)
            present, slots, count = pairs.tolist(), list(range(len(pairs))), len(pairs)
        else:
            present = slots = np.flatnonzero(np.bincount(places)).tolist()
        names: list[StreamName | None] = [None] * count
        given = [links[place // len(directions)] for place in present]
        found, refused = stream_names(
            ["" if link is None else link for link in given],
            [
                str(directions[place % len(directions)] or "").strip() or default.direction
                for place in present
            ],
        )
        for place, name in zip(slots, found, strict=True):
            names[place] = name
        reasons = {
            slots[n]: reason + ("" if given[n] else " (--column link= ignores it)")
            for n, reason in refused.items()
        }
        if reasons:
            faults.add(np.isin(places, list(reasons)), lambda row: reasons[places[row]])
        return names, places


def _is_among(words: frozenset[str], cell: object) -> bool:
    return word(cell) in words


def _advised(fault: Unreadable) -> Why:
    name = fault.reader.name
    options = "--unlocked or --no-reading" if name in OF_THE_DEMODULATOR else "--no-reading"
    options = "--locked, --unlocked or --no-reading" if name == "lock" else options

    def why(row: int) -> str:
        reason = fault.why(row)
        return reason if "--" in reason else f"{reason} (declare such values with {options})"

    return why
