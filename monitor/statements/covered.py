"""The time that a statement covers, and which of the objectives' periods it settles."""

from collections.abc import Iterable, Mapping
from datetime import tzinfo
from typing import Annotated

import msgspec

from monitor.accounting.periods import Period, periods
from monitor.accounting.steps import DAY_S, END_OF_TIME
from monitor.accounting.totals.objectives import Objective
from monitor.report.scope import Scope
from monitor.times import period_bounds

Second = Annotated[int, msgspec.Meta(ge=0, le=END_OF_TIME)]

_LONGEST_S = 400 * DAY_S
_YEARLY_BY_S579 = "equipment-year", "propagation-year"


class Covered(msgspec.Struct, frozen=True, kw_only=True):
    """A billing month is settled under its name, and any other period where it ends."""

    period: str
    start: Second
    end: Second
    months: tuple[str, ...]
    settles_after: Second  # where the statement before it ended

    def __post_init__(self) -> None:
        if not 0 < self.end - self.start <= _LONGEST_S:
            raise ValueError("a statement covers a year at most")

    @property
    def scope(self) -> Scope:
        return Scope(self.start, self.end)

    def settled(self, name: str, objective: Objective, zone: tzinfo) -> list[Period]:
        # Or every December's statement would hold a year of samples, though no contract asked.
        is_advisory = name in _YEARLY_BY_S579 and objective.fee is None and len(self.months) < 12
        if is_advisory or not objective.enabled:
            return []
        touched = objective.periods(self.start, self.end, zone)
        if objective.period == "month":
            return [each for each in touched if each.label in self.months]
        return [each for each in touched if self.settles_after < each.end <= self.end]


def covered_by(period: str, objectives: Iterable[Mapping[str, Objective]], zone: tzinfo) -> Covered:
    """The calendar's period, unless contracts' months begin on another day than the first."""
    start, end = period_bounds(period, zone)
    months = [m for m in periods("month", start, end, zone) if start <= m.start and m.end <= end]
    labels = tuple(month.label for month in months)
    contracts = {
        each
        for own in objectives
        for each in own.values()
        if each.enabled and each.period == "month"
        if each.start_day != 1 or each.fee is not None or "ITU-R" not in (each.clause or "")
    }
    bounds = []
    for contract in contracts:
        if any(each.label in labels for each in contract.periods(start, end, zone)):
            own = [p for p in contract.whole_periods(start, end, zone) if p.label in labels]
            bounds.append((own[0].start, own[-1].end))
    starts, ends = zip(*bounds or [(start, end)], strict=True)
    return Covered(
        period=period.strip(),
        start=max(min(starts), 0),
        end=max(ends),
        months=labels,
        settles_after=max(*starts, 0),
    )
