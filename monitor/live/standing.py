"""The fleet at one moment."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.objectives import Budget, Objective, status
from monitor.accounting.periods import TRAILING_WINDOWS, WORST_MONTH_AMONG, Period, Unit, periods
from monitor.accounting.roster import Roster
from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, Table, ints, key
from monitor.accounting.terms import Terms
from monitor.accounting.totals import GivesTotals, Totals
from monitor.live.signal import Readings
from monitor.live.states import States

WINDOWS = ("month", "30d", "year", "365d")
_UNITS: tuple[Unit, ...] = ("day", "month", "year")


@dataclass(frozen=True)
class ObjectiveGroup:
    """The streams that share an objective, by their places in the roster."""

    name: str
    objective: Objective
    min_coverage_percent: float
    places: Ints


@dataclass(frozen=True)
class ObjectiveStanding:
    group: ObjectiveGroup
    budget: Budget
    status: Table


@dataclass(frozen=True)
class Figures:
    windows: dict[str, Totals]  # also "day"
    worst_month_percent: Floats
    objectives: list[ObjectiveStanding]


@dataclass(frozen=True)
class Standing:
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


def objective_groups(roster: Roster, terms: Terms) -> list[ObjectiveGroup]:
    groups: dict[tuple[str, Objective, float], list[int]] = {}
    for place, (stream, name) in enumerate(roster.names.items()):
        settings = terms.settings(name)
        for title, objective in roster.objectives(stream, settings).items():
            coverage = roster.coverage_needed(stream, objective, settings)
            groups.setdefault((title, objective, coverage), []).append(place)
    return [ObjectiveGroup(*shared, ints(places)) for shared, places in groups.items()]


def figures_at(
    now: int, roster: Roster, tallies: list[GivesTotals], groups: list[ObjectiveGroup], terms: Terms
) -> Figures:
    months = periods("month", now - 366 * DAY_S, now + 1, terms.zone)[-WORST_MONTH_AMONG:]
    trailing = {label: Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()}
    current = {unit: periods(unit, now, now + 1, terms.zone)[0] for unit in _UNITS}
    streams = ints(list(roster.names))[:, None]

    def totals(listed: list[Period]) -> Totals:
        low, high = [each.start for each in listed], [each.end for each in listed]
        return roster.totals(tallies, key(streams, low), key(streams, high))

    # Asked for apart, since only the trailing windows move from one scrape to the next.
    moving, fixed = totals([*trailing.values()]), totals([*current.values(), *months])
    by_window: dict[str, Totals] = {label: moving[:, place] for place, label in enumerate(trailing)}
    by_window |= {unit: fixed[:, place] for place, unit in enumerate(current)}

    monthly = fixed[:, len(current) :]
    in_span = monthly.seconds[..., 1:].any(axis=-1)
    percent = np.where(in_span, monthly.of_period_percent, np.nan)

    standings = []
    for group in groups:
        chosen = by_window[group.objective.period][group.places]
        budget = group.objective.budget(chosen)
        standings.append(
            ObjectiveStanding(group, budget, status(budget, chosen, group.min_coverage_percent))
        )
    return Figures(by_window, np.fmax.reduce(percent, axis=1), standings)
