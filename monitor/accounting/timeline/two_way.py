"""The direction `both`, and chains of links: streams taken together, of which all are needed."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from monitor.accounting.steps import Ints, Steps, Table, ints, key, lasts, places_in, stream_of
from monitor.accounting.timeline.timeline import OUTAGE, Kind, Timeline, is_unavailable

Groups = Mapping[int, Sequence[int]]
"""The streams that each of some new streams is made of."""

_FIRST_BOTH = 1 << 24  # above the number of any real stream


def both_number(directions: Sequence[int]) -> int:
    return _FIRST_BOTH + min(directions)


def all_together(timeline: Timeline, groups: Groups) -> Timeline:
    """A second is unavailable if any member's is, and available if all are."""
    outages = np.concatenate([np.zeros(0, OUTAGE), *members_outages(timeline.outages, groups)])
    return Timeline(spanned(folded(timeline.kinds, groups, _worse)), _merged(outages))


def folded(steps: Steps, groups: Groups, how: Callable[[Ints, Ints], Ints]) -> Steps:
    """Each group's members combined, second by second. ``how(x, x)`` must be x."""
    whole = Steps.of()
    for place, (old, new) in enumerate(_places(groups)):
        rows, shift = _rows(steps.edges, old, new)
        moved = Steps.of(steps.edges[rows] + shift, steps.values[rows])
        whole = whole.combine(moved, how) if place else moved
    return whole


def members_outages(outages: Table, groups: Groups) -> Iterator[Table]:
    """Those of each group's first member, under the group's number; then of the second, and so on."""
    starts = np.ascontiguousarray(outages["start"])
    for old, new in _places(groups):
        rows, shift = _rows(starts, old, new)
        moved = outages[rows]
        for bound in ("start", "end", "until", "cleared", "sun_until"):
            moved[bound] += shift
        yield moved


def _places(groups: Groups) -> Iterator[tuple[Ints, Ints]]:
    new = sorted(groups)
    for place in range(max(map(len, groups.values()), default=0)):
        # A group with fewer members repeats its last, which changes nothing.
        yield ints([groups[n][min(place, len(groups[n]) - 1)] for n in new]), ints(new)


def _rows(keys: Ints, old: Ints, new: Ints) -> tuple[Ints, Ints]:
    """The places of some streams' keys, and what moves each to its new stream."""
    first, stop = (ints(np.searchsorted(keys, key(each))) for each in (old, old + 1))
    return places_in(first, stop), np.repeat(key(new) - key(old), stop - first)


def _worse(one: Ints, other: Ints) -> Ints:
    worst, best = np.maximum(one, other), np.minimum(one, other)
    unsure = (worst != Kind.OUTSIDE) & (best < Kind.GOOD) & ~is_unavailable(worst)
    return np.where(unsure, Kind.NO_DATA, worst)


def spanned(timeline: Steps) -> Steps:
    """Time between the spans of two members is inside the span of their group."""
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
