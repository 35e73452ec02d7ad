"""The ten-second rule for every fade margin at once, in a form that adds up.

A second's *grade* is the widest margin with which it is severe. The rule is monotonic, so its
state is a grade too: the widest margin with which the link is unavailable. Each second clamps that
state between the lowest and the highest grade of the ten seconds that it begins. Clamps in a row
are one clamp. So a bin keeps, for any state that it may be entered in, how many of its seconds
were clamped to which bounds, and the bounds that it leaves.
"""

import numpy as np

from monitor.accounting.seconds.levels import ANY_MARGIN, Bytes
from monitor.accounting.steps import Bools, Ints, Table, firsts, ints

GRADES = np.dtype([("start", "<i8"), ("low", "u1"), ("high", "u1"), ("seconds", "<i4")])
"""`start` is that of a bin. Seconds that are available with any margin have no row."""
NO_GRADES: Table = np.zeros(0, dtype=GRADES)


def clamp(state: Bytes, low: Bytes, high: Bytes) -> Bytes:
    return np.minimum(np.maximum(state, low), high)


def so_far(low: Bytes, high: Bytes, begins: Bools) -> tuple[Bytes, Bytes]:
    """For each place, the one clamp that equals all those of its group up to and with it."""
    low, high, open_, shift = low.copy(), high.copy(), ~begins, 1
    while (reaching := open_[shift:] & (low[shift:] != high[shift:])).any():
        mask = reaching.view(np.uint8) * np.uint8(ANY_MARGIN)
        own = low[shift:], high[shift:]
        low[shift:], high[shift:] = (
            clamp(low[:-shift] & mask, *own),
            clamp(high[:-shift] | ~mask, *own),
        )
        open_[shift:] &= open_[:-shift].copy()
        shift *= 2
    return low, high


def on_entering(low: Bytes, high: Bytes, begins: Bools) -> tuple[Bytes, Bytes]:
    """The same, without each place's own."""
    low, high = (np.roll(bound, 1) for bound in so_far(low, high, begins))
    low[begins], high[begins] = 0, ANY_MARGIN
    return low, high


def grades_from(starts: Ints, bins: Ints, low: Bytes, high: Bytes, seconds: Ints) -> Table:
    """`bins` ascend, and are places in `starts`."""
    counted = np.flatnonzero((high > 0) & (seconds > 0))
    if not len(counted):
        return NO_GRADES
    kind = bins[counted] << 16 | ints(low[counted]) << 8 | high[counted]
    changes = np.flatnonzero(firsts(kind))
    kinds, places = np.unique(kind[changes], return_inverse=True)
    rows = np.zeros(len(kinds), dtype=GRADES)
    rows["start"], rows["low"], rows["high"] = starts[kinds >> 16], kinds >> 8 & 255, kinds & 255
    rows["seconds"] = np.bincount(places, np.add.reduceat(seconds[counted], changes))
    return rows
