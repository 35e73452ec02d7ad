"""The fleet at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import TRAILING_WINDOWS, Period, Unit, periods
from monitor.accounting.steps import Bools, Floats, Ints, Table, key
from monitor.accounting.timeline.doubts import Doubt
from monitor.accounting.totals.link_set import LinkSet, ObjectiveGroup
from monitor.accounting.totals.objectives import Budget, objective_status
from monitor.accounting.totals.totals import TimelineIndex, Totals
from monitor.live.readings import Readings
from monitor.live.states import States
from monitor.live.worst_month import percent_of_month

WINDOWS = ("month", "30d", "year", "365d")


@dataclass(frozen=True)
class ObjectiveStatus:
    group: ObjectiveGroup
    budget: Budget
    status: Table


@dataclass(frozen=True)
class Figures:
    windows: dict[str, Totals]  # also "day", if an objective is by the day
    worst_month_percent: Floats
    objectives: list[ObjectiveStatus]


@dataclass(frozen=True)
class FleetStatus:
    """Arrays are in the order of `names`."""

    present: int
    names: list[StreamName]
    states: States
    excluded: Bools  # for `names`, then for `unheard`
    fade_margin_db: Floats
    next_transit: tuple[Floats, Floats]
    counters: Ints
    figures: Figures
    readings: dict[str, Readings]
    unheard: list[StreamName]  # expected or sending, but without a single judged second
    advice: list[str]
    doubts: dict[StreamName, list[Doubt]]  # those that still last


def figures_at(
    now: int,
    link_set: LinkSet,
    indexes: Sequence[TimelineIndex],
    groups: list[ObjectiveGroup],
    zone: tzinfo,
    month_levels: Ints,
    earlier_worst_percent: Floats,
) -> Figures:
    units: set[Unit] = {"month", "year", *(group.objective.period for group in groups)}
    windows = {label: Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()}
    windows |= {unit: periods(unit, now, now + 1, zone)[0] for unit in units}
    origins = key(list(link_set.names))
    by_window = {
        label: link_set.totals(indexes, origins + each.start, origins + each.end)
        for label, each in windows.items()
    }
    by_window["month"] = replace(by_window["month"], levels=month_levels)

    statuses = []
    for group in groups:
        chosen = by_window[group.objective.period][group.places]
        budget = group.objective.budget(chosen)
        statuses.append(
            ObjectiveStatus(
                group, budget, objective_status(budget, chosen, group.min_coverage_percent)
            )
        )
    return Figures(
        by_window, np.fmax(earlier_worst_percent, percent_of_month(by_window["month"])), statuses
    )
