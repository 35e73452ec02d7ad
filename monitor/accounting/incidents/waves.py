"""A wave: outages that begin together on many links of one tag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.accounting.incidents.outages import WholeLink
from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.steps import (
    END_OF_TIME,
    Ints,
    Steps,
    Table,
    firsts,
    ints,
    key,
    places_in,
    stream_of,
)


class Wave(NamedTuple):
    tag: str  # NAME=VALUE
    tagged: Ints  # every link that has it, and had been heard by then
    outages: Ints  # their places, in the order of their starts


class Tags:
    """Those that enough links share. A service only repeats its links, and so has no part."""

    def __init__(self, links: Sequence[WholeLink], rules: IncidentRules) -> None:
        tagged: dict[str, list[int]] = {}
        for place, link in enumerate(links):
            for name, value in () if link.members else link.tags.items():
                if rules.tags is None or name in rules.tags:
                    tagged.setdefault(f"{name}={value}", []).append(place)
        self._labels = sorted(tag for tag, own in tagged.items() if len(own) >= rules.min_links)
        self._tagged = [ints(tagged[tag]) for tag in self._labels]
        sizes = ints([len(each) for each in self._tagged])
        self._link = np.concatenate([ints([]), *self._tagged])
        self._tag = np.repeat(np.arange(len(sizes)), sizes)
        self._rules = rules

    def waves(self, outages: Table, first_heard: Ints) -> list[Wave]:
        """In the order of their starts. The outages are in order of link, then of time."""
        link, start = outages["link"], outages["start"]
        first, stop = (ints(np.searchsorted(link, self._link + n)) for n in (0, 1))
        places = places_in(first, stop)
        onsets = key(np.repeat(self._tag, stop - first), start[places])
        order = np.argsort(onsets, kind="stable")
        places, onsets = places[order], onsets[order]

        # A link that flaps must count once, however often it goes down within the time.
        together_s = self._rules.together(outages["interval_s"])
        fresh = (firsts(link) | (np.diff(start, prepend=0) > together_s))[places]
        counted = onsets[fresh]
        earliest = np.searchsorted(counted, counted - together_s[places[fresh]])
        enough = np.arange(len(counted)) - earliest + 1 >= self._needed(counted, first_heard)
        low, high = Steps.union(counted[earliest[enough]], counted[enough] + 1).where()
        found = []
        for tag, since, until in zip(
            stream_of(low), *np.searchsorted(onsets, [low, high]), strict=True
        ):
            tagged, own = self._tagged[tag], places[since:until]
            if len(np.unique(link[own])) >= self._rules.min_links:
                there = first_heard[tagged] <= start[own[-1]]
                found.append(Wave(self._labels[tag], tagged[there], own))
        return sorted(found, key=lambda wave: start[wave.outages[0]])

    def _needed(self, onsets: Ints, first_heard: Ints) -> Ints:
        """Of the links that there were then, or a hub's growth would break up its past failures."""
        heard = first_heard[self._link] < END_OF_TIME
        joined = np.sort(key(self._tag[heard], first_heard[self._link[heard]]))
        before = np.searchsorted(joined, key(stream_of(onsets)))
        sizes = np.searchsorted(joined, onsets, side="right") - before
        share = np.ceil(sizes * self._rules.min_share_percent / 100)
        return ints(np.maximum(self._rules.min_links, share))
