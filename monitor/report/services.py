"""What a report says of whose a stream is, and of a service's members."""

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import Unit
from monitor.accounting.steps import Meter, key
from monitor.accounting.timeline.services import UNHEARD
from monitor.accounting.timeline.timeline import Kind, is_unavailable
from monitor.accounting.timeline.two_way import folded
from monitor.report.corrections import Corrections
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.streams import stream_entries

_LISTED: dict[Unit | None, str] = {None: "total", "month": "months", "year": "years"}


def whole_entries(link: LinkReport) -> dict[int, Json]:
    """The streams' entries, with their customers, tags and members."""
    entries, joins = stream_entries(link), link.link_set.services.joins
    for stream, entry in entries.items():
        settings = link.link_set.settings[stream]
        entry |= {"customer": settings.customer, "tags": dict(settings.tags)}
    if services := {n: entry for n, entry in entries.items() if n in joins}:
        _add_members(link, services)
        _add_saved_time(link, {n: e for n, e in services.items() if joins[n].joining == "any_of"})
    return entries


def _add_members(link: LinkReport, entries: dict[int, Json]) -> None:
    link_set, down = link.link_set, link.unavailable
    corrections = Corrections(link_set.entries, link.scope)
    for stream, entry in entries.items():
        service = link.reporting.services[entry["link"]]
        members = link_set.services.joins[stream].members
        seconds = down.between(*(key(members, bound) for bound in link.span(stream))).tolist()
        entry["service"] = {
            "joining": service.joining,
            "members": [
                {"name": name, "unavailable_seconds": None if member == UNHEARD else each}
                for name, member, each in zip(service.members, members, seconds, strict=True)
            ],
        }
        entry["discards"] = [
            each | {"discarded_direction": f"{name} {each['discarded_direction'] or ''}".strip()}
            for name in sorted(link.reporting.services.links_of(entry["link"]))
            for each in corrections.of(StreamName(name), whole_link=True)["discards"]
        ]


def _add_saved_time(link: LinkReport, entries: dict[int, Json]) -> None:
    """The time in which the first member was unavailable, and the service available."""
    joins = link.link_set.services.joins
    first = folded(link.combined.kinds, {n: joins[n].members[:1] for n in entries}, np.maximum)
    own = folded(link.index.timeline.kinds, {n: [n] for n in entries}, np.maximum)
    saved = own.combine(
        first, lambda kind, usual: np.isin(kind, [Kind.GOOD, Kind.SEVERE]) & is_unavailable(usual)
    )
    meter = Meter(*saved.where())
    for unit, title in _LISTED.items():
        listed = link.listing(unit, entries)
        for stream, seconds in listed.by_stream(
            meter.between(*link.bounds(listed)).tolist()
        ).items():
            rows = entries[stream][title]
            for row, each in zip(rows if unit else [rows], seconds, strict=True):
                row["saved_seconds"] = each
