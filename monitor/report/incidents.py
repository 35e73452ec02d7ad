"""Incidents as plain data."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from monitor.accounting.incidents.grouping import Grouped, Grouper
from monitor.accounting.incidents.outages import (
    LINK_OUTAGE,
    WholeLink,
    first_heard,
    link_outages,
    whole_links,
)
from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.incidents.waves import Wave
from monitor.accounting.steps import Bools, Ints, Table, firsts, ints, places_in
from monitor.accounting.timeline.causes import CAUSES, Basis
from monitor.report.common_causes import common_cause, common_evidence
from monitor.report.figures import Json, by_cause, rows
from monitor.report.link import LinkReport
from monitor.report.outages import EVIDENCE

_INCIDENTS_AT_ONCE = 1000
_MOST_PLAIN_OUTAGES = 10_000


class Incidents:
    """Like a list, oldest first, but each pass makes the entries anew, a few at a time."""

    def __init__(self, grouped: Grouped, admitted: Bools | None = None) -> None:
        """If only some links are `admitted`, nothing in the entries tells of the others."""
        self._grouped = grouped
        self._admitted = np.ones(len(grouped.links), bool) if admitted is None else admitted
        places = np.flatnonzero(self._admitted[grouped.outages["link"]])
        start, incident = grouped.outages["start"][places], grouped.incident[places]
        # By name, so that the order does not depend on how the streams are numbered.
        present, link = np.unique(grouped.outages["link"][places], return_inverse=True)
        by_name = sorted(range(len(present)), key=lambda n: grouped.links[present[n]].name)
        rank = np.argsort(by_name)[link]
        order = np.lexsort((rank, start, incident))
        first = np.flatnonzero(firsts(incident[order]))
        oldest = np.lexsort((rank[order][first], start[order][first]))
        self._places = places[order]
        self._first, self._stop = first[oldest], np.append(first[1:], len(order))[oldest]
        self.start: Ints = start[order][self._first]
        ends = grouped.outages["end"][self._places]
        self.end: Ints = ints(np.maximum.reduceat(ends, first)[oldest])
        self._waves: dict[int, list[Wave]] = {}
        for wave in grouped.waves:
            self._waves.setdefault(int(grouped.incident[wave.outages[0]]), []).append(wave)

    def __len__(self) -> int:
        return len(self._first)

    def __iter__(self) -> Iterator[Json]:
        return self.entries(np.arange(len(self)))

    def touching(self, start: int, end: int) -> Bools:
        return (self.start < end) & (self.end > start)

    def seconds(self) -> Ints:
        before = np.append(0, np.cumsum(self._grouped.outages["seconds"][self._places].sum(axis=1)))
        return ints(before[self._stop] - before[self._first])

    def still_open(self) -> Bools:
        return self.holding(self._grouped.outages["open"])

    def holding(self, outages: Bools) -> Bools:
        """Which incidents have any of some outages of the `Grouped`."""
        before = np.append(0, np.cumsum(outages[self._places]))
        return np.asarray(before[self._stop] > before[self._first])

    def entries(self, chosen: Ints) -> Iterator[Json]:
        for at in range(0, len(chosen), _INCIDENTS_AT_ONCE):
            yield from self._entries(chosen[at : at + _INCIDENTS_AT_ONCE])

    def _entries(self, chosen: Ints) -> Iterator[Json]:
        grouped, first, stop = self._grouped, self._first[chosen], self._stop[chosen]
        outages = grouped.outages[places := self._places[places_in(first, stop)]]
        bounds = np.append(0, np.cumsum(stop - first))
        seconds = np.add.reduceat(outages["seconds"], bounds[:-1])
        listed, bases = _outage_rows(outages, grouped.links), outages["basis"].tolist()
        services = {
            link.name.link
            for n in set(outages["link"].tolist())
            if (link := grouped.links[n]).members
        }
        if services:
            seconds = _without_repeats(outages, bounds, [it["link"] in services for it in listed])
        for (low, high), number, causes in zip(
            pairwise(bounds.tolist()),
            grouped.incident[places[bounds[:-1]]].tolist(),
            by_cause(seconds),
            strict=True,
        ):
            own = listed[low:high]
            links = sorted({each["link"] for each in own})
            counted = [each for each in own if each["link"] not in services] or own
            basis = None if own[0]["link"] in services else bases[low]
            common = common_cause(self._waves.get(number, ()), grouped.outages, self._admitted)
            yield {
                "start": own[0]["start"],
                "end": max(each["end"] for each in own),
                "open": any(each["open"] for each in own),
                "links": links,
                "services": sorted(services.intersection(links)),
                "outage_count": len(counted),
                "seconds": sum(causes.values()),
                "seconds_by_cause": causes,
                "cause": max(reversed(CAUSES), key=causes.__getitem__),
                "common": common,
                "evidence": common_evidence(common) if common else _evidence(len(counted), basis),
                "outages": own,
            }


def _without_repeats(outages: Table, bounds: Ints, of_service: list[bool]) -> Ints:
    """Each incident's seconds. A service's repeat its links', and count only where it is alone."""
    of_links = np.add.reduceat(outages["seconds"] * ~np.array(of_service)[:, None], bounds[:-1])
    whole = np.add.reduceat(outages["seconds"], bounds[:-1])
    return np.where(of_links.any(axis=1, keepdims=True), of_links, whole)


def _outage_rows(outages: Table, links: Sequence[WholeLink]) -> list[Json]:
    names = [links[place].name for place in outages["link"].tolist()]
    start, end = (
        np.datetime_as_string(outages[bound].astype("M8[s]"), timezone="UTC").tolist()
        for bound in ("start", "end")
    )
    return rows(
        {
            "link": [name.link for name in names],
            "direction": [name.direction for name in names],
            "start": start,
            "end": end,
            "seconds": outages["seconds"].sum(axis=1).tolist(),
            "cause": [CAUSES[place] for place in outages["cause"].tolist()],
            "open": outages["open"].tolist(),
        }
    )


def _evidence(outages: int, basis: Basis | None) -> str:
    """A service's outage has no basis of its own."""
    if outages > 1:
        return f"{outages:,} outages close together"
    return "one outage" if basis is None else f"one outage; {EVIDENCE[basis]}"


class IncidentGatherer:
    """Takes a report's links a few at a time, and groups their outages at the end."""

    def __init__(self, rules: IncidentRules) -> None:
        self._rules, self._outages = rules, [np.zeros(0, LINK_OUTAGE)]
        self._links: list[WholeLink] = []
        self._first_heard = [ints([])]

    def add(self, link: LinkReport) -> None:
        streams, links = whole_links(link.link_set, link.reporting.services)
        in_scope = np.isin(streams, link.streams)
        outages = link_outages([link.index], streams[in_scope], link.scope.start, link.scope.end)
        outages["link"] += len(self._links)
        self._links += [each for each, shown in zip(links, in_scope, strict=True) if shown]
        self._outages.append(outages)
        self._first_heard.append(first_heard([link.index], streams[in_scope]))

    def incidents(self) -> list[Json] | Incidents:
        outages = np.concatenate(self._outages)
        grouper = Grouper(self._links, self._rules)
        found = Incidents(grouper.grouped(outages, np.concatenate(self._first_heard)))
        return found if len(outages) > _MOST_PLAIN_OUTAGES else list(found)
