"""A feed from the options that the sending commands share."""

import re
import time
from datetime import UTC
from pathlib import Path

from monitor.accounting.names import StreamName
from monitor.accounting.steps import DAY_S
from monitor.config.load import load_config
from monitor.errors import InputError, quoted
from monitor.times import user_second
from simulators.feed import Feed
from simulators.link import Signal, simulated_link
from simulators.scenarios import Scripted

_UNITS_S = {"": 1, "s": 1, "m": 60, "h": 3600, "d": DAY_S}


def make_feed(
    config_file: Path | None = None,
    links: int = 1,
    duration: str | None = None,
    start: str | None = None,
    seed: int = 1,
    scenario: str | None = None,
    ends_now: bool = False,
) -> Feed:
    config, now = load_config(config_file), int(time.time())
    names = sorted(config.links.listed()) or [StreamName(f"sim-{n}") for n in range(1, links + 1)]
    seconds = len(Scripted(scenario, 0)) if scenario else DAY_S if ends_now else None
    seconds = _seconds(duration) if duration else seconds
    first = now - (seconds or 0) if ends_now else now + 1
    first = user_second(start, UTC, now) if start else first
    signals: dict[StreamName, Signal] = {
        name: Scripted(scenario, first) if scenario else simulated_link(name, config, first, seed)
        for name in names
    }
    return Feed(signals, seconds)


def _seconds(duration: str) -> int:
    found = re.fullmatch(r"([0-9]{1,9}(?:\.[0-9]+)?) ?([smhd]?)", duration.strip())
    seconds = int(float(found[1]) * _UNITS_S[found[2]]) if found else 0
    if not 1 <= seconds <= 40 * 366 * DAY_S:
        raise InputError(f"{quoted(duration)} is not a duration like 90s, 15m, 6h or 30d")
    return seconds
