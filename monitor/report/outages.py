"""The outage list, with the evidence for each cause."""

from collections.abc import Mapping, Sequence

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.seconds.verdicts import CONDITIONS
from monitor.accounting.steps import Ints, key, second_of
from monitor.accounting.timeline.causes import CAUSES, Basis
from monitor.accounting.timeline.entries import Entry
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.accounting.totals.totals import TimelineIndex
from monitor.report.figures import Json, by_cause, numbers, rows

_EVIDENCE = {
    Basis.FAULT: "an equipment alarm in its first 10 s",
    Basis.SUN: "it began in a predicted sun transit",
    Basis.FADE_BEFORE: "a fade in the 60 s before it",
    Basis.FADE_MEASURED: "a fade measured apart from the modem in its first 10 s",
    Basis.NO_FADE: "no fade at its start",
    Basis.TOO_COARSE: "no fade seen, but samples are too far apart to rule one out",
    Basis.NO_ATTENUATION: "no attenuation reading at its start",
}


def outage_rows(
    index: TimelineIndex,
    stream: int,
    name: StreamName,
    bounds: tuple[int, int],
    directions: Mapping[int, StreamName],
    attributions: Sequence[Entry],
) -> list[Json]:
    """The outages that touch a time, each one whole. `directions` is empty but for `both`."""
    low, high = key(stream, bounds)
    chosen = np.flatnonzero((index.outage_start < high) & (index.outage_end > low))
    outages, seconds = index.outages[chosen], index.outage_seconds[chosen]
    start, end = second_of(index.outage_start[chosen]), second_of(index.outage_end[chosen])
    inside = index.seconds(outages["start"], outages["end"])
    in_range = index.seconds(np.maximum(outages["start"], low), np.minimum(outages["end"], high))
    listed = rows(
        {
            "start": [iso(second) for second in start.tolist()],
            "end": [iso(second) for second in end.tolist()],
            "seconds": seconds.sum(axis=1).tolist(),
            "cause": [CAUSES[place] for place in index.outage_cause[chosen]],
            "open": outages["open"].tolist(),
            "seconds_by_cause": by_cause(seconds),
            "seconds_in_range_by_cause": by_cause(in_range[:, UNAVAILABLE]),
            "no_data_seconds": inside[:, Kind.NO_DATA].tolist(),
            "excluded_seconds": inside[:, Kind.EXCLUDED].tolist(),
            "conditions": [_conditions(marks) for marks in outages["conditions"].tolist()],
            "peak_attenuation_db": numbers(np.round(outages["peak_db"].astype(float), 2)),
            "evidence": [_EVIDENCE[basis] for basis in outages["basis"].tolist()],
        }
    )
    if directions:
        _name_directions(listed, index, directions, start, end)
    for entry in attributions:
        if directions or entry.concerns(name):
            for place in np.flatnonzero((start < entry.end) & (end > entry.start)):
                listed[place]["evidence"] += (
                    f"; attributed to {entry.cause} by {entry.author}"
                    f" (entry {entry.id}: {entry.reason})"
                )
    return listed


def _conditions(marks: int) -> list[str]:
    return [mark.name.lower() for mark in CONDITIONS if marks & mark]


def _name_directions(
    listed: list[Json],
    index: TimelineIndex,
    directions: Mapping[int, StreamName],
    start: Ints,
    end: Ints,
) -> None:
    down: Json = {
        name.direction: index.seconds(key(stream, start), key(stream, end))[:, UNAVAILABLE].any(1)
        for stream, name in directions.items()
    }
    for place, outage in enumerate(listed):
        outage["directions"] = sorted(direction for direction in down if down[direction][place])
        outage["evidence"] = " and ".join(outage["directions"]) + " unavailable"
