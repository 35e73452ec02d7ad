"""Time as one objective's terms see it. The links' own figures are left as they are."""

from collections.abc import Sequence
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from monitor.accounting.steps import END_OF_TIME, Ints, Meter, Steps, distinct, ints, key
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.entries import excluded
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind, Timeline, is_unavailable
from monitor.accounting.timeline.windows import not_required
from monitor.accounting.totals.link_set import LinkSet, ObjectiveGroup
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.totals import TimelineIndex, Totals


class Interruption(NamedTuple):
    """An outage that counts against an objective, with the seconds of it that count."""

    start: int  # a key
    seconds: int
    before_s: int  # of those, before the period asked about
    inside_s: int


class Tally:
    """In its timeline, an unavailable second that the objective does not count is a good one."""

    def __init__(self, objective: Objective, streams: Ints, exclusions: Steps) -> None:
        """For these ascending streams."""
        self._objective = objective
        self._streams = int(streams[0]), int(streams[-1])
        self._not_required = Steps.of()
        if objective.required is not None:
            origins = key(streams)[:, None]
            start, end = not_required(objective.required, 0, END_OF_TIME)
            self._not_required = Steps.ranges(
                (origins + start).ravel(), (origins + end).ravel(), Kind.EXCLUDED
            )
        self._exclusions = self._not_required.over(exclusions.of_streams(*self._streams))
        self._excluded = Meter(*self._exclusions.where())
        self._seen: WeakKeyDictionary[TimelineIndex, TimelineIndex] = WeakKeyDictionary()

    def of(self, index: TimelineIndex) -> TimelineIndex:
        if index not in self._seen:
            self._seen[index] = TimelineIndex(self._counted(index.timeline))
        return self._seen[index]

    def _counted(self, whole: Timeline) -> Timeline:
        (lowest, highest), objective = self._streams, self._objective
        own = slice(*np.searchsorted(whole.outages["start"], key([lowest, highest + 1])))
        timeline = Timeline(whole.kinds.of_streams(lowest, highest), whole.outages[own])
        kinds, outages = excluded(timeline, self._not_required).kinds, timeline.outages
        if objective.min_outage_s:
            down = Meter(*kinds.where(is_unavailable(kinds.values)))
            short = outages[down.between(outages["start"], outages["end"]) < objective.min_outage_s]
            kinds = kinds.combine(
                Steps.ranges(short["start"], short["end"]),
                lambda kind, brief: np.where(is_unavailable(kind) & (brief != 0), Kind.GOOD, kind),
            )
        seen_as = ints(list(Kind))
        seen_as[Kind.SEVERE] = Kind.GOOD
        seen_as[UNAVAILABLE][[cause not in objective.causes for cause in CAUSES]] = Kind.GOOD
        return Timeline(kinds.recoded(seen_as[kinds.values]), outages)

    def totals(self, parts: Sequence[TimelineIndex], low: Ints, high: Ints, until: Ints) -> Totals:
        """Of the periods from low to high, as they stood at `until`. All are keys.

        Excluded seconds are those of the whole period, outside the span too.
        """
        reached, taken_out = np.clip(until, low, high), self._excluded.between(low, high)
        first, *others = (self.of(part).totals(low, reached) for part in parts)
        totals = sum(others, first).out_of(high - low - taken_out)
        totals.seconds[..., Kind.EXCLUDED] = taken_out
        return totals

    def edges(self, index: TimelineIndex, low: int, high: int) -> Ints:
        """The keys from low to high at which any of the totals changes its pace."""
        return np.concatenate(
            [
                edges[slice(*np.searchsorted(edges, [low, high + 1]))]
                for edges in (self.of(index).timeline.kinds.edges, self._exclusions.edges)
            ]
        )

    def interruptions(self, index: TimelineIndex, low: int, high: int) -> list[Interruption]:
        """Those with some seconds between these keys."""
        counted = self.of(index)
        own = slice(
            np.searchsorted(counted.outage_end, low, side="right"),
            np.searchsorted(counted.outage_start, high),
        )
        start, end = counted.outage_start[own], counted.outage_end[own]
        first, last = np.maximum(start, low), np.minimum(end, high)
        columns = [
            counted.seconds(*bounds)[:, UNAVAILABLE].sum(axis=1).tolist()
            for bounds in ((start, end), (start, first), (first, last))
        ]
        return [each for each in map(Interruption, start.tolist(), *columns) if each.inside_s]


def tallies(link_set: LinkSet, groups: Sequence[ObjectiveGroup]) -> list[Tally | None]:
    """One for each group whose objective is not plain. Groups that count alike share theirs."""
    alike: dict[object, list[int]] = {}
    for number, objective in enumerate(group.objective for group in groups):
        if not objective.is_plain:
            terms = objective.causes, objective.min_outage_s, objective.required
            alike.setdefault(terms, []).append(number)
    streams, found = ints(list(link_set.names)), dict[int, Tally]()
    for numbers in alike.values():
        own = distinct(*(streams[groups[number].places] for number in numbers))
        found |= dict.fromkeys(
            numbers, Tally(groups[numbers[0]].objective, own, link_set.exclusions)
        )
    return [found.get(number) for number in range(len(groups))]
