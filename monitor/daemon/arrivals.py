"""How each feed's samples arrive: how often, and how far apart in their own time."""

from typing import NamedTuple

import numpy as np

from monitor.accounting.steps import Bools, Floats, Ints, Table, firsts
from monitor.times import NS

_ONE_BURST_S = 0.5
_STATE = np.dtype(
    [("heard", "f8"), ("own", "f8"), ("taken", "f8"), ("gaps", "f8", 2), ("steps", "f8", 2)]
)


class Arrived(NamedTuple):
    """Samples in the order of their feeds."""

    feed: Ints
    own_s: Floats
    heard_s: Floats
    taken: Bools  # or else refused for their time


class Habit(NamedTuple):
    """NaN where it has not shown yet."""

    pace_s: float = np.nan  # between arrivals, which a batching sender spaces out
    step_s: float = np.nan  # between the samples' own times
    newest_s: float = np.nan  # the time of the newest sample taken


def grown(state: Table, size: int, blank: float) -> Table:
    """With at least that many rows."""
    if size <= len(state):
        return state
    return np.concatenate(
        [state, np.full(max(size, 2 * len(state)) - len(state), blank, state.dtype)]
    )


class Arrivals:
    """Deliveries are only listed as they come, and looked at together."""

    def __init__(self) -> None:
        self._listed: list[tuple[Ints, Ints, float, bool]] = []
        self._state: Table = np.zeros(0, _STATE)

    def add(self, feed: Ints, time_ns: Ints, now: float, taken: bool = True) -> None:
        if len(feed):
            self._listed.append((feed, time_ns, now, taken))

    def habit(self, feed: int | None) -> Habit:
        if feed is None or feed >= len(self._state):
            return Habit()
        _, _, newest, gaps, steps = self._state[feed].item()
        return Habit(float(np.fmin(*gaps)), float(np.fmin(*steps)), newest)

    def paces_s(self, feed: Ints) -> Floats:
        """The lesser of the last two gaps, since one may have been a silence."""
        gaps = self._state["gaps"]
        paces: Floats = np.fmin(gaps[feed, 0], gaps[feed, 1])
        return paces

    def update(self) -> Arrived | None:
        """Gives what has come since the last call."""
        if not self._listed:
            return None
        feeds, times, heard, taken = zip(*self._listed, strict=True)
        self._listed, counts, feed = [], list(map(len, feeds)), np.concatenate(feeds)
        order = np.argsort(feed, kind="stable")
        arrived = Arrived(
            feed[order],
            np.concatenate(times)[order] / NS,
            np.repeat(heard, counts)[order],
            np.repeat(taken, counts)[order],
        )
        self._learn(arrived)
        return arrived

    def _learn(self, arrived: Arrived) -> None:
        starts = np.flatnonzero(firsts(arrived.feed))
        feed, ends = arrived.feed[starts], np.append(starts[1:], len(arrived.feed)) - 1
        state = self._state = grown(self._state, int(feed[-1]) + 1, np.nan)
        for values, last, history, least in (
            (arrived.heard_s, "heard", "gaps", _ONE_BURST_S),
            (np.floor(arrived.own_s), "own", "steps", 1),
        ):
            before = np.roll(values, 1)
            before[starts] = state[last][feed]
            apart = np.abs(values - before)
            newest = np.fmin.reduceat(np.where(apart >= least, apart, np.nan), starts)
            shown = ~np.isnan(newest)
            state[history][feed[shown], 1] = state[history][feed[shown], 0]
            state[history][feed[shown], 0] = newest[shown]
            state[last][feed] = values[ends]
        taken = np.fmax.reduceat(np.where(arrived.taken, arrived.own_s, np.nan), starts)
        state["taken"][feed] = np.fmax(state["taken"][feed], taken)
