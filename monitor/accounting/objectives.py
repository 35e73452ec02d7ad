"""Objectives: S.579's three, and the user's own."""

from dataclasses import dataclass
from typing import Annotated, Literal

import msgspec
import numpy as np
from msgspec import Meta

from monitor.accounting.causes import CAUSES, Cause
from monitor.accounting.steps import Floats, Ints, Table, ints
from monitor.accounting.totals import Totals

Percent = Annotated[float, Meta(ge=0, le=100)]
Count = Annotated[int, Meta(ge=0)]
LIMITS = ("limit_percent", "availability_percent", "longest_outage_s", "max_outages")


@dataclass(frozen=True)
class Budget:
    allowed: Floats
    used: Ints

    @property
    def exceeded(self) -> Table:
        return self.used > self.allowed


class Objective(msgspec.Struct, frozen=True, kw_only=True):
    period: Literal["day", "month", "year"] = "month"
    applies_to: Literal["link", "direction"] = "link"
    causes: Annotated[tuple[Cause, ...], Meta(min_length=1)] = CAUSES
    limit_percent: Percent | None = None
    availability_percent: Percent | None = None
    longest_outage_s: Count | None = None
    max_outages: Count | None = None
    clause: str | None = None
    enabled: bool = True

    def __post_init__(self) -> None:
        if self.enabled and sum(getattr(self, name) is not None for name in LIMITS) != 1:
            raise ValueError("an objective needs exactly one of " + ", ".join(LIMITS))

    @property
    def percent(self) -> float | None:
        """The share of time that may be unavailable."""
        if self.availability_percent is not None:
            return round(100 - self.availability_percent, 10)
        return self.limit_percent

    @property
    def measure(self) -> Literal["unavailable_time", "longest_outage", "outage_count"]:
        if self.percent is not None:
            return "unavailable_time"
        return "longest_outage" if self.max_outages is None else "outage_count"

    @property
    def unit(self) -> Literal["seconds", "outages"]:
        return "seconds" if self.max_outages is None else "outages"

    def budget(self, totals: Totals) -> Budget:
        causes = sorted({CAUSES.index(cause) for cause in self.causes})
        if self.percent is not None:
            allowed = np.round(self.percent * totals.budgeted / 100, 6).astype(float)
            return Budget(allowed, ints(totals.by_cause[..., causes].sum(axis=-1)))
        if self.max_outages is not None:
            limit, used = self.max_outages, totals.outages[..., causes].sum(axis=-1)
        else:
            limit, used = (
                self.longest_outage_s or 0,
                totals.longest_outage[..., causes].max(axis=-1),
            )
        return Budget(np.full(np.shape(used), float(limit)), ints(used))


def status(budget: Budget, totals: Totals, min_coverage_percent: float | Floats) -> Table:
    proven = (totals.outside == 0) & (totals.coverage_percent >= min_coverage_percent)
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
