"""The sampling interval that the samples themselves show, sample by sample.

A sample looks at the ten steps before it and the ten after. In a streak of like steps it takes
theirs. Elsewhere it takes the lower quartile, which holes and stray samples both leave alone.
"""

from typing import NamedTuple

import numpy as np

from monitor.accounting.steps import Bools, Ints, Table, ints, places_in, sliding, stretches

STEPS_AROUND = 10
_WIDTH = 2 * STEPS_AROUND + 1
# Scattered holes can make a few doubled steps in a row, but hardly a few that are much longer.
_LONG_STREAK, _SHORT_STREAK, _MUCH_LONGER = STEPS_AROUND, 5, 4
_IRREGULAR_SAMPLES = 3
_NONE = np.iinfo(np.int32).max


class Intervals(NamedTuple):
    seconds: Ints
    irregular: Bools  # most steps are too long to be bridged at that interval


def alike(one: Table, other: Table) -> Bools:
    """Whether two steps could be the same one, with jitter."""
    return np.asarray(2 * np.maximum(one, other) <= 3 * np.minimum(one, other))


def observed_intervals(steps: Ints) -> Intervals:
    """From each sample's step to the next, which is 0 for the last of a series."""
    seconds, irregular = np.ones(len(steps), dtype=np.int64), np.zeros(len(steps), dtype=bool)
    # It takes several long steps near each other to make a sample's interval more than 1.
    longer = np.flatnonzero(steps != 1)
    if (np.diff(longer, prepend=-1) > _WIDTH).all() or steps.max(initial=0) <= 1:
        return Intervals(seconds, irregular)
    steps = steps.astype(np.int32)
    long, short = _in_streak(steps, _LONG_STREAK), _in_streak(steps, _SHORT_STREAK)

    def around(how: np.ufunc, values: Table) -> Table:
        padded = np.concatenate([np.zeros(STEPS_AROUND, values.dtype), values])
        return sliding(how, padded, _WIDTH, 0)[: len(steps)]

    least = around(np.minimum, steps)
    constant = (least == around(np.maximum, steps)) & (least > 0)
    seconds[constant] = steps[constant]
    ones = np.cumsum(
        np.concatenate([np.zeros(STEPS_AROUND + 1), steps == 1, np.zeros(STEPS_AROUND)])
    )
    mostly_ones = (ones[_WIDTH:] - ones[:-_WIDTH] > 2 * _WIDTH // 3) & (least > 0)
    unclear = np.flatnonzero(~constant & (~mostly_ones | around(np.maximum, short & (steps > 1))))
    seconds[unclear], irregular[unclear] = _from_neighbours(steps, unclear, long, short)

    lasting = np.zeros(len(steps), dtype=bool)
    lasting[places_in(*stretches(irregular, np.roll(steps == 0, 1), _IRREGULAR_SAMPLES))] = True
    return Intervals(seconds, lasting)


def _in_streak(steps: Table, length: int) -> Bools:
    least, most = (sliding(how, steps, length, 0) for how in (np.minimum, np.maximum))
    begins = (least > 0) & alike(least, most)
    return sliding(np.maximum, begins[::-1], length, 0)[::-1]


def _from_neighbours(steps: Table, chosen: Ints, long: Bools, short: Bools) -> tuple[Ints, Bools]:
    series = np.cumsum(np.roll(steps == 0, 1), dtype=np.int32)
    near_steps, near_series = (
        np.lib.stride_tricks.sliding_window_view(np.pad(each, STEPS_AROUND), _WIDTH)[chosen]
        for each in (steps, series)
    )
    known = (near_steps > 0) & (near_series == series[chosen, None])
    ranked = np.sort(np.where(known, near_steps, _NONE), axis=1).astype(np.int64)
    count, rows = known.sum(axis=1), np.arange(len(chosen))
    usual = quartile = ranked[rows, count // 4]

    in_streak = np.zeros(len(chosen), dtype=bool)
    for place in (chosen - 1, chosen):  # a sample before a hole has only the streak behind it
        trusted = long[place] | (short[place] & (steps[place] >= _MUCH_LONGER * quartile))
        usual, in_streak = np.where(trusted, steps[place], usual), in_streak | trusted
    like = alike(ranked, usual[:, None])
    seconds = np.where(
        count > 0, ranked[rows, like.argmax(axis=1) + (like.sum(axis=1) - 1) // 2], 1
    )
    longish = ranked[rows, count * 3 // 5]
    return ints(seconds), ~in_streak & (count > 0) & (longish > np.maximum(2 * seconds, 3))


def stated_interval(interval_s: Ints, held_s: Ints) -> int:
    """The longest of some runs' intervals that was more than a passing accident of holes."""
    if not len(interval_s) or (interval_s == interval_s[0]).all():
        return int(interval_s[0]) if len(interval_s) else 1
    values, places = np.unique(interval_s, return_inverse=True)
    seconds = np.bincount(places, np.maximum(held_s, 0))
    for value in values[::-1]:
        like = seconds * alike(values, value)
        lasted = like.sum() >= 2 * STEPS_AROUND * value and value >= _MUCH_LONGER
        if lasted or like.sum() >= max(
            seconds.sum() / 100, min(seconds.sum() / 2, _SHORT_STREAK * value)
        ):
            return int(values[np.searchsorted(np.cumsum(like), like.sum() / 2)])
    return int(values[seconds.argmax()])
