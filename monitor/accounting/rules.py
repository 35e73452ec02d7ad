"""The settings that judge a stream's seconds, and which of them hold when."""

from collections.abc import Iterable
from functools import cached_property
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.steps import DAY_S, Floats, Ints, Steps, key

Service = Literal["digital", "sub-primary", "primary", "analogue"]
Missing = Literal["unknown", "unavailable", "available"]
Positive = Annotated[float, Meta(gt=0)]
Seconds = Annotated[int, Meta(ge=0, le=DAY_S)]


class Rules(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    service: Service = "digital"
    missing: Missing = "unknown"
    interval_s: Annotated[int, Meta(ge=1, le=DAY_S)] | None = None  # None: not yet known
    bridge_s: Seconds | None = None
    grace_s: Seconds = 10
    ber_threshold: Annotated[float, Meta(gt=0, lt=1)] = 1e-3
    bit_rate: Positive | None = None
    counter_bits: Annotated[int, Meta(ge=8, le=64)] | None = None
    clear_sky_level_dbm: float | None = None
    clear_sky_esn0_db: float | None = None
    fade_margin_db: Positive | None = None
    min_esn0_db: float | None = None
    fade_threshold_db: Positive = 3.0

    @property
    def reach_s(self) -> int:
        """The longest step to the next sample that leaves no hole."""
        if self.interval_s is None:
            return 0
        return self.interval_s + (self.interval_s if self.bridge_s is None else self.bridge_s)

    @property
    def patience_s(self) -> int:
        """How long after its last sample a live stream turns silent."""
        return self.reach_s + self.grace_s

    @property
    def is_analogue(self) -> bool:
        return self.service == "analogue"

    @property
    def judges_ber(self) -> bool:
        return self.service in ("digital", "sub-primary")

    @property
    def judges_blocks(self) -> bool:
        return self.service in ("digital", "primary")

    @property
    def silence_is_severe(self) -> bool:
        return self.missing == "unavailable"

    def with_interval(self, interval_s: int) -> "Rules":
        """These rules, with the interval filled in if the user gave none."""
        return self if self.interval_s else msgspec.structs.replace(self, interval_s=interval_s)


Epoch = tuple[int, int, Rules]
"""A stream, and the second from which these rules judge it."""


class Rulebook:
    """The rules in force at any key. Each stream's first epoch starts at second 0."""

    def __init__(self, epochs: Iterable[Epoch]) -> None:
        ordered = sorted(epochs, key=lambda epoch: epoch[:2])
        numbers: dict[Rules, int] = {}
        values = [numbers.setdefault(rules, len(numbers)) for _, _, rules in ordered]
        self.rules = list(numbers) or [Rules()]
        self.steps = Steps.of(key([e[0] for e in ordered], [e[1] for e in ordered]), values)
        self._columns: dict[str, Floats] = {}

    def rules_at(self, stream: int, second: int) -> Rules:
        return self.rules[int(self.steps.at(key(stream, second)))]

    def at(self, keys: Ints) -> "RulesAt":
        return RulesAt(self, keys)

    def column(self, name: str) -> Floats:
        """One setting of every set of rules, or a single value if they all agree. NaN is unset."""
        if name not in self._columns:
            values = [getattr(rules, name) for rules in self.rules]
            self._columns[name] = np.array(values[:1] if len(set(values)) == 1 else values, float)
        return self._columns[name]


class RulesAt:
    """Settings as arrays that line up with some keys. Shared values cost no look-up."""

    def __init__(self, rulebook: Rulebook, keys: Ints) -> None:
        self._rulebook = rulebook
        self._keys = keys

    @cached_property
    def number(self) -> Ints:
        if len(self._rulebook.rules) == 1:
            return np.broadcast_to(np.int64(0), self._keys.shape)
        return self._rulebook.steps.at(self._keys)

    def __getitem__(self, name: str) -> Floats:
        column = self._rulebook.column(name)
        return column if len(column) == 1 else column[self.number]
