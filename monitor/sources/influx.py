"""InfluxDB line protocol, which Telegraf writes: measurement,tag=a field=1i,other="x" time."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from monitor.errors import InputError, quoted
from monitor.sources.delivery import Refusal
from monitor.times import NS, UNIX_UNITS

PRECISIONS_NS = {
    **dict.fromkeys(("n", "ns"), 1),
    **dict.fromkeys(("u", "us", "\N{MICRO SIGN}"), 1000),
    "ms": 10**6,
    "s": NS,
    "m": 60 * NS,
    "h": 3600 * NS,
}

_VALUE = r'"(?:[^\\"]++|\\(?s:.))*+"|[^ ,"\t\r\n]++'


class _Grammar:
    def __init__(self, escape: str) -> None:
        key = rf"(?:[^\\ ,=\n]++|{escape})++"
        self.point = re.compile(
            rf"(?P<name>(?:[^\\ ,\n]++|{escape})++)(?P<tags>(?:,{key}={key})*+) ++"
            rf"(?P<fields>{key}=(?:{_VALUE})(?:,{key}=(?:{_VALUE}))*+)"
            r"(?: ++(?P<time>-?[0-9]{1,19}))?[ \t\r]*+(?=\n|\Z)"
        )
        self.tag = re.compile(rf",({key})=({key})")
        self.field = re.compile(rf",?({key})=({_VALUE})")


# By the specification a backslash can escape a backslash. Telegraf never escapes one in a name.
_GRAMMARS = _Grammar(r"\\."), _Grammar(r"\\[ ,=]?+")
_NOT_BLANK = re.compile(r"\S")
_NOT_UTF_8 = re.compile("[\udc80-\udcff]")
_BOOLEANS = dict.fromkeys(("t", "T", "true", "True", "TRUE"), True) | dict.fromkeys(
    ("f", "F", "false", "False", "FALSE"), False
)
_LONGEST_POINT = 2**20
_MOST_OPEN_QUOTES = 100  # each is read on to its end in vain


def points(
    payload: bytes, unit_ns: int | None = None
) -> Iterator[tuple[int, dict[str, Any] | Refusal]]:
    """By the line that each starts on. Without a unit, the size of a time tells it."""
    text = payload.decode(errors="surrogateescape")
    start = end = open_quotes = 0
    number = 1
    while (after := _NOT_BLANK.search(text, end)) is not None:
        number, start = number + text.count("\n", start, after.start()), after.start()
        end = _end_of_line(text, start)
        if text[start] == "#":
            continue
        if end - start > _LONGEST_POINT:
            detail = f"over {_LONGEST_POINT:,} bytes; give a line fewer fields"
            yield number, Refusal("too_large", detail)
            continue
        found = _point(text, start, end)
        if not found and open_quotes < _MOST_OPEN_QUOTES and text.find('="', start, end) > 0:
            found = _point(text, start, _last_line_end(text, start))
            open_quotes += not found
        try:
            if not found:
                raise InputError(f"not line protocol: {quoted(_readable(text[start:end]))}")
            end = found[0].end()
            yield number, _record(*found, unit_ns)
        except InputError as error:
            yield number, Refusal("malformed", str(error))


def _point(text: str, start: int, end: int) -> tuple[re.Match[str], _Grammar] | None:
    for grammar in _GRAMMARS:
        if found := grammar.point.match(text, start, end):
            return found, grammar
    return None


def _end_of_line(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _last_line_end(text: str, start: int) -> int:
    """Of the lines that one point could span."""
    limit = start + _LONGEST_POINT
    return len(text) if len(text) <= limit else text.rfind("\n", start, limit + 1)


def _record(point: re.Match[str], grammar: _Grammar, unit_ns: int | None) -> dict[str, Any]:
    """Tags and fields side by side, with "measurement" and "time"."""
    tags = {_name(key): _name(value) for key, value in grammar.tag.findall(point["tags"])}
    fields = {_name(key): _value(text) for key, text in grammar.field.findall(point["fields"])}
    record = {"measurement": _name(point["name"], " ,"), **tags, **fields}
    # A tag and a field may have one key. The tag says whose point it is.
    record |= {role: tags[role] for role in ("link", "direction") if role in tags}
    if point["time"]:
        record["time"] = _time(int(point["time"]), unit_ns)
    return record


def _time(count: int, unit_ns: int | None) -> int | str:
    if unit_ns is None:
        return count
    time_ns = count * unit_ns
    # As a number, so early a time would be taken for a later one in a larger unit.
    return time_ns if time_ns >= UNIX_UNITS[-2][0] else f"{time_ns} ns since 1970"


def _name(text: str, escaped: str = " ,=") -> str:
    if not text.isascii() and _NOT_UTF_8.search(text):
        raise InputError(f"the name {quoted(_readable(text))} is not UTF-8")
    return re.sub(rf"\\([{escaped}])", r"\1", text) if "\\" in text else text


def _readable(text: str) -> str:
    return _NOT_UTF_8.sub("\N{REPLACEMENT CHARACTER}", text)


def _value(text: str) -> object:
    if text.startswith('"'):
        return re.sub(r'\\(["\\])', r"\1", _readable(text[1:-1]))
    if text in _BOOLEANS:
        return _BOOLEANS[text]
    # Python alone would take 1_0, or digits of any script.
    if text.isascii() and "_" not in text:
        with suppress(ValueError):
            return int(text[:-1]) if text.endswith(("i", "u")) else float(text)
    raise InputError(f"not line protocol: the value {quoted(_readable(text))}")
