"""What the pages say of a link now. The work grows with the links asked for, not the fleet."""

from bisect import bisect_left, bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from operator import attrgetter

import numpy as np

from monitor.accounting.names import DEFAULT_DIRECTION
from monitor.accounting.periods import iso
from monitor.accounting.steps import Ints, ints
from monitor.accounting.timeline.doubts import DoubtKind
from monitor.live.states import State
from monitor.live.status import FleetStatus
from monitor.report.figures import Json, numbers
from monitor.views import wording

_LINK = attrgetter("link")


@dataclass
class LinkRow:
    name: str
    direction: str = DEFAULT_DIRECTION  # the one that stands for the link
    state: str = "silent"
    since: str | None = None
    month_percent: float | None = None
    year_percent: float | None = None
    month_coverage_percent: float | None = None
    year_coverage_percent: float | None = None
    has_figures: bool = False
    budgets: list[Json] = field(default_factory=list)
    doubts: list[DoubtKind] = field(default_factory=list)  # those that still last

    @property
    def tightest(self) -> Json | None:
        return min(self.budgets, key=lambda budget: budget["left"], default=None)


def link_row(status: FleetStatus, link: str) -> LinkRow | None:
    return link_rows(status, [link]).get(link)


def link_rows(status: FleetStatus, links: Collection[str]) -> dict[str, LinkRow]:
    names, wanted = status.names, set(links)
    # Names are in order of link. `both` comes last, and stands for its link.
    spans = [
        range(bisect_left(names, link, key=_LINK), bisect_right(names, link, key=_LINK))
        for link in wanted
    ]
    rows = {row.name: row for row in _rows(status, ints([span[-1] for span in spans if span]))}
    places = ints([place for span in spans for place in span])
    for place, budget in _budgets(status, np.sort(places)):
        rows[names[place].link].budgets.append(budget)
    streams = [names[place] for place in places]
    excluded = status.excluded
    for place, name in enumerate(status.unheard, len(names)):
        if name.link in wanted:
            row = rows.setdefault(name.link, LinkRow(name.link))
            row.state = with_unheard(row.state, excluded[place])
            row.since = iso(int(status.excluded_since[place])) if excluded[place] else row.since
            streams.append(name)
    for name in streams:
        row = rows[name.link]
        row.doubts = sorted({*row.doubts, *(each.kind for each in status.doubts.get(name, ()))})
    return rows


def with_unheard(state: str, excluded: bool) -> str:
    """The state of a link that has a direction without a single judged second."""
    return "excluded" if excluded else "down" if state == "down" else "silent"


def _rows(status: FleetStatus, places: Ints) -> Iterator[LinkRow]:
    states, excluded = status.states, status.excluded
    month, year = (status.figures.windows[window][places] for window in ("month", "year"))
    columns = (
        100 - month.unavailability_percent,
        100 - year.unavailability_percent,
        month.coverage_percent,
        year.coverage_percent,
    )
    for place, *percents in zip(places, *map(numbers, columns), strict=True):
        state, since = State(states.state[place]).name.lower(), states.last_sample[place]
        if excluded[place]:
            state, since = "excluded", status.excluded_since[place]
        elif state == "down":
            since = states.down_since[place]
        row = LinkRow(
            status.names[place].link,
            status.names[place].direction,
            state,
            None if state == "up" else iso(int(since)),
            *percents,
        )
        row.has_figures = True
        yield row


def _budgets(status: FleetStatus, places: Ints) -> Iterator[tuple[int, Json]]:
    for each in status.figures.objectives:
        group, objective = each.group, each.group.objective
        found = np.searchsorted(group.places, places).clip(max=len(group.places) - 1)
        found = found[group.places[found] == places]
        for row in found[~np.isnan(each.budget.allowed[found])].tolist():
            place, used, allowed = (
                values[row].item()
                for values in (group.places, each.budget.used, each.budget.allowed)
            )
            achieved, coverage = numbers(
                np.array([each.budget.achieved_percent[row], each.budget.coverage_percent[row]])
            )
            in_percent = objective.measure == "unavailable_time" and objective.percent is not None
            yield (
                place,
                {
                    "name": group.name,
                    "direction": status.names[place].direction,
                    "period": objective.period,
                    "rolling_days": objective.rolling_days,
                    "mean_months": objective.mean_months,
                    "bounds": each.bounds(row),
                    "used": used,
                    "allowed": allowed,
                    "unit": "s" if objective.unit == "seconds" else objective.unit,
                    "left": float(wording.share_left(used, allowed)),
                    "achieved": achieved if in_percent else None,
                    "target": 100 - (objective.percent or 0),
                    "coverage_percent": coverage,
                },
            )
