"""The outages of whole links and services, in one table for the whole fleet."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.services import Services
from monitor.accounting.steps import END_OF_TIME, Ints, Table, ints, key, second_of, stream_of
from monitor.accounting.timeline.causes import CAUSES, Basis
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import TimelineIndex

FADED = Basis.FADE_BEFORE, Basis.FADE_MEASURED, Basis.SHALLOW_FADE
LINK_OUTAGE = np.dtype(
    [
        ("link", "i8"),  # a place in a list of `WholeLink`
        ("start", "i8"),  # seconds, not keys
        ("end", "i8"),
        ("open", "?"),
        ("interval_s", "i4"),
        ("basis", "i1"),
        ("cause", "i1"),
        ("seconds", "i8", (len(CAUSES),)),
    ]
)


class WholeLink(NamedTuple):
    name: StreamName  # of the stream that stands for it
    tags: Mapping[str, str]
    members: Sequence[str] = ()  # the links of a service


def whole_links(link_set: LinkSet, services: Services) -> tuple[Ints, list[WholeLink]]:
    """Those that are shown, by their streams' ascending numbers."""
    streams = sorted(filter(link_set.is_whole_link, link_set.names))
    return ints(streams), [
        WholeLink(
            name := link_set.names[n],
            link_set.settings[n].tags,
            sorted(services.links_of(name.link)) if name.link in services else (),
        )
        for n in streams
    ]


def first_heard(indexes: Iterable[TimelineIndex], streams: Ints) -> Ints:
    """The second at which each one's timeline begins."""
    since = np.full(len(streams), END_OF_TIME)
    for index in indexes:
        if len(edges := index.timeline.kinds.edges):
            first = edges[np.searchsorted(edges, key(streams)).clip(max=len(edges) - 1)]
            np.minimum(since, second_of(first), out=since, where=stream_of(first) == streams)
    return since


def link_outages(indexes: Iterable[TimelineIndex], streams: Ints, start: int, end: int) -> Table:
    """Those that touch a range, each one whole. Their `link` is a place among `streams`."""
    parts = [np.zeros(0, LINK_OUTAGE)]
    for index in indexes:
        low, high = second_of(index.outage_start), second_of(index.outage_end)
        chosen = np.flatnonzero((low < end) & (high > start))
        chosen = chosen[np.isin(stream_of(index.outage_start[chosen]), streams)]
        part = np.zeros(len(chosen), LINK_OUTAGE)
        part["link"] = np.searchsorted(streams, stream_of(index.outage_start[chosen]))
        part["start"], part["end"] = low[chosen], high[chosen]
        for name in ("open", "interval_s", "basis"):
            part[name] = index.outages[name][chosen]
        part["cause"], part["seconds"] = index.outage_cause[chosen], index.outage_seconds[chosen]
        parts.append(part)
    return np.concatenate(parts)
