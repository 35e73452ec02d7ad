"""ITU-R S.579 rec. 4: when unavailable time begins and ends.

Take the longest stretches of severe seconds, of other seconds, and of no data. Only two kinds of
stretch decide anything:

    available  --- ten or more severe seconds ---> unavailable, from the first of them
    unavailable --- ten or more other seconds ---> available, from the first of them

Every other stretch keeps the state it finds, so a second's state is that of the last deciding
stretch that began at or before it. No data separates stretches and decides nothing. The time
outside a span decides "available", which is how each stream starts.
"""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE, Mark
from monitor.accounting.steps import Bools, Ints, Steps

_OUTSIDE, _NO_DATA, _GOOD, _SEVERE = range(4)


@dataclass(frozen=True)
class OutageBounds:
    """Each outage's bounds, as keys, in order."""

    start: Ints
    end: Ints  # the second after the last unavailable one
    until: Ints  # where the state changed back, or the span ended
    open: Bools
    contrary: Steps  # stretches that would have changed the state, had they been longer


def apply_rule(covered: Steps) -> OutageBounds:
    codes = covered.values
    judged = codes & Mark.JUDGED != 0
    stretches = covered.recoded(np.where(judged, _GOOD + (codes & SEVERE != 0), codes != 0))
    kind, edges, ends = stretches.values, stretches.edges, stretches.ends

    observed = kind >= _GOOD
    deciding = (kind == _OUTSIDE) | (observed & (ends - edges >= DECIDING_S))
    last_deciding = np.maximum.accumulate(np.where(deciding, np.arange(len(kind)), 0))
    down = kind[last_deciding] == _SEVERE

    start, until = stretches.recoded(down).where()
    unavailable_ends = ends[down & observed]
    return OutageBounds(
        start=start,
        end=unavailable_ends[np.searchsorted(unavailable_ends, until, side="right") - 1],
        until=until,
        open=stretches.at(until) == _OUTSIDE,
        contrary=stretches.recoded(observed & (down != (kind == _SEVERE))),
    )
