"""The direction `both`: a link's directions taken together."""

from collections.abc import Sequence

import numpy as np

from monitor.accounting.steps import (
    END_OF_TIME,
    Ints,
    Steps,
    Table,
    ints,
    key,
    lasts,
    stream_of,
)
from monitor.accounting.timeline.timeline import OUTAGE, Kind, Timeline, is_unavailable

_FIRST_BOTH = 1 << 24  # above the number of any real stream


def both_number(directions: Sequence[int]) -> int:
    return _FIRST_BOTH + min(directions)


def both_ways(timeline: Timeline, links: Sequence[Sequence[int]]) -> Timeline:
    """The timeline of `both` for each link, given as the numbers of its directions."""
    kinds, outages = Steps.of(), []
    for place in range(max(map(len, links), default=0)):
        # A link with fewer directions repeats its last, which changes nothing.
        moves = {link[min(place, len(link) - 1)]: both_number(link) for link in links}
        direction = _moved(timeline, moves)
        outages.append(direction.outages)
        kinds = kinds.combine(direction.kinds, _worse) if place else direction.kinds
    return Timeline(_spanned(kinds), _merged(np.concatenate([np.zeros(0, OUTAGE), *outages])))


def _moved(timeline: Timeline, moves: dict[int, int]) -> Timeline:
    old = ints(sorted(moves))
    shift = Steps.ranges(key(old), key(old, END_OF_TIME), key([moves[n] for n in old]) - key(old))

    edges, by = timeline.kinds.edges, shift.at(timeline.kinds.edges)
    chosen = np.flatnonzero(by)
    chosen = chosen[np.argsort((edges + by)[chosen], kind="stable")]
    kinds = Steps.of((edges + by)[chosen], timeline.kinds.values[chosen])

    by = shift.at(timeline.outages["start"])
    outages = timeline.outages[by != 0]
    for bound in ("start", "end", "until", "cleared", "sun_until"):
        outages[bound] += by[by != 0]
    return Timeline(kinds, outages)


def _worse(one: Ints, other: Ints) -> Ints:
    worst, best = np.maximum(one, other), np.minimum(one, other)
    unsure = (worst != Kind.OUTSIDE) & (best < Kind.GOOD) & ~is_unavailable(worst)
    return np.where(unsure, Kind.NO_DATA, worst)


def _spanned(timeline: Steps) -> Steps:
    """Time between the spans of two directions is inside the span of `both`."""
    is_last = lasts(stream_of(timeline.edges))
    return timeline.recoded(
        np.where((timeline.values == 0) & ~is_last, Kind.NO_DATA, timeline.values)
    )


def _merged(outages: Table) -> Table:
    if not len(outages):
        return outages
    outages = outages[np.argsort(outages["start"], kind="stable")]
    reached = np.maximum.accumulate(outages["end"])
    starts = np.flatnonzero(np.append(True, outages["start"][1:] > reached[:-1]))
    merged = outages[starts]
    for name, how in (
        ("end", np.maximum),
        ("until", np.maximum),
        ("open", np.logical_or),
        ("conditions", np.bitwise_or),
        ("peak_db", np.fmax),
    ):
        merged[name] = how.reduceat(outages[name], starts)
    return merged
