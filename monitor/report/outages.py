"""The outage list, with the evidence for each cause."""

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.seconds.verdicts import CONDITIONS
from monitor.accounting.steps import Ints, Table, key, places_in, second_of
from monitor.accounting.timeline.causes import CAUSE_INDEX, CAUSES, Basis
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.report.figures import Json, by_cause, numbers, rows
from monitor.report.link import LinkReport

EVIDENCE = {
    Basis.FAULT: "an equipment alarm in its first 10 s",
    Basis.SUN: "it began in a predicted sun transit",
    Basis.FADE_BEFORE: "a fade in the 60 s before it",
    Basis.FADE_MEASURED: "a fade measured apart from the modem in its first 10 s",
    Basis.SHALLOW_FADE: "a fade at its start, but of less than half the margin",
    Basis.NO_FADE: "no fade at its start",
    Basis.TOO_COARSE: "no fade seen, but samples are too far apart to rule one out",
    Basis.NO_ATTENUATION: "no attenuation reading at its start",
}


def outage_rows(link: LinkReport) -> dict[int, list[Json]]:
    """By stream, the outages that touch the scope, each one whole."""
    index, whole = link.index, link.listing(None, link.streams)
    first = np.searchsorted(index.outage_end, whole.start, side="right")
    stop = np.maximum(np.searchsorted(index.outage_start, whole.end), first)
    chosen = places_in(first, stop)
    outages, seconds = index.outages[chosen], index.outage_seconds[chosen]
    start, end = second_of(index.outage_start[chosen]), second_of(index.outage_end[chosen])
    low, high = (np.repeat(bound, stop - first) for bound in (whole.start, whole.end))
    inside = index.seconds(outages["start"], outages["end"])
    in_range = index.seconds(np.maximum(outages["start"], low), np.minimum(outages["end"], high))
    conditions = {marks: condition_names(marks) for marks in set(outages["conditions"].tolist())}
    listed = rows(
        {
            "start": [iso(second) for second in start.tolist()],
            "end": [iso(second) for second in end.tolist()],
            "seconds": seconds.sum(axis=1).tolist(),
            "cause": [CAUSES[place] for place in index.outage_cause[chosen].tolist()],
            "open": outages["open"].tolist(),
            "seconds_by_cause": by_cause(seconds),
            "seconds_in_range_by_cause": by_cause(in_range[:, UNAVAILABLE]),
            "no_data_seconds": inside[:, Kind.NO_DATA].tolist(),
            "excluded_seconds": inside[:, Kind.SUN_EXCLUDED :].sum(axis=1).tolist(),
            "conditions": [conditions[marks].copy() for marks in outages["conditions"].tolist()],
            "peak_attenuation_db": numbers(np.round(outages["peak_db"].astype(float), 2)),
            "evidence": outage_evidence(outages),
        }
    )
    found, offsets = {}, np.cumsum(stop - first)
    for place in np.flatnonzero(stop > first).tolist():
        stream, own = (
            link.streams[place],
            slice(offsets[place] - (stop - first)[place], offsets[place]),
        )
        found[stream] = listed[own]
        if stream in link.link_set.two_way:
            _name_directions(link, stream, found[stream], start[own], end[own])
        elif stream in link.link_set.services.joins:
            _name_members(link, stream, found[stream], start[own], end[own])
        _name_attributions(link, stream, found[stream], start[own], end[own])
    return found


def condition_names(marks: int) -> list[str]:
    return [mark.name.lower() for mark in CONDITIONS if marks & mark]


def outage_evidence(outages: Table) -> list[str]:
    texts = [EVIDENCE[basis] for basis in outages["basis"].tolist()]
    start, end, sun_until = outages["start"], outages["end"], outages["sun_until"]
    cleared = np.maximum(outages["cleared"], sun_until)
    for place in np.flatnonzero((start < sun_until) & (sun_until < cleared)).tolist():
        texts[place] += f"; the sun cannot explain more than {sun_until[place] - start[place]:,} s"
    changes_cause = CAUSE_INDEX[outages["basis"]] != CAUSES.index("equipment")
    for place in np.flatnonzero(changes_cause & (cleared < end)).tolist():
        texts[place] += (
            f"; after {cleared[place] - start[place]:,} s the sky had been clear, and it stayed down"
        )
    return texts


def _name_directions(
    link: LinkReport, both: int, listed: list[Json], start: Ints, end: Ints
) -> None:
    down: Json = {
        link.link_set.names[n].direction: link.index.seconds(key(n, start), key(n, end))[
            :, UNAVAILABLE
        ].any(1)
        for n in link.link_set.two_way[both]
    }
    for place, outage in enumerate(listed):
        outage["directions"] = sorted(direction for direction in down if down[direction][place])
        outage["evidence"] = " and ".join(outage["directions"]) + " unavailable"


def _name_members(
    link: LinkReport, service: int, listed: list[Json], start: Ints, end: Ints
) -> None:
    names, members = link.link_set.all_names, link.link_set.services.joins[service].members
    down = {n: link.unavailable.between(key(n, start), key(n, end)) > 0 for n in members}
    for place, outage in enumerate(listed):
        outage["members"] = [names[n].link for n in members if down[n][place]]
        outage["evidence"] = (
            " and ".join(outage["members"]) + " unavailable"
            if outage["members"]
            else "every path had a severe direction, though none for ten seconds in a row"
        )


def _name_attributions(
    link: LinkReport, stream: int, listed: list[Json], start: Ints, end: Ints
) -> None:
    name, is_joint = link.link_set.names[stream], not link.link_set.is_direction(stream)
    whose = {None, *link.reporting.services.needed_by([name.link])}
    for entry in link.link_set.entries_of(whose):
        if entry.cause and (is_joint or entry.concerns(name)):
            for place in np.flatnonzero((start < entry.end) & (end > entry.start)):
                listed[place]["evidence"] += (
                    f"; attributed to {entry.cause} by {entry.author} (entry {entry.id}: {entry.reason})"
                )
