"""An automatic clear-sky reference, from a stream's own earlier days.

A day's level is the median of its quarter hours' means. A day's reference is the upper decile of the
levels of the 30 sampled days before it; the first three days also count their own. A fade must
therefore fill nine in ten of those days to pull the reference down, and the order of arrival plays
no part.
"""

from collections.abc import Mapping

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.bins import mean_readings
from monitor.accounting.steps import DAY_S, QUARTER_S, SECOND_BITS, Table, firsts, second_of

DAYS_REMEMBERED = 30
_DAYS_TO_LEARN = 3  # the first may be only a few rainy minutes


def daily_levels(bins: Table, schedule: RuleSchedule) -> dict[int, float]:
    """By the key at which each UTC day starts."""
    automatic = np.broadcast_to(schedule.at(bins["start"])["finds_clear_sky"] == 1, len(bins))
    quarters, means = mean_readings(bins.compress(automatic), QUARTER_S)
    days = quarters - second_of(quarters) % DAY_S
    starts = np.flatnonzero(firsts(days))
    medians = (round(float(np.median(each)), 1) for each in np.split(means, starts)[1:])
    return dict(zip(days[starts].tolist(), medians, strict=True))


def references(levels: Mapping[int, float]) -> dict[int, float]:
    found = {}
    earlier: dict[int, list[float]] = {}
    for day, level in sorted(levels.items()):
        before = earlier.setdefault(day >> SECOND_BITS, [])
        own = [level] if len(before) < _DAYS_TO_LEARN else []
        recent = sorted(before[-DAYS_REMEMBERED:] + own, reverse=True)
        found[day] = recent[(len(recent) - 1) // 10]
        before.append(level)
    return found
