"""Mishaps: ways in which the observation of a link goes wrong, while the link itself is as it was.

Each turns a message into what is sent in its place, or into None if nothing gets through.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from random import Random
from typing import Any

from monitor.accounting.fields import COUNTERS, FIELDS
from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, END_OF_TIME

Message = dict[str, Any]
Effect = Callable[[Message], Message | None]

_COUNTS = [name for name, field in FIELDS.items() if field.kind == "count"]
_DEAD_BAND_DB = 1


@dataclass(frozen=True)
class Mishap:
    name: str
    start: int = 0
    end: int = END_OF_TIME
    value: float | str | None = None  # None: its kind's usual one

    @property
    def setting(self) -> Any:
        return KINDS[self.name].usual if self.value is None else self.value

    def effect(self, random: Random) -> Effect:
        return KINDS[self.name].make(self.setting, random)


def _held(names: tuple[str, ...], seconds: float) -> Effect:
    kept: Message = {}
    refreshed = -math.inf

    def effect(message: Message) -> Message:
        nonlocal kept, refreshed
        if message["time"] - refreshed >= seconds:
            kept = {name: message[name] for name in names if name in message}
            refreshed = message["time"]
        return _without(message, *names) | kept

    return effect


def _slowed(step_s: float) -> Effect:
    counts: dict[str, float] = {}
    sent = -math.inf

    def effect(message: Message) -> Message | None:
        nonlocal counts, sent
        counts = {name: counts.get(name, 0) + message[name] for name in _COUNTS if name in message}
        if message["time"] - sent < step_s:
            return None
        message, counts, sent = message | counts, {}, message["time"]
        return message

    return effect


def _on_change() -> Effect:
    sent: Message = {}

    def has_moved(name: str, value: float) -> bool:
        band = _DEAD_BAND_DB if name.endswith(("_db", "_dbm")) else 0
        return bool(abs(value - sent[name]) > band)

    def effect(message: Message) -> Message | None:
        nonlocal sent
        fields = {name: value for name, value in message.items() if name in FIELDS}
        if fields.keys() == sent.keys() and not any(has_moved(*each) for each in fields.items()):
            return None
        sent = fields
        return message

    return effect


def _without(message: Message, *names: str) -> Message:
    return {name: value for name, value in message.items() if name not in names}


def _renamed(message: Message, key: str) -> Message:
    return {key if name == "lock" else name: value for name, value in message.items()}


def _in_local_time(message: Message, hours: float) -> Message:
    if isinstance(message["time"], str):
        return message
    return message | {"time": iso(message["time"] + round(3600 * hours)).removesuffix("Z")}


@dataclass(frozen=True)
class Kind:
    meaning: str
    make: Callable[[Any, Random], Effect]
    usual: float | str | None = None
    bounds: tuple[float, float] = (1, DAY_S)  # of a number


# In the order of a sample's way: the device, the sender, the network, and our own side.
KINDS = {
    "slow-counters": Kind(
        "counters are refreshed only every VALUE seconds", lambda s, _: _held(COUNTERS, s), 3
    ),
    "stopped-counter": Kind("the frame counters stop", lambda *_: _held(COUNTERS, math.inf)),
    "frozen": Kind("every reading stands still", lambda *_: _held(tuple(FIELDS), math.inf)),
    "field-stops": Kind(
        "the field VALUE is left out", lambda name, _: lambda m: _without(m, name), "ber"
    ),
    "slow-sender": Kind("one sample every VALUE seconds", lambda step_s, _: _slowed(step_s), 5),
    "on-change": Kind("a sample only when a field moves; levels by 1 dB", lambda *_: _on_change()),
    "lock-renamed": Kind(
        "the key lock becomes VALUE", lambda key, _: lambda m: _renamed(m, key), "rx_state_v2"
    ),
    "stray-direction": Kind(
        "the direction is VALUE", lambda name, _: lambda m: m | {"direction": name}, "rxx"
    ),
    "wrong-case": Kind(
        "the direction is in capitals",
        lambda *_: lambda m: m | {"direction": m["direction"].upper()},
    ),
    "clock-back": Kind(
        "the clock is VALUE days behind",
        lambda days, _: lambda m: m | {"time": max(0, m["time"] - round(days * DAY_S))},
        35,
        (0, 10_000),
    ),
    "local-time": Kind(
        "times have no offset, and are VALUE hours from UTC",
        lambda hours, _: lambda m: _in_local_time(m, hours),
        -5,
        (-12, 14),
    ),
    "refused": Kind("samples say BER 2, and are refused", lambda *_: lambda m: m | {"ber": 2}),
    "holes": Kind(
        "VALUE percent of the samples are lost",
        lambda percent, random: lambda m: None if 100 * random.random() < percent else m,
        3,
        (0, 100),
    ),
    "broker-down": Kind("no sample gets through", lambda *_: lambda _: None),
}
