"""The fleet at one moment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import TRAILING_WINDOWS, Period, Unit, periods
from monitor.accounting.steps import Bools, Floats, Ints, key
from monitor.accounting.timeline.doubts import Doubt
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import TimelineIndex, Totals
from monitor.live.budgets import Budgets, ObjectiveStatus
from monitor.live.owners import Owners
from monitor.live.readings import Readings
from monitor.live.states import States
from monitor.live.timelines import Timelines
from monitor.live.unheard import NOT_EXCLUDED
from monitor.live.worst_month import percent_of_month

WINDOWS = ("month", "30d", "year", "365d")


@dataclass(frozen=True)
class Figures:
    windows: dict[str, Totals]  # also any other period of the calendar that an objective has
    worst_month_percent: Floats
    objectives: list[ObjectiveStatus]


@dataclass(frozen=True)
class FleetStatus:
    """Arrays are in the order of `names`."""

    present: int
    names: list[StreamName]
    states: States
    excluded_since: Ints  # for `names`, then for `unheard`; NOT_EXCLUDED if it is not
    fade_margin_db: Floats
    next_transit: tuple[Floats, Floats]
    counters: Ints
    figures: Figures
    readings: dict[str, Readings]
    unheard: list[StreamName]  # expected or sending, but without a single judged second
    advice: list[str]
    owners: Owners
    doubts: dict[StreamName, list[Doubt]]  # those that still last
    timelines: Timelines

    @property
    def excluded(self) -> Bools:
        return np.asarray(self.excluded_since != NOT_EXCLUDED)


def figures_at(
    now: int,
    link_set: LinkSet,
    indexes: Sequence[TimelineIndex],
    budgets: Budgets,
    zone: tzinfo,
    month_levels: Ints,
    earlier_worst_percent: Floats,
) -> Figures:
    units: set[Unit] = {"month", "year", *budgets.units}
    windows = {label: Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()}
    windows |= {unit: periods(unit, now, now + 1, zone)[0] for unit in units}
    origins = key(list(link_set.names))
    by_window = {
        label: link_set.totals(indexes, origins + each.start, origins + each.end)
        for label, each in windows.items()
    }
    by_window["month"] = replace(by_window["month"], levels=month_levels)
    worst_percent = np.fmax(earlier_worst_percent, percent_of_month(by_window["month"]))
    return Figures(by_window, worst_percent, budgets.at(now, indexes, by_window))
