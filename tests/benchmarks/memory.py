"""Tells a leak from the ups and downs of a healthy daemon."""

import numpy as np

_WARM_UP_S = 150  # the journal takes two minutes to reach its usual length
LEAST_S = _WARM_UP_S + 3 * 60  # each third must hold a whole cycle of sealing
MOST_GROWTH = 0.03


def growth(readings):
    """From a reading a second: the lesser rise from one third of the run to the next, as a share.

    Seals and scrapes make peaks, and the archive's first merge makes one step. A leak keeps rising.
    None if the run is too short to tell.
    """
    if len(readings) < LEAST_S:
        return None
    first, second, third = map(np.median, np.array_split(readings[_WARM_UP_S:], 3))
    return float(min(second / first, third / second) - 1)
