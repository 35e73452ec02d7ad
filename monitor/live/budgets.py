"""The objectives' budgets in their present periods."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from monitor.accounting.periods import Period, Unit, iso, periods
from monitor.accounting.steps import END_OF_TIME, Ints, Table, ints, key, second_of
from monitor.accounting.totals.link_set import LinkSet, ObjectiveGroup
from monitor.accounting.totals.objectives import LIMITS, Budget, Objective
from monitor.accounting.totals.standing import Spans, standing
from monitor.accounting.totals.tally import Tally, tallies
from monitor.accounting.totals.totals import TimelineIndex, Totals

# With the tally and the spans, these are all that a budget depends on.
_JUDGED_BY = (*LIMITS, "period", "causes", "rolling_days", "mean_months", "excluded_time")


@dataclass(frozen=True)
class ObjectiveStatus:
    group: ObjectiveGroup
    budget: Budget
    spans: Spans | None = None  # None for a plain objective, whose period is the calendar's

    @property
    def status(self) -> Table:
        return self.budget.status(self.group.min_coverage_percent)

    def bounds(self, row: int) -> tuple[str, str] | None:
        if self.spans is None:
            return None
        start, end = second_of([self.spans.start[row, -1], self.spans.end[row, -1]]).tolist()
        return iso(start), iso(end)


class Budgets:
    """Each customer may have a billing day and a fee of their own, so alike terms go together."""

    def __init__(self, link_set: LinkSet, zone: tzinfo) -> None:
        groups = link_set.objective_groups()
        self._streams, self._zone = ints(list(link_set.names)), zone
        self._plain: list[ObjectiveGroup] = []
        self._alike: dict[tuple[Tally, str, float, Objective], list[ObjectiveGroup]] = {}
        for group, tally in zip(groups, tallies(link_set, groups), strict=True):
            if tally is None:
                self._plain.append(group)
            else:
                judged = Objective(**{name: getattr(group.objective, name) for name in _JUDGED_BY})
                alike = tally, group.name, group.min_coverage_percent, judged
                self._alike.setdefault(alike, []).append(group)
        self.units: set[Unit] = {group.objective.period for group in self._plain}
        """The calendar's periods whose totals `at` needs."""
        self._day = Period("", 0, 0)
        self._today: list[tuple[Tally, ObjectiveGroup, Spans]] = []

    def at(
        self, now: int, indexes: Sequence[TimelineIndex], by_unit: Mapping[str, Totals]
    ) -> list[ObjectiveStatus]:
        found = []
        for group in self._plain:
            totals, is_of_all = (
                by_unit[group.objective.period],
                len(group.places) == len(self._streams),
            )
            budget = group.objective.budget(totals if is_of_all else totals[group.places])
            found.append(ObjectiveStatus(group, budget))
        if not self._day.start <= now < self._day.end:
            (self._day,) = periods("day", now, now + 1, self._zone)
            self._today = [
                (tally, ObjectiveGroup(name, judged, coverage, places), spans)
                for (tally, name, coverage, judged), groups in self._alike.items()
                for places, spans in [self._spans(groups, now)]
            ]
        for tally, group, spans in self._today:
            objective, streams = group.objective, self._streams[group.places]
            until = key(streams, now if objective.rolling_days else END_OF_TIME)
            budget = standing(objective, tally, indexes, spans, until).budget
            found.append(ObjectiveStatus(group, budget, spans))
        return found

    def _spans(self, groups: list[ObjectiveGroup], now: int) -> tuple[Ints, Spans]:
        """In the order of the places."""
        places = np.concatenate([group.places for group in groups])
        spans = Spans.join(
            [
                Spans.around(objective, self._streams[own], np.full(len(own), now), self._zone)
                for _, objective, _, own in groups
            ]
        )
        order = np.argsort(places)
        return places[order], spans[order]
