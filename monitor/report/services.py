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


def whole_entries(link: LinkReport) -> dict[int, Json]:
    """The streams' entries, with their customers, tags and members."""
    entries, joins = stream_entries(link), link.link_set.services.joins
    for stream, entry in entries.items():
        settings = link.link_set.settings[stream]
        entry |= {"customer": settings.customer, "tags": dict(settings.tags)}
    if services := {n: entry for n, entry in entries.items() if n in joins}:
        _add_members(link, services)
        add_saved_time(link, None, {n: [entry["total"]] for n, entry in services.items()})
        add_saved_time(link, "month", {n: entry["months"] for n, entry in services.items()})
        add_saved_time(link, "year", {n: entry["years"] for n, entry in services.items()})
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


def add_saved_time(link: LinkReport, unit: Unit | None, rows: dict[int, list[Json]]) -> None:
    """To each backup pair's figures: when the first member was unavailable, and the pair available."""
    paths = link.link_set.services.backed_up
    if not (pairs := [stream for stream in rows if stream in paths]):
        return
    first = folded(link.combined.kinds, {n: paths[n][:1] for n in pairs}, np.maximum)
    own = folded(link.index.timeline.kinds, {n: [n] for n in pairs}, np.maximum)
    saved = own.combine(
        first, lambda kind, usual: np.isin(kind, [Kind.GOOD, Kind.SEVERE]) & is_unavailable(usual)
    )
    seconds = Meter(*saved.where()).between(*link.bounds(link.listing(unit, pairs)))
    for row, each in zip((row for n in pairs for row in rows[n]), seconds.tolist(), strict=True):
        row["saved_seconds"] = each
