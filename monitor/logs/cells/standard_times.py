"""Columns of ISO 8601 and Unix times, which logs and payloads both have."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.steps import Bools, Ints, ints
from monitor.errors import InputError
from monitor.logs.cells.arrays import filled
from monitor.times import LATEST_S, NS, UNIX_UNITS, written_time

UNREADABLE = -(2**62)

_ISO = re.compile(r"\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(\.\d{1,9})?(Z|[-+]\d\d(:?\d\d)?)?")
_FEW = 32  # different times, which are read faster one by one than pyarrow can start


class Times(NamedTuple):
    ns: Ints  # UNREADABLE where there is no time
    local: Bools | bool  # read off a wall clock, so that its zone is still to be applied


def likely_type(cell: str) -> pa.DataType:
    """The type in which pyarrow can read a time like this one by itself."""
    if found := _ISO.fullmatch(cell):
        return pa.timestamp("ns", "UTC" if found[2] else None)
    if re.fullmatch(r"(?!(19|20)\d{12}$)\d{9,19}", cell):
        return pa.int64()
    return pa.float64() if re.fullmatch(r"\d{9,10}\.\d+", cell) else pa.string()


def from_timestamps(cells: pa.Array) -> Times:
    per_unit = {"s": NS, "ms": 10**6, "us": 1000, "ns": 1}[cells.type.unit]
    counts = filled(cells.cast(pa.int64()), UNREADABLE)
    if per_unit > 1:
        sound = np.abs(counts) < LATEST_S * NS // per_unit
        counts = np.where(sound, counts * per_unit, UNREADABLE)
    return Times(counts, cells.type.tz is None)


def from_iso(text: pa.Array) -> Times | None:
    """None unless all are in the form of the first."""
    kind = likely_type(text[0].as_py() or "")
    if pa.types.is_timestamp(kind) and pc.min(pc.binary_length(text)).as_py() >= 19:
        with suppress(pa.ArrowInvalid):
            return from_timestamps(text.cast(kind))
    return None


def unix_ns(cells: pa.Array) -> Ints:
    numbers = filled(cells, -1)
    ns = np.full(len(numbers), UNREADABLE)
    least = 0
    for below, unit_ns in UNIX_UNITS:
        chosen = (numbers >= least) & (numbers < min(below, LATEST_S * NS // unit_ns))
        if numbers.dtype.kind == "f" and unit_ns >= 1000:
            ns[chosen] = ints(np.round(numbers[chosen].astype(float) * (unit_ns // 1000))) * 1000
        elif chosen.all():
            return ints(numbers) * unit_ns
        else:
            ns[chosen] = ints(numbers[chosen]) * unit_ns
        least = below
    return ns


def from_values(cells: list[Any]) -> Times:
    """The times of decoded records."""
    kinds = set(map(type, cells))
    # As keys, 1 and true would be one, and a list can be none.
    if not kinds <= {str, int, float, type(None)}:
        cells = [each if type(each) in (str, int, float) else None for each in cells]
    different = dict.fromkeys(cells)
    if len(different) > _FEW and (times := _at_once(cells, kinds)):
        return times
    read = dict(zip(different, map(_one, different), strict=True))
    if len(read) == 1:
        ((ns, local),) = read.values()
        return Times(ints([ns]).repeat(len(cells)), local)
    pairs = ints(list(map(read.__getitem__, cells)))
    return Times(pairs[:, 0].copy(), pairs[:, 1] == 1)


def _at_once(cells: list[Any], kinds: set[type]) -> Times | None:
    # pyarrow refuses integers that would lose digits beside floats.
    with suppress(pa.ArrowException, OverflowError, UnicodeError):
        if kinds in ({int}, {float}, {int, float}):
            return Times(unix_ns(pa.array(cells)), False)
        if kinds == {str} and (times := from_iso(pa.array(cells))):
            sound = (times.ns >= 0) & (times.ns < LATEST_S * NS)
            return Times(np.where(sound, times.ns, UNREADABLE), times.local)
    return None


def _one(value: object) -> tuple[int, bool]:
    try:
        return (UNREADABLE, False) if value is None else written_time(value)
    except InputError:
        return UNREADABLE, False
