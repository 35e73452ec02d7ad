"""What a link's recorded seconds would have come to with another fade margin."""

import numpy as np

from monitor.accounting.seconds.grades import clamp, on_entering
from monitor.accounting.seconds.levels import (
    ANY_MARGIN,
    DEPTH_STEP_DB,
    FADE_THRESHOLDS_DB,
    WIDEST_MARGIN_DB,
    grade_of_margin,
)
from monitor.accounting.steps import Floats, Ints, Meter, Steps, firsts, ints, key, stream_of
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.totals.statistics import Statistics


class WhatIf:
    """With margin M, a second is severe if its attenuation is M or more, or if it was severe and no
    fade accounts for that. Equipment and sun outages are left out.
    """

    def __init__(self, statistics: Statistics, kinds: Steps, filled: Steps) -> None:
        """`filled` are the seconds without a sample that count as severe, whatever the margin."""
        bins, grades = statistics.bins, statistics.summary.grades
        self._bin_starts, self._deepest = np.ascontiguousarray(bins["start"]), bins["deepest"]
        owner = np.searchsorted(self._bin_starts, grades["start"])
        bounds = np.ascontiguousarray(bins["low"]), np.ascontiguousarray(bins["high"])
        state, _ = on_entering(*bounds, firsts(stream_of(self._bin_starts)))
        counted = np.isin(statistics.roles[owner], (Kind.GOOD, Kind.PROPAGATION))
        self._starts, self._seconds = grades["start"][counted], grades["seconds"][counted]
        self._grades = clamp(state[owner], grades["low"], grades["high"])[counted]
        weather = kinds.recoded(np.isin(kinds.values, (Kind.PROPAGATION, Kind.UNATTRIBUTED)))
        self._filled = Meter(*weather.within(filled).where())

    def margins_db(self, stream: int, present_db: float) -> Floats:
        """Those worth trying; none if the stream never faded."""
        own = self._deepest[slice(*np.searchsorted(self._bin_starts, key([stream, stream + 1])))]
        if not own.any():
            return np.zeros(0)
        deepest = max(float(own.max()) * DEPTH_STEP_DB, present_db) + DEPTH_STEP_DB
        least, most = FADE_THRESHOLDS_DB[0], min(deepest, WIDEST_MARGIN_DB)
        steps = np.arange(least, most + 0.1, DEPTH_STEP_DB, dtype=float)
        return np.union1d(steps, min(max(present_db, least), most))

    def unavailable_seconds(self, margins_db: Floats, low: Ints, high: Ints) -> Ints:
        """A row for each margin, a column for each period."""
        first, stop = np.searchsorted(self._starts, [low, high]).tolist()
        seconds = ints(
            [
                np.bincount(self._grades[a:b], self._seconds[a:b], ANY_MARGIN + 1)
                for a, b in zip(first, stop, strict=True)
            ]
        )
        at_least = np.cumsum(seconds[:, ::-1], axis=1)[:, ::-1]
        return ints(at_least[:, grade_of_margin(margins_db)].T + self._filled.between(low, high))
