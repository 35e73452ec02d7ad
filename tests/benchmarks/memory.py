"""Tells a leak from the ups and downs of a healthy daemon."""

import numpy as np

_WARM_UP_S = 150  # the journal takes two minutes to reach its usual length
LEAST_S = _WARM_UP_S + 2 * 60
MOST_GROWTH = 0.08


def growth(readings):
    """From a reading a second: by what share the floor rose after warming up. None if too few.

    Seals and scrapes raise the peaks by chance, and give the memory back. A leak lifts the floor.
    """
    if len(readings) < LEAST_S:
        return None
    warm = readings[_WARM_UP_S:]
    window = max(60, len(warm) // 3)  # at least one whole cycle of sealing
    early, late = (np.percentile(each, 20) for each in (warm[:window], warm[-window:]))
    return float(late / early - 1)
