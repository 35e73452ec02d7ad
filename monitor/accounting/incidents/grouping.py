"""Gives each outage its incident.

Waves come first, so that a storm on one remote can neither move the start of its hub's failure nor
join two of them. What is left is grouped link by link, and a service's outages follow its links'.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.accounting.incidents.outages import FADED, WholeLink
from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.incidents.waves import Tags, Wave
from monitor.accounting.steps import END_OF_TIME, Ints, Table, firsts, ints, key

_NONE = -1


@dataclass(frozen=True)
class Grouped:
    links: Sequence[WholeLink]
    outages: Table
    incident: Ints  # of each outage; the numbers mean nothing else
    waves: list[Wave]


class Grouper:
    def __init__(self, links: Sequence[WholeLink], rules: IncidentRules) -> None:
        self.links, self.rules, self._tags = links, rules, Tags(links, rules)
        self.place = {link.name.link: place for place, link in enumerate(links)}
        self._members = {
            place: [self.place[name] for name in link.members if name in self.place]
            for place, link in enumerate(links)
            if link.members
        }

    def grouped(self, outages: Table, first_heard: Ints | None = None) -> Grouped:
        """`first_heard` is by link. Without it, all were always there."""
        if first_heard is None:
            first_heard = np.zeros(len(self.links), dtype=np.int64)
        outages = outages[np.argsort(key(outages["link"], outages["start"]))]
        waves, gap_s = self._tags.waves(outages, first_heard), self.rules.gap_s
        incident, usual_end = _of_waves(outages, waves, len(self.links), gap_s)
        if waves:
            _add_aftermath(outages, incident, usual_end, gap_s)
        is_service = np.isin(outages["link"], list(self._members))
        _chain(outages, incident, np.flatnonzero((incident == _NONE) & ~is_service), gap_s)
        self._follow_members(outages, incident)
        _chain(outages, incident, np.flatnonzero(incident == _NONE), gap_s)
        return Grouped(self.links, outages, incident, waves)

    def _follow_members(self, outages: Table, incident: Ints) -> None:
        """The member that went down last is the one that took the service with it."""
        link, start, end = (np.ascontiguousarray(outages[n]) for n in ("link", "start", "end"))
        ends = key(link, end)
        for service in np.intersect1d(link, list(self._members)).tolist():
            own = np.arange(*np.searchsorted(link, [service, service + 1]))
            nearest = np.full(len(own), END_OF_TIME)
            for member in self._members[service]:
                at = np.searchsorted(ends, key(member, start[own]), "right").clip(max=len(ends) - 1)
                apart = np.abs(start[at] - start[own])
                overlaps = (link[at] == member) & (start[at] < end[own]) & (end[at] > start[own])
                better = overlaps & (apart < nearest)
                nearest[better], incident[own[better]] = apart[better], incident[at[better]]


def _of_waves(outages: Table, waves: list[Wave], links: int, gap_s: int) -> tuple[Ints, Ints]:
    """Each outage's incident, and by incident when most of its links were back.

    Waves are one incident if they share an outage, or if one is mostly the same links going down again.
    """
    incident, latest = np.full(len(outages), _NONE), np.full(links, _NONE)
    merged_into, usual_end = np.arange(len(waves)), np.zeros(len(waves), dtype=np.int64)
    for number, wave in enumerate(waves):
        own = outages[wave.outages]
        sharing, before = incident[wave.outages], latest[own["link"]]
        earlier, again = np.unique(merged_into[before[before != _NONE]], return_counts=True)
        recurs = (2 * again >= len(own)) & (own["start"][0] <= usual_end[earlier] + gap_s)
        same = np.append(merged_into[sharing[sharing != _NONE]], earlier[recurs])
        # The median, since a remote that never comes back must not hold the incident open to others.
        usual_end[number] = usual_end[same].max(initial=int(np.median(own["end"])))
        if len(same):
            merged_into[np.isin(merged_into, same)] = number
        incident[wave.outages] = latest[own["link"]] = number
    return ints(np.append(merged_into, _NONE)[incident]), usual_end


def _add_aftermath(outages: Table, incident: Ints, usual_end: Ints, gap_s: int) -> None:
    """A link's other outages while its incident lasts, and those of its shaky return.

    But rain on one remote is no part of its hub's failure, nor its own failure part of a storm.
    """
    link, start, end = outages["link"], outages["start"], outages["end"]
    in_waves, loose = np.flatnonzero(incident != _NONE), np.flatnonzero(incident == _NONE)
    began = np.full(len(usual_end), END_OF_TIME)
    np.minimum.at(began, incident[in_waves], start[in_waves])
    faded = np.isin(outages["basis"], FADED)
    votes = np.where(faded[in_waves], 1, -1)
    mostly_faded = np.bincount(incident[in_waves], votes, len(usual_end)) > 0
    following = np.searchsorted(in_waves, loose)
    for near in (following.clip(max=len(in_waves) - 1), (following - 1).clip(min=0)):
        own = incident[at := in_waves[near]]
        over = np.maximum(usual_end[own], end[at]) + gap_s
        joins = (link[at] == link[loose]) & (began[own] <= start[loose]) & (start[loose] <= over)
        joins &= faded[loose] == mostly_faded[own]
        incident[loose[joins]] = own[joins]


def _chain(outages: Table, incident: Ints, loose: Ints, gap_s: int) -> None:
    """New incidents, of a link's outages that lie close together with no other between."""
    link, start, end = (outages[name][loose] for name in ("link", "start", "end"))
    begins = firsts(link) | (np.diff(loose, prepend=0) > 1) | (start - np.roll(end, 1) > gap_s)
    incident[loose] = incident.max(initial=_NONE) + np.cumsum(begins)
