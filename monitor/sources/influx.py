"""InfluxDB line protocol, which Telegraf writes: measurement,tag=a field=1i,other="x" time."""

import re
from typing import Any

from monitor.errors import InputError, quoted

_KEY = r"(?:[^\\ ,=]|\\.)++"
_VALUE = r'"(?:[^\\"]|\\.)*+"|[^ ,"]++'
_LINE = re.compile(
    rf"(?P<name>(?:[^\\ ,]|\\.)++)(?P<tags>(?:,{_KEY}={_KEY})*+) +"
    rf"(?P<fields>{_KEY}=(?:{_VALUE})(?:,{_KEY}=(?:{_VALUE}))*+)(?: +(?P<time>[0-9]{{1,19}}))?"
)
_TAG = re.compile(rf",({_KEY})=({_KEY})")
_FIELD = re.compile(rf"({_KEY})=({_VALUE})")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), False
)


def parse_line(line: str) -> dict[str, Any]:
    """Tags and fields side by side, with "measurement" and "time"."""
    found = _LINE.fullmatch(line.strip())
    if not found:
        raise InputError(f"not line protocol: {quoted(line)}")
    record: dict[str, Any] = {"measurement": _unescaped(found["name"])}
    record |= {_unescaped(key): _unescaped(value) for key, value in _TAG.findall(found["tags"])}
    record |= {_unescaped(key): _value(text) for key, text in _FIELD.findall(found["fields"])}
    if found["time"]:
        record["time"] = int(found["time"])  # its size tells its unit
    return record


def _unescaped(text: str) -> str:
    return re.sub(r"\\([ ,=])", r"\1", text) if "\\" in text else text


def _value(text: str) -> object:
    if text.startswith('"'):
        return re.sub(r'\\(["\\])', r"\1", text[1:-1])
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    try:
        return int(text[:-1]) if text.endswith(("i", "u")) else float(text)
    except ValueError:
        raise InputError(f"not line protocol: the value {quoted(text)}") from None
