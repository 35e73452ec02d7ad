"""ITU-R P.1853-2: a second-by-second series of rain attenuation with P.618's statistics."""

import math
from functools import cache
from statistics import NormalDist

import numpy as np
from numpy.typing import NDArray

from monitor.itu.rain_attenuation import RainPath, attenuation_db
from monitor.itu.ranges import require

Floats = NDArray[np.float64]

_RATES_PER_S = (9.0186e-4, 5.0990e-5)
_WEIGHTS = (0.3746, 0.7738)
_FIT_PERCENTS = (0.01, 0.02, 0.03, 0.05, 0.1, 0.2, 0.3, 0.5, 1, 2, 3, 5)
_BLOCK_S = 8192  # short enough that the filters' closed form keeps its precision
_DECAY = [np.exp(-rate * np.arange(1, _BLOCK_S + 1)) for rate in _RATES_PER_S]
_NORMAL = NormalDist()


def _deviate(tail: float) -> float:
    return -_NORMAL.inv_cdf(tail)


@cache
def _depths(path: RainPath, rain_percent: float) -> tuple[Floats, Floats]:
    """Attenuation against the Gaussian process, from where rain begins."""
    require("ITU-R P.1853", "rain_percent", rain_percent, 0.1, 50)
    process = _deviate(rain_percent / 100) + np.geomspace(1e-6, 5, 600)
    percents = [percent for percent in _FIT_PERCENTS if percent < rain_percent]
    depths = [attenuation_db(path, percent) for percent in percents]
    if not all(depths):
        return process, np.zeros(len(process))
    spread, mean = np.polyfit([_deviate(p / rain_percent) for p in percents], np.log(depths), 1)
    in_rain = [_deviate(100 * _NORMAL.cdf(-value) / rain_percent) for value in process]
    return process, np.exp(mean + spread * np.array(in_rain))


class RainSeries:
    """`rain_percent` is the share of the year with rain on the path."""

    def __init__(self, path: RainPath, rain_percent: float, random: np.random.Generator) -> None:
        self._depths, self._random = _depths(path, rain_percent), random
        # Starting from the filters' joint steady state saves the Recommendation's long warm-up.
        shared = 2 * math.sqrt(math.prod(_RATES_PER_S)) / sum(_RATES_PER_S)
        first, other = random.standard_normal(2)
        self._filters = [first, shared * first + math.sqrt(1 - shared**2) * other]

    def take(self, seconds: int) -> Floats:
        process = np.zeros(seconds)
        for start in range(0, seconds, _BLOCK_S):
            block = process[start : start + _BLOCK_S]
            noise = self._random.standard_normal(len(block))
            for number, (decay, weight) in enumerate(zip(_DECAY, _WEIGHTS, strict=True)):
                gain, fading = math.sqrt(1 - decay[0] ** 2), decay[: len(block)]
                filtered = fading * (self._filters[number] + gain * np.cumsum(noise / fading))
                self._filters[number] = filtered[-1]
                block += weight * filtered
        raining = np.flatnonzero(process > self._depths[0][0])
        depth_db = np.zeros(seconds)
        depth_db[raining] = np.interp(process[raining], *self._depths)
        return depth_db
