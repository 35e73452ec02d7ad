"""The streams that figures are given for, with the entries that correct them."""

import math
from collections.abc import Mapping, Sequence
from itertools import groupby

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.settings import LinkSettings, ReportSettings
from monitor.accounting.steps import Ints, Meter, Steps, ints, key
from monitor.accounting.timeline.entries import (
    Entry,
    attributed,
    attribution_steps,
    excluded,
    exclusion_steps,
)
from monitor.accounting.timeline.sun import blamed_on_the_sun
from monitor.accounting.timeline.timeline import Timeline
from monitor.accounting.timeline.two_way import both_number, both_ways
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.totals import GivesTotals, TimelineIndex, Totals


class LinkSet:
    def __init__(
        self, directions: Mapping[int, StreamName], reporting: ReportSettings, start: int, end: int
    ) -> None:
        """Recurring windows and sun transits are worked out from start to end."""
        self.names: dict[int, StreamName] = {}
        """By link and direction, with `both` after a link's directions."""
        self.two_way: dict[int, list[int]] = {}
        self.unheard: dict[int, list[str]] = {}
        """Listed directions with no judged second, by the stream that stands for their link."""
        self._whole_links: set[int] = set()
        in_order = sorted(directions, key=directions.__getitem__)
        for link, group in groupby(in_order, key=lambda stream: directions[stream].link):
            streams = list(group)
            self.names |= {stream: directions[stream] for stream in streams}
            whole = streams[0]
            if len(streams) > 1:
                whole = both_number(streams)
                self.names[whole] = StreamName(link, BOTH)
                self.two_way[whole] = streams
            self._whole_links.add(whole)
            heard = {directions[stream].direction for stream in streams}
            if unheard := sorted(set(reporting.directions.get(link, ())) - heard):
                self.unheard[whole] = unheard
        links = {None, *(name.link for name in directions.values())}
        self.entries = [entry for entry in reporting.entries_for(start, end) if entry.link in links]
        sunlit = []
        for stream, name in sorted(directions.items()):
            settings = reporting.settings(name)
            for transit in settings.transits(start, end):
                sunlit.append((stream, transit.start, transit.end))
                if settings.sun_transits == "exclude":
                    self.entries.append(
                        Entry(
                            kind="exclusion",
                            start=transit.start,
                            end=transit.end,
                            link=name.link,
                            reason="Predicted sun transit",
                        )
                    )
        streams_lit, first, last = ints(sunlit).reshape(-1, 3).T
        self.transits = Steps.ranges(key(streams_lit, first), key(streams_lit, last))
        self._attributions = attribution_steps(self.entries, directions)
        self.exclusions = exclusion_steps(self.entries, self.names)
        self._excluded = Meter(*self.exclusions.where())

    def index(self, account: Timeline) -> TimelineIndex:
        """From an account of the directions: attribute, combine, then take exclusions out."""
        account = attributed(blamed_on_the_sun(account, self.transits), self._attributions)
        if self.two_way:
            account = account.beside(both_ways(account, list(self.two_way.values())))
        return TimelineIndex(excluded(account, self.exclusions))

    def totals(self, parts: Sequence[GivesTotals], low: Ints, high: Ints) -> Totals:
        """Totals between keys, from tallies that cover different times."""
        first, *others = (part.totals(low, high) for part in parts)
        return sum(others, first).out_of(high - low - self.excluded_seconds(low, high))

    def excluded_seconds(self, low: Ints, high: Ints) -> Ints:
        return self._excluded.between(low, high)

    def objectives(self, stream: int, settings: LinkSettings) -> dict[str, Objective]:
        applies = {"link": stream in self._whole_links, "direction": stream not in self.two_way}
        return {
            name: objective
            for name, objective in settings.objectives.items()
            if objective.enabled and applies[objective.applies_to]
        }

    def coverage_needed(self, stream: int, objective: Objective, settings: LinkSettings) -> float:
        """No coverage of some directions proves an objective of the whole link."""
        partly_seen = objective.applies_to == "link" and stream in self.unheard
        return math.inf if partly_seen else settings.min_coverage_percent
