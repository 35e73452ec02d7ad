"""Finds senders whose clocks are steadily off.

A sample's lag is its arrival less its own time. A wrong clock keeps one lag while time passes.
A backlog's lag shrinks, that of posted history leaps about, and a batch ends with a fresh sample.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, Table, firsts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.daemon.arrivals import Arrived, grown

_LEAST_LAG_S = 120
_JITTER_S = 30
_LONGEST_BATCH_S = 900
_STEADY_FOR_S, _STEADY_ARRIVALS = 10, 3
_DRIFT = 0.1  # of the time passed; a backlog that drains no faster cannot be told from a clock
_TOLD_A_SECOND = 1000

_STATE = np.dtype(
    [(name, "f8") for name in ("lag", "since", "first", "last", "told_at")]
    + [("arrivals", "i8"), ("taken", "?"), ("steady", "?"), ("untold", "?")]
)


class Offset(NamedTuple):
    feed: int
    start: int  # of the times under which its samples were filed
    end: int
    lag_s: float
    is_new: bool

    def describe(self) -> str:
        size_s = abs(self.lag_s)
        halves = round(size_s / 1800)
        text = f"{size_s / 60:.0f} min" if size_s < 2 * 3600 else f"{size_s / 3600:.1f} h"
        text = f"{size_s / DAY_S:.1f} days" if size_s > 2 * DAY_S else text
        advice = "set it right"
        if 1 <= halves <= 28 and abs(size_s - halves * 1800) <= 2 * _JITTER_S:
            text, advice = f"{halves / 2:g} h", "if it is local time, set the source's timezone"
        return f"clock is {text} {'behind' if self.lag_s > 0 else 'ahead'}; {advice}"


class ClockOffsets:
    def __init__(self) -> None:
        self._state: Table = np.zeros(0, _STATE)

    def is_off(self, feed: int | None) -> bool:
        return feed is not None and feed < len(self._state) and bool(self._state["steady"][feed])

    def update(self, arrived: Arrived, pace_s: Floats) -> list[Offset]:
        """`pace_s` is for each sample. Gives the offsets that have ended and were not told in full."""
        self._state = grown(self._state, int(arrived.feed[-1]) + 1, 0)
        lag = arrived.heard_s - arrived.own_s
        # A slow sender may stamp a reading with the start of its period.
        off = (lag < -FUTURE_S) | (lag > np.fmax(_LEAST_LAG_S, 2 * pace_s))
        on_time = np.zeros(len(self._state), dtype=bool)
        on_time[arrived.feed[~off]] = True
        mended = on_time & (self._state["arrivals"] > 0)
        mended[arrived.feed[off]] = False
        ended = self._end(np.flatnonzero(mended))
        if off.any():
            ended += self._follow(
                Arrived._make(each[off] for each in arrived), pace_s[off], on_time
            )
        return ended

    def _follow(self, arrived: Arrived, pace_s: Floats, on_time: Bools) -> list[Offset]:
        begins = firsts(arrived.feed)
        starts, group = np.flatnonzero(begins), np.cumsum(begins) - 1
        lags = arrived.heard_s - arrived.own_s
        feed, lag = arrived.feed[starts], np.minimum.reduceat(lags, starts)
        reach_s = _JITTER_S + np.fmin(pace_s[starts], _LONGEST_BATCH_S)
        fits = lags <= (lag + reach_s)[group]
        taken = np.logical_or.reduceat(arrived.taken & fits, starts)
        filed = np.where(arrived.taken, arrived.own_s, arrived.heard_s)
        filed[~fits | (arrived.taken != taken[group])] = np.nan
        heard = np.maximum.reduceat(arrived.heard_s, starts)

        was = self._state[feed]
        goes_on = (was["arrivals"] > 0) & (np.abs(lag - was["lag"]) <= reach_s)
        goes_on &= (was["taken"] == taken) & (was["steady"] | ~on_time[feed])
        ended = self._end(feed[~goes_on])
        now = self._state[feed]
        first = np.fmin.reduceat(filed, starts)
        for name, values in (("lag", lag), ("since", heard), ("first", first), ("taken", taken)):
            now[name] = np.where(goes_on, now[name], values)
        now["last"] = np.fmax(now["last"], np.fmax.reduceat(filed, starts))
        now["arrivals"] += 1
        passed_s = heard - now["since"]
        now["steady"] |= (
            (passed_s >= _STEADY_FOR_S)
            & (now["arrivals"] >= _STEADY_ARRIVALS)
            & (np.abs(lag - now["lag"]) <= 1 + _DRIFT * passed_s)
        )
        now["untold"] = now["steady"]
        self._state[feed] = now
        return ended

    def _end(self, feeds: Ints) -> list[Offset]:
        ended = list(self._offsets(feeds[self._state["untold"][feeds]]))
        self._state[feeds] = 0
        return ended

    def due(self, now: float, everything: bool = False) -> list[Offset]:
        """Those that have grown. If a whole fleet is off they take turns, to spare the store."""
        feeds = np.flatnonzero(self._state["untold"])
        if not everything:
            feeds = feeds[np.argsort(self._state["told_at"][feeds])[:_TOLD_A_SECOND]]
        offsets = list(self._offsets(feeds))
        self._state["untold"][feeds], self._state["told_at"][feeds] = False, now
        return offsets

    def _offsets(self, feeds: Ints) -> Iterator[Offset]:
        for feed, each in zip(feeds.tolist(), self._state[feeds], strict=True):
            start, end = int(each["first"]), int(each["last"]) + 1
            yield Offset(feed, start, end, float(each["lag"]), not each["told_at"])
