"""The streams that figures are given for, with the entries that correct them."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from monitor.accounting.names import BOTH, SERVICE, StreamName
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import Ints, Meter, Steps, ints, key, second_of, stream_of
from monitor.accounting.timeline.doubts import Doubt
from monitor.accounting.timeline.entries import Entry, attributed, attribution_steps, excluded
from monitor.accounting.timeline.link_doubts import brief_directions, unheard_direction
from monitor.accounting.timeline.services import Causes, service_timelines
from monitor.accounting.timeline.sun import blamed_on_the_sun
from monitor.accounting.timeline.timeline import Kind, Timeline
from monitor.accounting.timeline.two_way import all_together, both_number
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.service_set import ServiceSet
from monitor.accounting.totals.totals import TimelineIndex, Totals

SUN_TRANSIT = "Predicted sun transit"


class Exclusions(NamedTuple):
    """One entry, or all the occurrences of a recurring window."""

    entry: Entry
    start: Ints
    end: Ints


class ObjectiveGroup(NamedTuple):
    """The streams that share an objective, by their places among the names."""

    name: str
    objective: Objective
    min_coverage_percent: float
    places: Ints


class LinkSet:
    def __init__(
        self,
        directions: Mapping[int, StreamName],
        reporting: ReportSettings,
        start: int,
        end: int,
        shown: Collection[str] | None = None,
    ) -> None:
        """Recurring windows and sun transits are worked out as far as objectives reach
        from start and end.

        `shown` names the links and services to give figures for, which may need others as their
        members. Without it they are the links of these directions.
        """
        self.all_names: dict[int, StreamName] = {}
        self.streams_of: dict[str, list[int]] = {}
        """By link. The last stands for the whole link."""
        self.two_way: dict[int, list[int]] = {}
        self.unheard: dict[int, list[str]] = {}
        """Listed directions with no judged second, by the stream that stands for their link."""
        in_order = sorted(directions, key=directions.__getitem__)
        for link, group in groupby(in_order, key=lambda stream: directions[stream].link):
            streams = list(group)
            self.all_names |= {stream: directions[stream] for stream in streams}
            if len(streams) > 1:
                self.two_way[both := both_number(streams)] = streams.copy()
                self.all_names[both] = StreamName(link, BOTH)
                streams.append(both)
            self.streams_of[link] = streams
            listed = reporting.directions.get(link)
            if listed and (unheard := set(listed) - {self.all_names[n].direction for n in streams}):
                self.unheard[streams[-1]] = sorted(unheard)
        self.services = ServiceSet(reporting.services, shown or (), self.streams_of)
        self.streams_of |= {name: [stream] for name, stream in self.services.numbers.items()}
        services = {n: StreamName(name, SERVICE) for name, n in self.services.numbers.items()}
        self.all_names |= services
        self.names = self.all_names
        """Those shown, by link and direction, with `both` after a link's directions."""
        if shown is not None:
            wanted = sorted(self.streams_of.keys() & shown)
            self.names = {n: self.all_names[n] for link in wanted for n in self.streams_of[link]}
        self.settings = {n: reporting.settings(name) for n, name in self.all_names.items()}
        self.sunlit = {n: self.settings[n] for n in directions if self.settings[n].minds_the_sun}
        shared = {id(each.objectives): each.objectives for each in self.settings.values()}
        reach_s = max((o.reach_s for each in shared.values() for o in each.values()), default=0)
        self._reporting, self._time = reporting, (start - reach_s, end + reach_s)
        self.entries = [e for e in reporting.entries if e.link is None or e.link in self.streams_of]
        self._attributions = attribution_steps(self.entries, directions)
        given = attribution_steps(self.entries, services)
        named = attribution_steps([each for each in self.entries if each.link], services)
        self._service_causes = Causes(given.within(named), given)

    def entries_of(self, links: Iterable[str | None]) -> list[Entry]:
        """In their order. None stands for the entries that are for every link."""
        places = sorted(place for link in links for place in self._entry_places.get(link, ()))
        return [self.entries[place] for place in places]

    @cached_property
    def _entry_places(self) -> dict[str | None, list[int]]:
        places: dict[str | None, list[int]] = {}
        for place, entry in enumerate(self.entries):
            places.setdefault(entry.link, []).append(place)
        return places

    @cached_property
    def exclusions_by_link(self) -> dict[str | None, list[Exclusions]]:
        found: dict[str | None, list[Exclusions]] = {}
        for entry in (each for each in self.entries if each.kind == "exclusion"):
            own = Exclusions(entry, ints([max(entry.start, 0)]), ints([entry.end]))
            found.setdefault(entry.link, []).append(own)
        for window in self._reporting.windows:
            if (
                links := [link for link in window.links if link in self.streams_of]
                if window.links
                else [None]
            ):
                own = Exclusions(
                    recurring(window.reason), *window.ranges(*self._time, self._reporting.zone)
                )
                for link in links:
                    found.setdefault(link, []).append(own)
        for stream, settings in self.sunlit.items():
            if settings.sun_transits == "exclude":
                times = ints([(each.start, each.end) for each in settings.transits(*self._time)])
                own = Exclusions(recurring(SUN_TRANSIT), *times.reshape(-1, 2).T)
                found.setdefault(self.all_names[stream].link, []).append(own)
        return found

    @cached_property
    def exclusions(self) -> Steps:
        starts, ends = [ints([])], [ints([])]
        for link, listed in self.exclusions_by_link.items():
            origins = key(list(self.names) if link is None else self.streams_of[link])[:, None]
            for each in listed:
                starts.append((origins + np.maximum(each.start, 0)).ravel())
                ends.append((origins + each.end).ravel())
        return Steps.union(np.concatenate(starts), np.concatenate(ends))

    @cached_property
    def _excluded(self) -> Meter:
        return Meter(*self.exclusions.where())

    @cached_property
    def members(self) -> tuple[Ints, Ints]:
        """The directions that each name stands for, one after another, and where each name's begin."""
        members = [self.directions_of(stream) for stream in self.names]
        sizes = ints([len(group) for group in members])
        return ints([stream for group in members for stream in group]), np.cumsum(sizes) - sizes

    def directions_of(self, stream: int) -> list[int]:
        """Those whose samples make a stream's figures."""
        if stream in self.services.joins:
            return [n for link in self.services.links[stream] for n in self.directions_of(link)]
        return self.two_way.get(stream, [stream])

    def is_direction(self, stream: int) -> bool:
        return stream not in self.two_way and stream not in self.services.joins

    def entry_edges(self) -> Ints:
        """The keys at which an exclusion or an attribution begins or ends."""
        return np.append(self.exclusions.edges[1:], self._attributions.edges[1:])

    def combined(self, timeline: Timeline) -> Timeline:
        """From a timeline of the directions: attributed, and with `both` and the services."""
        timeline = attributed(blamed_on_the_sun(timeline, self.sunlit), self._attributions)
        if self.two_way:
            timeline = timeline.beside(all_together(timeline, self.two_way))
        if joins := self.services.joins:
            made = service_timelines(timeline, self.two_way, joins, self._service_causes)
            timeline = timeline.beside(made)
        return timeline

    def index(self, timeline: Timeline) -> TimelineIndex:
        """From a combined timeline, with the exclusions taken out."""
        exclusions = self.exclusions.recoded(self.exclusions.values * Kind.EXCLUDED)
        if (by_the_sun := self._sun_exclusions(timeline)).values.any():
            exclusions = exclusions.over(by_the_sun.recoded(by_the_sun.values * Kind.SUN_EXCLUDED))
        return TimelineIndex(excluded(timeline, exclusions))

    def _sun_exclusions(self, timeline: Timeline) -> Steps:
        """The seconds that the rule, and no operator, gave to the sun; for their whole link."""
        outages = timeline.outages[timeline.outages["sun_until"] > timeline.outages["start"]]
        ranges = Steps.ranges(outages["start"], outages["sun_until"])
        starts, ends = ranges.outside(self._attributions).where() if len(outages) else ((), ())
        found = [
            key(member, second_of([start, end]))
            for start, end in zip(starts, ends, strict=True)
            if (stream := int(stream_of(start))) in self.sunlit
            and self.sunlit[stream].sun_transits == "exclude"
            for member in self.streams_of[self.all_names[stream].link]
        ]
        return Steps.union(*ints(found).reshape(-1, 2).T)

    def totals(self, parts: Sequence[TimelineIndex], low: Ints, high: Ints) -> Totals:
        """Totals between keys, from indexes that cover different times."""
        filled = [part for part in parts if len(part.timeline.kinds.edges) > 1]
        first, *others = (part.totals(low, high) for part in filled or parts[:1])
        return sum(others, first).out_of(high - low - self.excluded_seconds(low, high))

    def excluded_seconds(self, low: Ints, high: Ints) -> Ints:
        return self._excluded.between(low, high)

    def doubts_of_directions(
        self,
        heard_s: Mapping[int, int],
        last: Mapping[int, int],
        spans: Mapping[int, tuple[int, int]],
    ) -> Iterator[Doubt]:
        """Of the links in `spans` that have several directions, or lack one."""
        for both in self.two_way.keys() & spans:
            directions = {n: self.all_names[n] for n in self.two_way[both]}
            yield from brief_directions(directions, heard_s, last, spans[both])
        for stream in self.unheard.keys() & spans:
            yield unheard_direction(stream, self.unheard[stream], *spans[stream])

    def doubts_by_stream(self, doubts: Iterable[Doubt]) -> dict[int, list[Doubt]]:
        """In order of time. `both` has those of its directions too, and a service its members'."""
        found: dict[int, list[Doubt]] = {}
        for doubt in sorted(
            doubts, key=lambda each: (each.start, each.kind, each.end, each.detail)
        ):
            if (name := self.all_names.get(doubt.stream)) is not None:
                found.setdefault(doubt.stream, []).append(doubt)
                if (whole := self.streams_of[name.link][-1]) != doubt.stream:
                    found.setdefault(whole, []).append(
                        doubt._replace(detail=f"{name.direction}: {doubt.detail}")
                    )
                detail = "in doubt" if name.link in self._reporting.disguises else doubt.detail
                for service in self.services.made_of.get(whole, ()):
                    found.setdefault(service, []).append(doubt._replace(detail=f"{name}: {detail}"))
        return {stream: own for stream, own in found.items() if stream in self.names}

    def is_whole_link(self, stream: int) -> bool:
        return self.streams_of[self.all_names[stream].link][-1] == stream

    def objectives(self, stream: int) -> dict[str, Objective]:
        applies = {"link": self.is_whole_link(stream), "direction": stream not in self.two_way}
        return {
            name: objective
            for name, objective in self.settings[stream].objectives.items()
            if objective.enabled and applies[objective.applies_to]
        }

    def _lacks_a_direction(self, stream: int) -> bool:
        return any(link in self.unheard for link in self.services.links.get(stream, [stream]))

    def objective_groups(self) -> list[ObjectiveGroup]:
        alike: dict[object, list[tuple[int, int]]] = {}
        for place, stream in enumerate(self.names):
            role = (
                self.is_whole_link(stream),
                stream in self.two_way,
                self._lacks_a_direction(stream),
            )
            alike.setdefault(
                (
                    id(self.settings[stream].objectives),
                    self.settings[stream].min_coverage_percent,
                    role,
                ),
                [],
            ).append((place, stream))
        groups: dict[tuple[str, Objective, float], list[int]] = {}
        for members in alike.values():
            stream = members[0][1]
            for title, objective in self.objectives(stream).items():
                # No coverage of some directions proves an objective of the whole link.
                partly_seen = objective.applies_to == "link" and self._lacks_a_direction(stream)
                coverage = math.inf if partly_seen else self.settings[stream].min_coverage_percent
                groups.setdefault((title, objective, coverage), []).extend(
                    place for place, _ in members
                )
        return [ObjectiveGroup(*shared, np.sort(places)) for shared, places in groups.items()]


def recurring(reason: str) -> Entry:
    return Entry(kind="exclusion", start=0, end=0, reason=reason)
