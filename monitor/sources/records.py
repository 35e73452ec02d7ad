"""The records in a payload. One that cannot be read does not spoil its neighbours."""

import codecs
import time
from collections.abc import Iterator
from typing import Any, Literal

from monitor.errors import InputError, quoted
from monitor.payloads import decode_json, flattened
from monitor.sources.influx import parse_line
from monitor.sources.interface import Delivery

Records = Iterator[tuple[str, dict[str, Any]]]
"""Each record, after its place in the payload as the start of a message."""


def arrival_ns() -> int:
    """To the millisecond: finer digits would be noise that the archive has to keep."""
    return time.time_ns() // 10**6 * 10**6


def records(kind: Literal["json", "influx"], payload: bytes, faults: Delivery) -> Records:
    payload = payload.removeprefix(codecs.BOM_UTF8)
    return _json(payload, faults) if kind == "json" else _influx(payload, faults)


def _json(payload: bytes, faults: Delivery) -> Records:
    try:
        whole = decode_json(payload)
    except InputError as error:
        lines = payload.strip().split(b"\n")
        # Unless lines are objects of their own, this is one broken document.
        if len(lines) == 1 or not any(line.startswith(b"{") and b"}" in line for line in lines):
            faults.refuse("malformed", error)
            return
        for place, line in _numbered(lines):
            try:
                yield from _objects(decode_json(line), place, faults)
            except InputError as error:
                faults.refuse("malformed", f"{place}{error}")
    else:
        yield from _objects(whole, "", faults)


def _objects(decoded: Any, place: str, faults: Delivery) -> Records:
    if type(decoded) is dict and type(decoded.get("metrics")) is list:
        batch = decoded["metrics"]  # Telegraf's
        decoded = batch if batch and _is_telegraf(batch[0]) else decoded
    several = type(decoded) is list
    for number, each in enumerate(decoded if several else (decoded,), 1):
        where = f"{place}sample {number}: " if several else place
        if type(each) is not dict:
            faults.refuse("malformed", f"{where}{quoted(each)} is not a JSON object")
        elif "fields" in each and _is_telegraf(each):
            tags = each["tags"] if type(each.get("tags")) is dict else {}
            common = {"measurement": each["name"], "time": each.get("timestamp")}
            yield where, common | tags | each["fields"]
        else:
            yield where, flattened(each)


def _is_telegraf(record: Any) -> bool:
    return type(record) is dict and type(record.get("fields")) is dict and "name" in record


def _influx(payload: bytes, faults: Delivery) -> Records:
    for place, line in _numbered(payload.split(b"\n")):
        if not line.lstrip().startswith(b"#"):
            try:
                yield place, parse_line(line.decode())
            except (InputError, UnicodeDecodeError) as error:
                faults.refuse("malformed", f"{place}{error}")


def _numbered(lines: list[bytes]) -> Iterator[tuple[str, bytes]]:
    return ((f"line {number}: ", line) for number, line in enumerate(lines, 1) if line.strip())
