"""The records in a payload. One that cannot be read does not spoil its neighbours."""

import codecs
from collections.abc import Iterator
from typing import Any, Literal

import msgspec
import numpy as np

from monitor.errors import InputError, quoted
from monitor.payloads import MOST_PATH_CHARACTERS, decode_json, flattened
from monitor.sources.influx import points
from monitor.sources.records import Origin, Records

PayloadKind = Literal["json", "influx"]

_SMALL_BYTES = 2**10

_Flat = dict[str, str | int | float | bool | None]
_decode_flat = msgspec.json.Decoder(_Flat).decode
_decode_all_flat = msgspec.json.Decoder(_Flat | list[_Flat]).decode


def decode(kind: PayloadKind, payload: bytes, origin: Origin, into: Records) -> None:
    payload = payload.removeprefix(codecs.BOM_UTF8)
    if len(payload) > _SMALL_BYTES:
        _make_room(kind, payload, into)
    if kind == "influx":
        _influx(payload, origin, into)
    elif not _flat_json(payload, origin, into):
        _any_json(payload, origin, into)


def _make_room(kind: PayloadKind, payload: bytes, into: Records) -> None:
    """By its punctuation, before any of it is decoded."""
    lines = count_of(b"\n", payload)
    into.make_room("objects", lines if kind == "influx" else count_of(b"{[", payload))
    into.make_room("values", max(count_of(b",", payload), lines))


def count_of(marks: bytes, payload: bytes) -> int:
    """How many bytes are one of these. Four times as quick as `bytes.count`."""
    text = np.frombuffer(payload, np.uint8)
    return sum(int(np.count_nonzero(text == mark)) for mark in marks)


def _flat_json(payload: bytes, origin: Origin, into: Records) -> bool:
    """The usual payload holds only flat objects, and needs no look at each."""
    try:
        if payload.startswith(b"{") and b"\n{" in payload:
            into.add(list(map(_decode_flat, payload.rstrip().split(b"\n"))), origin, unit="line")
        elif isinstance(decoded := _decode_all_flat(payload), list):
            into.add(decoded, origin, unit="sample")
        else:
            into.add([decoded], origin)
    except (msgspec.MsgspecError, UnicodeError):
        return False
    return True


def _any_json(payload: bytes, origin: Origin, into: Records) -> None:
    try:
        whole = decode_json(payload)
    except InputError as error:
        lines = payload.strip().split(b"\n")
        # Unless lines are objects of their own, this is one broken document.
        if len(lines) == 1 or not any(line.startswith(b"{") and b"}" in line for line in lines):
            into.refuse(origin.refusal("malformed", error))
            return
        for place, line in _numbered(lines):
            try:
                _objects(decode_json(line), place, origin, into)
            except InputError as error:
                into.refuse(origin.refusal("malformed", f"{place}{error}"))
    else:
        _objects(whole, "", origin, into)


def _objects(decoded: Any, place: str, origin: Origin, into: Records) -> None:
    if type(decoded) is dict and type(decoded.get("metrics")) is list:
        batch = decoded["metrics"]  # Telegraf's
        decoded = batch if batch and _is_telegraf(batch[0]) else decoded
    several = type(decoded) is list
    for number, each in enumerate(decoded if several else (decoded,), 1):
        where = f"{place}sample {number}: " if several else place
        if type(each) is not dict:
            into.refuse(origin.refusal("malformed", f"{where}{quoted(each)} is not a JSON object"))
        elif "fields" in each and _is_telegraf(each):
            tags = each["tags"] if type(each.get("tags")) is dict else {}
            common = {"measurement": each["name"], "time": each.get("timestamp")}
            into.add([common | tags | each["fields"]], origin, where)
        else:
            _nested(each, where, origin, into)


def _nested(record: dict[str, Any], place: str, origin: Origin, into: Records) -> None:
    try:
        flat = flattened(record)
    except InputError as error:
        into.refuse(origin.refusal("too_large", f"{place}{error}"))
        into.make_room("characters of paths", MOST_PATH_CHARACTERS)
    else:
        into.add([flat], origin, place)
        into.make_room("characters of paths", 0 if flat is record else sum(map(len, flat)))


def _is_telegraf(record: Any) -> bool:
    return type(record) is dict and type(record.get("fields")) is dict and "name" in record


def _influx(payload: bytes, origin: Origin, into: Records) -> None:
    for number, point in points(payload, origin.time_unit_ns):
        if isinstance(point, dict):
            into.add([point], origin, f"line {number}: ")
        else:
            into.refuse(origin.refusal(point.reason, f"line {number}: {point.detail}"))


def _numbered(lines: list[bytes]) -> Iterator[tuple[str, bytes]]:
    return ((f"line {number}: ", line) for number, line in enumerate(lines, 1) if line.strip())
