"""The streams that figures are given for, with the entries that correct them."""

from collections.abc import Mapping, Sequence
from itertools import groupby

from monitor.accounting.account import Account
from monitor.accounting.entries import (
    Entry,
    attributed,
    attribution_steps,
    excluded,
    exclusion_steps,
)
from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.objectives import Objective
from monitor.accounting.steps import Ints, Meter
from monitor.accounting.terms import LinkSettings
from monitor.accounting.totals import Tally, Totals
from monitor.accounting.two_way import both_number, both_ways


class Roster:
    def __init__(self, directions: Mapping[int, StreamName], entries: Sequence[Entry]) -> None:
        self.names: dict[int, StreamName] = {}
        """By link and direction, with `both` after a link's directions."""
        self.two_way: dict[int, list[int]] = {}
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
        self._attributions = attribution_steps(entries, directions)
        self.exclusions = exclusion_steps(entries, self.names)
        self._excluded = Meter(*self.exclusions.where())

    def tally(self, account: Account) -> Tally:
        """From an account of the directions: attribute, combine, then take exclusions out."""
        account = attributed(account, self._attributions)
        if self.two_way:
            account = account.beside(both_ways(account, list(self.two_way.values())))
        return Tally(excluded(account, self.exclusions))

    def totals(self, parts: Sequence[Tally], low: Ints, high: Ints) -> Totals:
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
