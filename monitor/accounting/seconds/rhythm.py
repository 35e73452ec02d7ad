"""Counters that a device refreshes less often than they are read, and those that have stopped."""

from typing import NamedTuple

import numpy as np

from monitor.accounting.steps import Bools, Floats, Ints, places_in, reduce_slices, stretches

LONGEST_REFRESH_S = 120
RHYTHM_CONTEXT_S = 5 * LONGEST_REFRESH_S
"""No reading further away than this has a say in what a second's counts mean."""

_SHORTEST_STALL_S = 10


class Spread(NamedTuple):
    errored: Floats
    whole: Floats
    stalled: Ints  # places, as are the next
    odd: Ints  # counts that mean nothing without their neighbours


def in_rhythm(keys: Ints, errored: Floats, whole: Floats) -> Spread:
    """Gives the counts of each step of a steady rhythm to all the seconds since the one before."""
    idle, excess = whole == 0, errored > whole
    if not len(odd := np.flatnonzero(idle | excess)):
        return Spread(errored, whole, odd, odd)
    read = np.flatnonzero(~np.isnan(errored + whole))
    keys, idle = keys[read], idle[read]
    counted = errored[read], whole[read]
    errored, whole = errored.copy(), whole.copy()
    is_spread = np.zeros(len(read), dtype=bool)
    # More errors than blocks can only mean that the error counter alone is the slow one.
    for moves in (np.flatnonzero(excess[read] & ~idle), np.flatnonzero(~idle)):
        start, stop = _steady_steps(keys, moves)
        places = places_in(start, stop)
        for result, counts in zip((errored, whole), counted, strict=True):
            sums = reduce_slices(np.add, counts, start, stop, 0)
            result[read[places]] = np.repeat(sums, stop - start)
        is_spread[places] = True
    return Spread(
        errored, whole, read[_stalled(keys, idle & ~is_spread, np.flatnonzero(~idle))], odd
    )


def _steady_steps(keys: Ints, moves: Ints) -> tuple[Ints, Ints]:
    """The readings of each step that spans several, and lasts about as long as one beside it."""
    spans = np.diff(keys[moves])
    short = spans <= LONGEST_REFRESH_S
    # Polls and refreshes beat against each other, which moves a step by a second either way.
    alike = np.abs(np.diff(spans)) <= np.maximum(2, spans[1:] // 4)
    alike &= short[1:] & short[:-1]
    steady = (np.append(alike, False) | np.append(False, alike))[: len(spans)]
    steady &= np.diff(moves) > 1
    return moves[:-1][steady] + 1, moves[1:][steady] + 1


def _stalled(keys: Ints, idle: Bools, moves: Ints) -> Ints:
    """Where the counter has stood for twice as long as its last step took."""
    start, stop = stretches(idle, np.diff(keys, prepend=-1) > LONGEST_REFRESH_S)
    moved_at = np.append([-3 * LONGEST_REFRESH_S, -2 * LONGEST_REFRESH_S], keys[moves])
    last = np.searchsorted(moves, start) + 1
    usual_s = np.where(
        keys[start] - moved_at[last] <= LONGEST_REFRESH_S,
        np.minimum(moved_at[last] - moved_at[last - 1], LONGEST_REFRESH_S),
        LONGEST_REFRESH_S,
    )
    long = keys[stop - 1] - keys[start] + 1 >= np.maximum(_SHORTEST_STALL_S, 2 * usual_s + 2)
    return places_in(start[long], stop[long])
