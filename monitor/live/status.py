"""The fleet at one moment."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import TRAILING_WINDOWS, WORST_MONTH_AMONG, Period, Unit, periods
from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, Table, ints, key
from monitor.accounting.timeline.doubts import Doubt
from monitor.accounting.totals.link_set import LinkSet, ObjectiveGroup
from monitor.accounting.totals.objectives import Budget, objective_status
from monitor.accounting.totals.totals import GivesTotals, Totals
from monitor.live.readings import Readings
from monitor.live.states import States

WINDOWS = ("month", "30d", "year", "365d")
_UNITS: tuple[Unit, ...] = ("day", "month", "year")


@dataclass(frozen=True)
class ObjectiveStatus:
    group: ObjectiveGroup
    budget: Budget
    status: Table


@dataclass(frozen=True)
class Figures:
    windows: dict[str, Totals]  # also "day"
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
    indexes: list[GivesTotals],
    groups: list[ObjectiveGroup],
    zone: tzinfo,
    month_levels: Ints,
) -> Figures:
    months = periods("month", now - 366 * DAY_S, now + 1, zone)[-WORST_MONTH_AMONG:]
    trailing = {label: Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()}
    current = {unit: periods(unit, now, now + 1, zone)[0] for unit in _UNITS}
    streams = ints(list(link_set.names))[:, None]

    def totals(listed: list[Period]) -> Totals:
        low, high = [each.start for each in listed], [each.end for each in listed]
        return link_set.totals(indexes, key(streams, low), key(streams, high))

    # Asked for apart, since only the trailing windows move from one scrape to the next.
    moving, fixed = totals([*trailing.values()]), totals([*current.values(), *months])
    by_window: dict[str, Totals] = {label: moving[:, place] for place, label in enumerate(trailing)}
    by_window |= {unit: fixed[:, place] for place, unit in enumerate(current)}
    by_window["month"] = replace(by_window["month"], levels=month_levels)

    monthly = fixed[:, len(current) :]
    in_span = monthly.seconds[..., 1:].any(axis=-1)
    percent = np.where(in_span, monthly.of_period_percent, np.nan)

    statuses = []
    for group in groups:
        chosen = by_window[group.objective.period][group.places]
        budget = group.objective.budget(chosen)
        statuses.append(
            ObjectiveStatus(
                group, budget, objective_status(budget, chosen, group.min_coverage_percent)
            )
        )
    return Figures(by_window, np.fmax.reduce(percent, axis=1), statuses)
