"""ITU-R P.1623-1: how long fades last, and how many there are."""

import math
from dataclasses import dataclass

from monitor.itu.ranges import require

_MODEL = "ITU-R P.1623"


@dataclass(frozen=True)
class LongFades:
    """Of the fades beyond a threshold, those that last longer than some duration."""

    probability: float  # their share of all fades of a second or more
    share_of_time: float
    per_fade_second: float  # how many there are for each second spent beyond the threshold


def long_fades(
    frequency_ghz: float, elevation_deg: float, threshold_db: float, duration_s: float
) -> LongFades:
    require(_MODEL, "frequency_ghz", frequency_ghz, 10, 50)
    require(_MODEL, "elevation_deg", elevation_deg, 5, 60)
    require(_MODEL, "threshold_db", threshold_db, 0.1, 100)
    require(_MODEL, "duration_s", duration_s, 1, 10**7)
    # Short fades follow a power law, and long ones a log-normal law.
    time_median_s = 80 * elevation_deg**-0.4 * frequency_ghz**1.4 * threshold_db**-0.39
    spread = 1.85 * frequency_ghz**-0.05 * threshold_db**-0.027
    power = 0.055 * frequency_ghz**0.65 * threshold_db**-0.003
    count_median_s = time_median_s * math.exp(-(spread**2))
    boundary_s = time_median_s * math.exp(
        (0.885 * power - 0.814) * spread**2
        + (-1.05 * power**2 + 2.23 * power - 1.61) * spread
        - 0.39
    )

    def tail(seconds: float, median_s: float) -> float:
        return math.erfc(math.log(seconds / median_s) / spread / math.sqrt(2)) / 2

    time_tail, count_tail = tail(boundary_s, time_median_s), tail(boundary_s, count_median_s)
    long_to_short = (
        math.sqrt(time_median_s * count_median_s)
        * (1 - power)
        * time_tail
        / (boundary_s * power * count_tail)
    )
    short_share = 1 / (1 + long_to_short)
    if duration_s <= boundary_s:
        probability = duration_s**-power
        share = 1 - short_share * (duration_s / boundary_s) ** (1 - power)
    else:
        probability = boundary_s**-power * tail(duration_s, count_median_s) / count_tail
        share = (1 - short_share) * tail(duration_s, time_median_s) / time_tail
    all_per_second = short_share * (1 - power) / (power * boundary_s ** (1 - power))
    return LongFades(probability, share, all_per_second * probability)
