"""What a link's recorded seconds would have come to with another fade margin."""

import numpy as np

from monitor.accounting.seconds.levels import DEPTH_STEP_DB, FADE_THRESHOLDS_DB, depth_db
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Floats, Ints, Meter, Steps, ints, key, second_of
from monitor.accounting.timeline.ten_second_rule import apply_rule
from monitor.accounting.timeline.timeline import Kind

WIDEST_MARGIN_DB = 63  # runs do not tell deeper fades apart
_EARLY_FAILURE_DB = 1  # how far short of its margin a modem may give up and still blame the fade
_OUTSIDE, _NO_DATA, _NEVER_SEVERE = range(3)


class WhatIf:
    """With margin M, a second is severe if its attenuation is M or more, or if it was severe and no
    fade accounts for that. The ten-second rule is then run anew, once for each margin.
    """

    def __init__(self, covered: Steps, timeline: Steps, present_margin_db: float) -> None:
        """Both are of one stream; the timeline is the one after operators' entries."""
        deepest = max(float(depth_db(covered.values).max()), present_margin_db) + DEPTH_STEP_DB
        least, most = FADE_THRESHOLDS_DB[0], min(deepest, WIDEST_MARGIN_DB)
        steps = np.arange(least, most + 0.1, DEPTH_STEP_DB, dtype=float)
        self.margins_db: Floats = np.union1d(steps, np.clip(present_margin_db, least, most))
        self._present_db = present_margin_db
        kinds = timeline.values
        not_weather = timeline.recoded((kinds == Kind.EQUIPMENT) | (kinds == Kind.SUN))
        counted = timeline.recoded((kinds >= Kind.CLEAR) & (kinds <= Kind.UNATTRIBUTED))
        needs = covered.combine(not_weather, self._margins_too_small)

        # Each margin becomes a stream of its own.
        places = np.arange(len(self.margins_db))[:, None]
        grade = needs.values[1:]
        codes = np.select(
            [grade == _OUTSIDE, grade == _NO_DATA, grade - _NEVER_SEVERE > places],
            [0, Mark.FAULT, Mark.JUDGED | Mark.FADE_MARGIN],  # any mark without JUDGED is no data
            Mark.JUDGED,
        )
        ruling = apply_rule(
            Steps.of(key(places, second_of(needs.edges[1:])).ravel(), codes.ravel())
        )
        start, end = (key(places, second_of(bound)).ravel() for bound in counted.where())
        self._down = Meter(
            *Steps.ranges(ruling.start, ruling.end).within(Steps.ranges(start, end)).where()
        )

    def _margins_too_small(self, codes: Ints, not_weather: Ints) -> Ints:
        by_fade = (codes & Mark.FADED != 0) & (codes & Mark.FAULT == 0) & (not_weather == 0)
        severe, failed, depth = (
            codes & SEVERE != 0,
            codes & SEVERE & ~Mark.FADE_MARGIN != 0,
            depth_db(codes),
        )
        at_margin = depth + DEPTH_STEP_DB + failed * _EARLY_FAILURE_DB > self._present_db
        depth = np.where(severe & at_margin, np.maximum(depth, self._present_db), depth)
        too_small = np.searchsorted(self.margins_db, depth, side="right")
        too_small[(severe & ~by_fade) | (failed & ~at_margin)] = len(self.margins_db)
        return ints(
            np.select(
                [codes == 0, codes & Mark.JUDGED == 0],
                [_OUTSIDE, _NO_DATA],
                _NEVER_SEVERE + too_small,
            )
        )

    def unavailable_seconds(self, start: Ints, end: Ints) -> Ints:
        """A row for each margin, a column for each period. Equipment and sun outages are left out."""
        places = np.arange(len(self.margins_db))[:, None]
        return self._down.between(key(places, start), key(places, end))
