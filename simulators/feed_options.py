"""A feed from the options that the sending commands share."""

import re
import time
from collections.abc import Sequence
from datetime import UTC
from pathlib import Path

from monitor.accounting.names import StreamName
from monitor.accounting.steps import DAY_S, END_OF_TIME
from monitor.config.load import load_config
from monitor.errors import InputError, quoted, suggestion
from monitor.times import user_second
from simulators.designs import DESIGNS
from simulators.feed import Feed
from simulators.link import Signal, simulated_link
from simulators.mishaps import KINDS, Mishap
from simulators.scenarios import SCRIPTED_FIELDS, Scripted
from simulators.sender import BLOCK_COUNTERS, BLOCK_COUNTS, READINGS, REPORTABLE, Sender

_UNITS_S = {"": 1, "s": 1, "m": 60, "h": 3600, "d": DAY_S}


def make_feed(
    config_file: Path | None = None,
    links: int = 1,
    duration: str | None = None,
    start: str | None = None,
    seed: int = 1,
    scenario: str | None = None,
    ends_now: bool = False,
    signal: str = "calm",
    fields: str | None = None,
    mishaps: Sequence[str] | None = None,
) -> Feed:
    config, now = load_config(config_file), int(time.time())
    _require_among(signal, list(DESIGNS), "signal")
    if scenario and signal != "calm":
        raise InputError("give --scenario or --signal, but not both")
    names = sorted(config.links.listed()) or [StreamName(f"sim-{n}") for n in range(1, links + 1)]
    seconds = len(Scripted(scenario, 0)) if scenario else DAY_S if ends_now else None
    seconds = _seconds(duration) if duration else seconds
    first = now - (seconds or 0) if ends_now else now + 1
    first = user_second(start, UTC, now) if start else first
    signals: dict[StreamName, Signal] = {
        name: Scripted(scenario, first)
        if scenario
        else simulated_link(name, config, first, seed, signal)
        for name in names
    }
    if not fields and not mishaps:
        return Feed(signals, seconds)
    planned = [_mishap(text, first) for text in mishaps or ()]
    reported = _fields(fields, bool(scenario), signal, planned)
    return Feed(signals, seconds, {n: Sender(reported, planned, f"{seed} {n}") for n in names})


def _fields(given: str | None, scripted: bool, signal: str, mishaps: list[Mishap]) -> list[str]:
    """Refuses a mishap that would leave these fields as they are."""
    if given:
        fields = list(dict.fromkeys(name.strip() for name in given.split(",")))
    else:
        fields = list(SCRIPTED_FIELDS if scripted else READINGS)
        if "blocks_total" in map(_field_needed, mishaps):
            fields += BLOCK_COUNTERS
        elif DESIGNS[signal].burst_share is not None:
            fields += BLOCK_COUNTS
    for name in fields:
        _require_among(name, REPORTABLE, "field")
    for mishap in mishaps:
        if (needed := _field_needed(mishap)) and needed not in fields:
            raise InputError(f"{mishap.name} needs {quoted(needed)} among the --fields")
    return fields


def _field_needed(mishap: Mishap) -> str | None:
    return {
        "slow-counters": "blocks_total",
        "stopped-counter": "blocks_total",
        "field-stops": str(mishap.setting),
        "lock-renamed": "lock",
        "refused": "ber",
    }.get(mishap.name)


def _mishap(text: str, first: int) -> Mishap:
    found = re.fullmatch(r"([^=@]+)(?:=([^@]+))?(?:@([^+]+)(?:\+(.+))?)?", text)
    if not found:
        raise InputError(f"{quoted(text)} is not like slow-sender=5@10m+20m")
    name, value, after, length = found.groups()
    _require_among(name, list(KINDS), "mishap")
    start = first + (_seconds(after, least=0) if after else 0)
    end = start + _seconds(length) if length else END_OF_TIME
    return Mishap(name, start, end, value and _value(name, value))


def _value(name: str, text: str) -> float | str:
    kind = KINDS[name]
    if kind.usual is None:
        raise InputError(f"{name} takes no value")
    if isinstance(kind.usual, str):
        return text
    low, high = kind.bounds
    if not re.fullmatch(r"[-+]?[0-9]+(\.[0-9]+)?", text) or not low <= float(text) <= high:
        raise InputError(f"{name} takes a number from {low} to {high}, not {quoted(text)}")
    return float(text)


def _require_among(name: str, known: Sequence[str], what: str) -> None:
    if name not in known:
        raise InputError(f"no {what} is called {quoted(name)}; {suggestion(name, known)}")


def _seconds(duration: str, least: int = 1) -> int:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd]?)", duration.strip())
    seconds = int(float(found[1]) * _UNITS_S[found[2]]) if found else -1
    if not least <= seconds <= 40 * 366 * DAY_S:
        raise InputError(f"{quoted(duration)} is not a duration like 90s, 15m, 6h or 30d")
    return seconds
