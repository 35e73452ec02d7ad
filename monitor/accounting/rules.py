"""The settings that judge a stream's seconds, and which of them hold when."""

from collections.abc import Iterable, Mapping
from copy import copy
from functools import cached_property
from typing import Annotated, Literal, get_args

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.steps import DAY_S, END_OF_TIME, Floats, Ints, Steps, ints, key, stream_of

Service = Literal["digital", "sub-primary", "primary", "analogue"]
Missing = Literal["unknown", "unavailable", "available"]
RequiredField = Literal[
    "lock", "ber", "ses", "defect", "errored_blocks", "errored_bits", "esn0_db", "level_dbm"
]
REQUIRED_FIELDS = get_args(RequiredField)
JUDGING_FIELDS: tuple[str, ...] = (*REQUIRED_FIELDS, "attenuation_db", "noise_pw0")
"""The ledger refers to these by their places."""
USUAL_FADE_THRESHOLD_DB = 3.0
Positive = Annotated[float, Meta(gt=0)]
Seconds = Annotated[int, Meta(ge=0, le=DAY_S)]


class Rules(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    service: Service = "digital"
    missing: Missing = "unknown"
    sampling: Literal["periodic", "on-change"] = "periodic"
    interval_s: Annotated[int, Meta(ge=1, le=DAY_S)] | None = None  # None: follows the samples
    bridge_s: Seconds | None = None
    grace_s: Seconds = 10
    ber_threshold: Annotated[float, Meta(gt=0, lt=1)] = 1e-3
    bit_rate: Positive | None = None
    counter_bits: Annotated[int, Meta(ge=8, le=64)] | None = None
    clear_sky_level_dbm: float | Literal["auto"] | None = None
    clear_sky_esn0_db: float | Literal["auto"] | None = None
    fade_margin_db: Positive | None = None
    min_esn0_db: float | None = None
    fade_threshold_db: Positive | None = None
    recovery_s: Annotated[int, Meta(ge=1, le=DAY_S)] = 60
    required_field: RequiredField | None = None

    def __post_init__(self) -> None:
        if self.clear_sky_level_dbm == self.clear_sky_esn0_db == "auto":
            raise ValueError('only one of clear_sky_level_dbm and clear_sky_esn0_db can be "auto"')

    @property
    def finds_clear_sky(self) -> bool:
        return "auto" in (self.clear_sky_level_dbm, self.clear_sky_esn0_db)

    @property
    def averages_level(self) -> bool:
        return self.clear_sky_level_dbm == "auto"

    @property
    def averages_esn0(self) -> bool:
        return not self.averages_level and (self.finds_clear_sky or self.min_esn0_db is not None)

    @property
    def margin_db(self) -> float | None:
        """The attenuation at which the link fails, as far as the settings tell."""
        margins = [self.fade_margin_db, 10.0 if self.is_analogue else None]
        if isinstance(self.clear_sky_esn0_db, float) and self.min_esn0_db is not None:
            margins.append(round(self.clear_sky_esn0_db - self.min_esn0_db, 9))
        return min(filter(None, margins), default=None)

    @property
    def clear_below_db(self) -> float:
        """The fade threshold, as far as it is known without an automatic reference."""
        margin = self.fade_margin_db
        if (
            margin is None
            and isinstance(self.clear_sky_esn0_db, float)
            and self.min_esn0_db is not None
        ):
            margin = max(round(self.clear_sky_esn0_db - self.min_esn0_db, 9), 0)
        return self.fade_threshold_db or min(
            USUAL_FADE_THRESHOLD_DB, margin or USUAL_FADE_THRESHOLD_DB
        )

    @property
    def on_change(self) -> bool:
        return self.sampling == "on-change"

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
    def watched_fields(self) -> int:
        """A bit for each of JUDGING_FIELDS whose stopping would be worth a doubt."""
        has_margin = self.fade_margin_db is not None
        judging = {
            "lock": not self.is_analogue,
            "ber": self.judges_ber,
            "errored_bits": self.judges_ber,
            **dict.fromkeys(("ses", "defect", "errored_blocks"), self.judges_blocks),
            "esn0_db": self.min_esn0_db is not None
            or (has_margin and self.clear_sky_esn0_db is not None),
            "level_dbm": self.clear_sky_level_dbm is not None and (has_margin or self.is_analogue),
            "attenuation_db": has_margin,
            "noise_pw0": self.is_analogue,
        }
        return sum(
            1 << bit
            for bit, name in enumerate(JUDGING_FIELDS)
            if judging[name] and self.required_field in (None, name) and not self.on_change
        )

    @property
    def required_field_number(self) -> int | None:
        return None if self.required_field is None else REQUIRED_FIELDS.index(self.required_field)

    @property
    def silence_is_severe(self) -> bool:
        return self.missing == "unavailable"

    @property
    def silence_is_good(self) -> bool:
        return self.missing == "available"

    def with_interval(self, interval_s: int) -> "Rules":
        """These rules, with the interval filled in if the user gave none."""
        return self if self.interval_s else msgspec.structs.replace(self, interval_s=interval_s)


Epoch = tuple[int, int, Rules]
"""A stream, and the second from which these rules judge it."""


class RuleSchedule:
    """The rules in force at any key. Each stream's first epoch starts at second 0."""

    def __init__(self, epochs: Iterable[Epoch]) -> None:
        ordered = sorted(epochs, key=lambda epoch: epoch[:2])
        numbers: dict[Rules, int] = {}
        # Most streams share a few objects, and comparing them by value is slow.
        objects = {id(rules): rules for _, _, rules in ordered}
        places = {place: numbers.setdefault(each, len(numbers)) for place, each in objects.items()}
        values = [places[id(rules)] for _, _, rules in ordered]
        self.rules = list(numbers) or [Rules()]
        self.steps = Steps.of(key([e[0] for e in ordered], [e[1] for e in ordered]), values)
        self._columns: dict[str, Floats] = {}
        self.clear_sky: dict[int, float] = {}
        """Automatic references, by the key at which each one's day starts."""
        self._references: tuple[Ints, Floats] = ints([-1]), np.array([np.nan])
        self._no_reference = np.nan

    def with_clear_sky(
        self, references: Mapping[int, float], provisional: bool = False
    ) -> "RuleSchedule":
        """`provisional` judges even where there is no reference, only to learn the levels."""
        schedule, days = copy(self), sorted(references)
        schedule.clear_sky = dict(references)
        schedule._references = (
            ints([-1, *days]),
            np.array([np.nan, *(references[day] for day in days)]),
        )
        schedule._no_reference = -1000.0 if provisional else np.nan
        return schedule

    @property
    def finds_clear_sky(self) -> bool:
        return any(rules.finds_clear_sky for rules in self.rules)

    def reference_at(self, keys: Ints) -> Floats:
        """That of the latest day that has one."""
        days, values = self._references
        place = np.searchsorted(days, keys, side="right") - 1
        return np.where(
            stream_of(days[place]) == stream_of(keys), values[place], self._no_reference
        )

    def rules_at(self, stream: int, second: int) -> Rules:
        return self.rules[int(self.steps.at(key(stream, second)))]

    def at(self, keys: Ints) -> "RulesAt":
        return RulesAt(self, keys)

    def column(self, name: str) -> Floats:
        """One setting of every set of rules, or a single value if they all agree. NaN is unset."""
        if name not in self._columns:
            values = [getattr(rules, name) for rules in self.rules]
            values = [np.inf if value == "auto" else value for value in values]
            self._columns[name] = np.array(values[:1] if len(set(values)) == 1 else values, float)
        return self._columns[name]


class RulesAt:
    """Settings as arrays that line up with some keys. Shared values cost no look-up."""

    def __init__(self, schedule: RuleSchedule, keys: Ints) -> None:
        self._schedule = schedule
        self._keys = keys

    @cached_property
    def number(self) -> Ints:
        if len(self._schedule.rules) == 1:
            return np.broadcast_to(np.int64(0), self._keys.shape)
        return self._schedule.steps.at(self._keys)

    def __getitem__(self, name: str) -> Floats:
        column = self._schedule.column(name)
        values = column if len(column) == 1 else column[self.number]
        if np.isinf(column).any():  # "auto"
            return np.where(np.isinf(values), self._schedule.reference_at(self._keys), values)
        return values

    def reach_s(self, interval_s: Ints) -> Ints:
        """The longest step to the next sample that leaves no hole."""
        bridge_s = self["bridge_s"]
        reach_s = interval_s + np.where(np.isnan(bridge_s), interval_s, bridge_s)
        return ints(np.where(self["on_change"] == 1, END_OF_TIME, reach_s))

    def patience_s(self, interval_s: Ints) -> Ints:
        """How long after its last sample a live stream turns silent."""
        return self.reach_s(interval_s) + ints(self["grace_s"])

    def fade_limits_db(self) -> tuple[Floats, Floats]:
        """The attenuation from which a second is not clear, and that which explains an outage."""
        margin, given = self["fade_margin_db"], self["fade_threshold_db"]
        if np.isnan(margin).any() and not np.isnan(least := self["min_esn0_db"]).all():
            headroom = np.round(self["clear_sky_esn0_db"] - least, 9)
            margin = np.where(np.isnan(margin) & (headroom > 0), headroom, margin)
        usual = np.fmin(USUAL_FADE_THRESHOLD_DB, margin)
        unset = np.isnan(given)
        return np.where(unset, usual, given), np.where(unset, np.fmax(usual, margin / 2), given)
