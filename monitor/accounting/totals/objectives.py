"""Objectives: S.579's three, S.1432's mask, and the user's own."""

from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.seconds.bins import ABOVE_INTERFERENCE, INTERFERENCE_KNOWN
from monitor.accounting.seconds.levels import INTERFERENCE_LEVELS_DB
from monitor.accounting.steps import Floats, Ints, Table, ints
from monitor.accounting.timeline.causes import CAUSES, INFERRED_CAUSES, Cause
from monitor.accounting.totals.totals import Totals, ratio
from monitor.itu.satellite_interference import MASK

Percent = Annotated[float, Meta(ge=0, le=100)]
Count = Annotated[int, Meta(ge=0)]
LIMITS = ("limit_percent", "availability_percent", "longest_outage_s", "max_outages")


@dataclass(frozen=True)
class Budget:
    """NaN is allowed where the objective does not apply."""

    allowed: Floats
    used: Ints
    coverage_percent: Floats

    @property
    def exceeded(self) -> Table:
        return self.used > self.allowed


class Objective(msgspec.Struct, frozen=True, kw_only=True):
    period: Literal["day", "month", "year"] = "month"
    applies_to: Literal["link", "direction"] = "link"
    causes: Annotated[tuple[Cause, ...], Meta(min_length=1)] = INFERRED_CAUSES
    limit_percent: Percent | None = None
    availability_percent: Percent | None = None
    longest_outage_s: Count | None = None
    max_outages: Count | None = None
    i_over_n_above_db: float | None = None  # limits the time above this level instead
    clause: str | None = None
    enabled: bool = True

    def __post_init__(self) -> None:
        if self.enabled and sum(getattr(self, name) is not None for name in LIMITS) != 1:
            raise ValueError("an objective needs exactly one of " + ", ".join(LIMITS))
        if self.i_over_n_above_db is not None and (
            self.i_over_n_above_db not in INTERFERENCE_LEVELS_DB
            or (self.period, self.applies_to, self.percent is None) != ("month", "direction", False)
        ):
            raise ValueError(
                f"i_over_n_above_db is one of {INTERFERENCE_LEVELS_DB}, "
                'with a percentage of a month and applies_to = "direction"'
            )

    @property
    def percent(self) -> float | None:
        """The share of time that may be unavailable."""
        if self.availability_percent is not None:
            return round(100 - self.availability_percent, 10)
        return self.limit_percent

    @property
    def measure(
        self,
    ) -> Literal["unavailable_time", "longest_outage", "outage_count", "interference_time"]:
        if self.i_over_n_above_db is not None:
            return "interference_time"
        if self.percent is not None:
            return "unavailable_time"
        return "longest_outage" if self.max_outages is None else "outage_count"

    @property
    def unit(self) -> Literal["seconds", "outages"]:
        return "seconds" if self.max_outages is None else "outages"

    def budget(self, totals: Totals) -> Budget:
        if self.i_over_n_above_db is not None:
            known = totals.levels[..., INTERFERENCE_KNOWN]
            above = totals.levels[..., ABOVE_INTERFERENCE][
                ..., INTERFERENCE_LEVELS_DB.index(self.i_over_n_above_db)
            ]
            limit_s = np.where(known > 0, self._share_of(known + totals.outside), np.nan)
            return Budget(limit_s, above, ratio(100 * known, totals.observed + totals.no_data))
        causes, coverage = (
            sorted({CAUSES.index(cause) for cause in self.causes}),
            totals.coverage_percent,
        )
        if self.percent is not None:
            return Budget(
                self._share_of(totals.budgeted),
                ints(totals.by_cause[..., causes].sum(axis=-1)),
                coverage,
            )
        if self.max_outages is not None:
            limit, used = self.max_outages, totals.outages[..., causes].sum(axis=-1)
        else:
            limit, used = (
                self.longest_outage_s or 0,
                totals.longest_outage[..., causes].max(axis=-1),
            )
        return Budget(np.full(np.shape(used), float(limit)), ints(used), coverage)

    def _share_of(self, seconds: Ints) -> Floats:
        return np.round((self.percent or 0) * seconds / 100, 6).astype(float)


def objective_status(budget: Budget, totals: Totals, min_coverage_percent: float | Floats) -> Table:
    proven = (totals.outside == 0) & (budget.coverage_percent >= min_coverage_percent)
    return np.select([budget.exceeded, proven], ["exceeded", "met"], "undecided")


def s579_objectives(analogue: bool) -> dict[str, Objective]:
    """Unattributed time counts against both kinds until someone attributes it."""
    propagation: tuple[Cause, ...] = ("propagation", "unattributed")
    return {
        "equipment-year": Objective(
            period="year",
            causes=("equipment", "sun", "unattributed"),
            limit_percent=0.2,
            clause="ITU-R S.579-6 rec. 2",
        ),
        "propagation-month": Objective(
            applies_to="direction",
            causes=propagation,
            limit_percent=0.2,
            clause="ITU-R S.579-6 rec. 3.1",
            enabled=not analogue,
        ),
        "propagation-year": Objective(
            period="year",
            applies_to="direction",
            causes=propagation,
            limit_percent=0.1 if analogue else 0.04,
            clause="ITU-R S.579-6 rec. 3.2" if analogue else "ITU-R S.579-6 note 6",
        ),
    }


def s1432_objectives(enabled: bool) -> dict[str, Objective]:
    """They show only for months with I/N samples."""
    return {
        f"interference{level:+g}db": Objective(
            applies_to="direction",
            limit_percent=percent,
            i_over_n_above_db=level,
            clause="ITU-R S.1432-1",
            enabled=enabled,
        )
        for level, percent in MASK.items()
    }
