"""Columns of raw values read as sample fields, for logs, payloads and polls alike."""

from collections.abc import Callable, Collection, Iterable
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pyarrow as pa

from monitor.accounting.steps import Bools, Floats, Ints, ints
from monitor.errors import InputError
from monitor.logs.cells.arrays import as_floats, distinct
from monitor.logs.cells.faults import Why
from monitor.values import OF_THE_DEMODULATOR, UNLOCKED_WORDS, ValueReader, word

Cells: TypeAlias = pa.Array | list[Any]
"""A file's column, or the values that decoded records have under one key."""

_FEW = 8  # values, which are read faster one by one than numpy can start
_NUMBERS = {int, float, type(None)}
_FLAGS = {bool, type(None)}


class Unreadable(NamedTuple):
    reader: ValueReader
    rows: Bools
    why: Why


def read_fields(
    columns: Iterable[tuple[ValueReader, Cells]], no_lock_words: Collection[str] = UNLOCKED_WORDS
) -> tuple[dict[str, Floats], list[Unreadable]]:
    """The fields, and the cells that spoil their rows. Lock must be the first column."""
    fields: dict[str, Floats] = {}
    unreadable, lost = [], []
    for reader, cells in columns:
        values, fault = _column(reader, cells)
        if fault:
            unreadable.append(fault)
            if reader.name in OF_THE_DEMODULATOR:
                # Beside a plain "locked", it may be a BER tester's "No Sync".
                says_so = _where(cells, lambda raw: word(raw) in no_lock_words)
                lost.append(fault.rows & says_so & (fields.get("lock", 0) != 1))
        if reader.mapping.means_unlocked and np.count_nonzero(np.isnan(values)):
            lost.append(_where(cells, reader.shows_no_lock))
        fields[reader.name] = values
    if lost and np.any(lost):
        if (
            "lock" not in fields and "ber" in fields
        ):  # beside a BER, accounting would expect lock for good
            fields["ber"] = np.where(np.any(lost, axis=0), np.nan, fields["ber"])
        fields["lock"] = np.where(np.any(lost, axis=0), 0, fields.get("lock", np.nan))
    # An unlocked modem's other readings are often nonsense, and must not erase the outage.
    return fields, [
        fault._replace(rows=fault.rows & (fields.get("lock", 1) != 0)) for fault in unreadable
    ]


def without_reading(fields: dict[str, Floats], count: int) -> Bools | None:
    """The rows that have no value at all, if there are any."""
    empty = None
    for values in fields.values():
        empty = np.isnan(values) if empty is None else empty & np.isnan(values)
        if not np.count_nonzero(empty):
            return None
    return np.ones(count, dtype=bool) if empty is None else empty


def _column(reader: ValueReader, cells: Cells) -> tuple[Floats, Unreadable | None]:
    if type(cells) is list and len(cells) <= _FEW:
        try:
            return np.array([reader(each) for each in cells]), None
        except InputError:
            pass  # the way below finds the rows
    elif (raw := _as_numbers(reader, cells)) is not None:
        return _scaled(reader, raw, cells)
    raws, places = _distinct(cells)
    numbers, reasons = np.full(len(raws), np.nan), {}
    for place, each in enumerate(raws):
        try:
            numbers[place] = reader(each)
        except InputError as error:
            reasons[place] = str(error)
    if not reasons:
        return numbers[places], None
    bad = np.isin(places, list(reasons))
    return numbers[places], Unreadable(reader, bad, lambda row: reasons[places[row]])


def _as_numbers(reader: ValueReader, cells: Cells) -> Floats | None:
    """The cells, if they need nothing but scaling and a range check."""
    takes_flags = reader.field.kind == "flag" and reader.is_unmapped
    if isinstance(cells, list):
        allowed = _FLAGS if takes_flags else _NUMBERS if reader.is_plain else set()
        if set(map(type, cells)) <= allowed:
            with suppress(OverflowError):
                return np.array(cells, dtype=float)
        return None
    kind = cells.type
    is_number = pa.types.is_floating(kind) or pa.types.is_integer(kind)
    if (takes_flags and pa.types.is_boolean(kind)) or (reader.is_plain and is_number):
        return as_floats(cells)
    if pa.types.is_string(kind) and reader.reads_digits_as_they_are:
        with suppress(pa.ArrowInvalid):
            return as_floats(cells)
    return None


def _scaled(reader: ValueReader, raw: Floats, cells: Cells) -> tuple[Floats, Unreadable | None]:
    if not reader.is_plain:
        return raw, None
    values, mapping = raw, reader.mapping
    if reader.no_reading_numbers:
        values = np.where(np.isin(raw, reader.no_reading_numbers), np.nan, raw)
    if (mapping.scale, mapping.offset) != (1, 0):
        values = values * mapping.scale + mapping.offset
    bad = reader.field.refuses(values)
    if not np.count_nonzero(bad):
        return values, None

    def why(row: int) -> str:
        return str(reader.refusal(cells[row] if type(cells) is list else float(raw[row])))

    return np.where(bad, np.nan, values), Unreadable(reader, bad, why)


def _distinct(cells: Cells) -> tuple[list[Any], Ints]:
    if type(cells) is not list:
        return distinct(cells)
    kinds = set(map(type, cells)) - {type(None)}
    # As keys, 1, 1.0 and true would be one, and a list can be none.
    if len(kinds - {str}) > 1 or kinds & {list, dict}:
        return cells, np.arange(len(cells))
    places = {raw: place for place, raw in enumerate(dict.fromkeys(cells))}
    return list(places), ints(list(map(places.__getitem__, cells)))


def _where(cells: Cells, test: Callable[[Any], bool]) -> Bools:
    raws, places = _distinct(cells)
    return np.array(list(map(test, raws)), dtype=bool)[places]


def blocks_from_good_and_bad(fields: dict[str, Floats]) -> dict[str, Floats]:
    return {
        f"blocks{kind}": good + fields.get(f"errored_blocks{kind}", np.nan)
        for kind in ("", "_total")
        if (good := fields.get(f"good_blocks{kind}")) is not None
    }
