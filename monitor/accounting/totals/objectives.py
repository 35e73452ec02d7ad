"""An objective: a limit, the periods that it holds for, what counts against it, and its credit."""

import math
from dataclasses import dataclass
from datetime import date, tzinfo
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.periods import MONTHS_IN, Period, periods
from monitor.accounting.seconds.bins import ABOVE_INTERFERENCE, INTERFERENCE_KNOWN
from monitor.accounting.seconds.levels import INTERFERENCE_LEVELS_DB
from monitor.accounting.steps import DAY_S, END_OF_TIME, Bools, Floats, Ints, Table, ints
from monitor.accounting.timeline.causes import CAUSES, INFERRED_CAUSES, Cause
from monitor.accounting.timeline.windows import Intervals, in_force
from monitor.accounting.totals.totals import Totals, ratio

Percent = Annotated[float, Meta(ge=0, le=100)]
Count = Annotated[int, Meta(ge=0, le=END_OF_TIME)]
Seconds = Annotated[int, Meta(ge=1, le=END_OF_TIME)]
Measure = Literal["unavailable_time", "longest_outage", "outage_count", "interference_time"]

LIMITS = ("limit_percent", "availability_percent", "limit_s", "longest_outage_s", "max_outages")
CREDITS = ("credit_tiers", "credit_pro_rata_s", "credit_per_point")
_NEEDS = {
    "credit_unit_s": ("credit_pro_rata_s",),
    "credit_merge_s": ("credit_pro_rata_s",),
    "credit_from_s": ("credit_pro_rata_s",),
    "credit_rounding": ("credit_unit_s", "credit_per_point"),
    "credit_per_point": ("availability_percent", "limit_percent"),
    "mean_months": ("availability_percent", "limit_percent"),
}
_LONGEST_DAYS = {"day": 1, "week": 7, "month": 31, "quarter": 92, "year": 366}
_BY_WEATHER = {"propagation", "unattributed"}


@dataclass(frozen=True)
class Budget:
    """NaN is allowed where the objective does not apply."""

    allowed: Floats
    used: Ints
    achieved_percent: Floats
    coverage_percent: Floats
    complete: Bools

    def __getitem__(self, index: object) -> "Budget":
        return Budget(*(values[index] for values in vars(self).values()))

    @property
    def exceeded(self) -> Table:
        return self.used > self.allowed

    def status(self, min_coverage_percent: float) -> Table:
        proven = self.complete & (self.coverage_percent >= min_coverage_percent)
        return np.select([self.exceeded, proven], ["exceeded", "met"], "undecided")


