"""A wave: outages that begin together on many links of one tag."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from monitor.accounting.incidents.outages import WholeLink
from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.steps import Ints, Steps, Table, firsts, ints, key, places_in, stream_of


class Wave(NamedTuple):
    tag: str  # NAME=VALUE
    tagged: Ints  # every link that has it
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
        self._needed = np.maximum(rules.min_links, np.ceil(sizes * rules.min_share_percent / 100))
        self._link = np.concatenate([ints([]), *self._tagged])
        self._tag = np.repeat(np.arange(len(sizes)), sizes)
        self._together_s = rules.together_s

    def waves(self, outages: Table) -> list[Wave]:
        """In the order of their starts. The outages are in order of link, then of time."""
        link, start = outages["link"], outages["start"]
        first, stop = (ints(np.searchsorted(link, self._link + n)) for n in (0, 1))
        places = places_in(first, stop)
        onsets = key(np.repeat(self._tag, stop - first), start[places])
        order = np.argsort(onsets, kind="stable")
        places, onsets = places[order], onsets[order]

        # A link that flaps must count once, however often it goes down within the time.
        fresh = firsts(link) | (np.diff(start, prepend=0) > self._together_s)
        counted = onsets[fresh[places]]
        after = np.searchsorted(counted, counted + self._together_s, side="right")
        enough = after - np.arange(len(counted)) >= self._needed[stream_of(counted)]
        low, high = Steps.union(counted[enough], counted[after[enough] - 1] + 1).where()
        found = [
            Wave(self._labels[tag], self._tagged[tag], places[since:until])
            for tag, since, until in zip(
                stream_of(low), *np.searchsorted(onsets, [low, high]), strict=True
            )
        ]
        return sorted(found, key=lambda wave: start[wave.outages[0]])