class Objective(msgspec.Struct, frozen=True, kw_only=True):
    period: Literal["day", "week", "month", "quarter", "year"] = "month"
    applies_to: Literal["link", "direction"] = "link"
    causes: Annotated[tuple[Cause, ...], Meta(min_length=1)] = INFERRED_CAUSES
    limit_percent: Percent | None = None
    availability_percent: Percent | None = None
    limit_s: Count | None = None
    longest_outage_s: Count | None = None
    max_outages: Count | None = None
    i_over_n_above_db: float | None = None  # limits the time above this level instead
    clause: str | None = None
    enabled: bool = True

    start_day: Annotated[int, Meta(ge=1, le=31)] = 1
    start_month: Annotated[int, Meta(ge=1, le=12)] = 1
    rolling_days: Annotated[int, Meta(ge=1, le=1830)] | None = None
    mean_months: Annotated[int, Meta(ge=1, le=60)] | None = None
    since: date | None = None
    until: date | None = None  # the last day
    min_outage_s: Count = 0
    excluded_time: Literal["removed", "available"] = "removed"
    required: Intervals | None = None

    fee: Annotated[float, Meta(ge=0, le=1e12)] | None = None  # for one whole period
    currency: Annotated[str, Meta(min_length=1, max_length=20)] | None = None
    credit_tiers: tuple[tuple[Percent, Percent], ...] | None = None
    credit_per_point: Annotated[float, Meta(ge=0, le=1e6)] | None = None
    credit_pro_rata_s: Seconds | None = None  # the time that is worth the whole fee
    credit_unit_s: Seconds | None = None
    credit_merge_s: Seconds | None = None
    credit_from_s: Seconds | None = None
    credit_rounding: Literal["major-part", "up", "down"] | None = None
    credit_cap_percent: Annotated[float, Meta(ge=0, le=10_000)] = 100.0

    def __post_init__(self) -> None:
        if self.enabled and len(self._given(LIMITS)) != 1:
            raise ValueError("an objective needs exactly one of " + ", ".join(LIMITS))
        if self.i_over_n_above_db is not None and (
            self.i_over_n_above_db not in INTERFERENCE_LEVELS_DB
            or (self.period, self.applies_to, self.percent is None) != ("month", "direction", False)
            or not (self.follows_calendar and self.counts_every_second)
            or self.fee is not None
        ):
            raise ValueError(
                f"i_over_n_above_db is one of {INTERFERENCE_LEVELS_DB}, with a percentage "
                'of a calendar month, applies_to = "direction", and no terms of a contract'
            )
        if self.enabled:
            self._check_periods()
            self._check_credit()

    def _given(self, names: tuple[str, ...]) -> list[str]:
        return [name for name in names if getattr(self, name) is not None]

    def _check_periods(self) -> None:
        if self.start_day != 1 and self.period == "day":
            raise ValueError("start_day is for a week, a month, a quarter or a year")
        if self.start_day > 7 and self.period == "week":
            raise ValueError("a week's start_day is from 1 (Monday) to 7 (Sunday)")
        if self.start_month != 1 and MONTHS_IN.get(self.period, 1) == 1:
            raise ValueError('start_month needs period = "quarter" or "year"')
        if self.mean_months and (self.period != "month" or self.rolling_days):
            raise ValueError('mean_months needs period = "month", and no rolling_days')
        for name in self._given(("since", "until")):
            if not 1970 <= getattr(self, name).year < 2200:
                raise ValueError(f"{name} must lie in the years 1970 to 2199")
        if self.since and self.until and self.until < self.since:
            raise ValueError(f"until ({self.until}) is before since ({self.since})")

    def _check_credit(self) -> None:
        if len(kinds := self._given(CREDITS)) > 1:
            raise ValueError(f"an objective has one kind of credit, not {' and '.join(kinds)}")
        for name in self._given(tuple(_NEEDS)):
            if not self._given(_NEEDS[name]):
                raise ValueError(f"{name} needs {' or '.join(_NEEDS[name])}")
        if self.credit_tiers is None:
            return
        if not self.credit_tiers or any(len(tier) != 2 for tier in self.credit_tiers):
            raise ValueError(
                "credit_tiers is a list of pairs such as [[99.9, 10], [99, 25]]: "
                "below this availability, this percentage of the fee"
            )
        below, shares = zip(*sorted(self.credit_tiers, reverse=True), strict=True)
        if len(set(below)) < len(below) or list(shares) != sorted(shares):
            raise ValueError(
                "credit_tiers: give each availability once, and no less credit for a lower one"
            )

    @property
    def percent(self) -> float | None:
        """The share of time that may be unavailable."""
        if self.availability_percent is not None:
            return round(100 - self.availability_percent, 10)
        return self.limit_percent

    @property
    def measure(self) -> Measure:
        if self.i_over_n_above_db is not None:
            return "interference_time"
        if self.longest_outage_s is not None:
            return "longest_outage"
        return "unavailable_time" if self.max_outages is None else "outage_count"

    @property
    def unit(self) -> Literal["seconds", "outages"]:
        return "seconds" if self.max_outages is None else "outages"

    @property
    def follows_calendar(self) -> bool:
        moved = self.start_day != 1 or self.start_month != 1 or self.since or self.until
        return not (moved or self.rolling_days or self.mean_months)

    @property
    def counts_every_second(self) -> bool:
        """Of its causes, and as the link's own figures do."""
        return not self.min_outage_s and self.required is None and self.excluded_time == "removed"

    @property
    def is_plain(self) -> bool:
        """Whether a link's own totals for the calendar's period are all that it needs."""
        by_outage = self.measure in ("longest_outage", "outage_count") or self.fee is not None
        return self.follows_calendar and self.counts_every_second and not by_outage

    @property
    def asks_for_margin(self) -> bool:
        """Whether the fades alone can tell what margin would have met it."""
        by_period = not (self.rolling_days or self.mean_months or self.min_outage_s)
        on_weather = self.measure == "unavailable_time" and set(self.causes) == _BY_WEATHER
        return by_period and on_weather and self.required is None

    @property
    def needs_statistics_by_day(self) -> bool:
        return self.asks_for_margin and (
            self.period in ("day", "week") or not self.follows_calendar
        )

    @property
    def reach_s(self) -> int:
        """How far from a second, at most, the time that it is judged with can lie."""
        if self.follows_calendar and self.period != "week":
            return 0
        days = _LONGEST_DAYS[self.period] * (self.mean_months or 1) + (self.rolling_days or 0)
        return (days + 1) * DAY_S

    def whole_periods(self, start: int, end: int, zone: tzinfo) -> list[Period]:
        return periods(self.period, start, end, zone, self.start_day, self.start_month)

    def periods(self, start: int, end: int, zone: tzinfo) -> list[Period]:
        """Those that the seconds from start to end touch, cut to when the terms hold."""
        since, until = in_force(self.since, self.until, zone)
        return [
            Period(each.label, max(each.start, since), min(each.end, until))
            for each in self.whole_periods(max(start, since), min(end, until), zone)
        ]

    def reads_from(self, second: int, zone: tzinfo) -> int:
        """The start of all that the period around this second is judged on."""
        around = self.whole_periods(second - self.reach_s, second + 1, zone)
        start = around[-(self.mean_months or 1)].start - (self.rolling_days or 0) * DAY_S
        return max(start, in_force(self.since, self.until, zone)[0])

    def lost_seconds(self, totals: Totals) -> Ints:
        columns = sorted({CAUSES.index(cause) for cause in self.causes})
        return ints(totals.by_cause[..., columns].sum(axis=-1))

    def whole_seconds(self, totals: Totals) -> Ints:
        """Those that its percentages are taken of."""
        return totals.budgeted + (totals.excluded if self.excluded_time == "available" else 0)

    def budget(self, totals: Totals) -> Budget:
        """Unless it is plain, from the totals of its `Tally`."""
        if self.i_over_n_above_db is None:
            lost, whole = self.lost_seconds(totals), self.whole_seconds(totals)
            allowed, coverage = self.allowed_of(whole), totals.coverage_percent
        else:
            known, level = (
                totals.levels[..., INTERFERENCE_KNOWN],
                INTERFERENCE_LEVELS_DB.index(self.i_over_n_above_db),
            )
            lost, whole = totals.levels[..., ABOVE_INTERFERENCE][..., level], known + totals.outside
            allowed = np.where(known > 0, self.allowed_of(whole), math.nan)
            coverage = ratio(100 * known, totals.observed + totals.no_data)
        used = lost
        if self.max_outages is not None:
            used = totals.outages.sum(axis=-1)
        elif self.longest_outage_s is not None:
            used = totals.longest_outage.max(axis=-1)
        achieved = ratio(100 * (whole - lost), whole)
        return Budget(allowed, used, achieved, coverage, totals.outside == 0)

    def allowed_of(self, whole_s: Table) -> Floats:
        if self.percent is not None:
            return np.round(self.percent * whole_s / 100, 6).astype(float)
        return np.full(np.shape(whole_s), float(getattr(self, self._given(LIMITS)[0])))
