"""ITU-R S.1432-1: how much steady interference a satellite path below 30 GHz may take."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

from monitor.itu.ranges import require

Origin = Literal["satellite", "co-primary", "other"]

MASK = {-12.0: 100.0, -10.0: 20.0, -2.4: 0.03, 0.0: 0.005}
"""For interference from the fixed service: an I/N, and the percentage of a month it may be exceeded."""


@dataclass(frozen=True)
class Share:
    """As percentages of clear-sky system noise."""

    origin: str
    used_percent: float
    allowed_percent: float

    @property
    def exceeded(self) -> bool:
        return round(self.used_percent, 9) > self.allowed_percent


def noise_percent(i_over_n_db: float) -> float:
    require("the interference model", "i_over_n_db", i_over_n_db, -100, 100)
    return 100 * math.pow(10, i_over_n_db / 10)


def margin_loss_db(percent_of_noise: float) -> float:
    return 10 * math.log10(1 + percent_of_noise / 100)


def allowances_percent(frequency_reuse: bool) -> dict[Origin, float]:
    return {"satellite": 20 if frequency_reuse else 25, "co-primary": 6, "other": 1}


def budget(interferers: Iterable[tuple[Origin, float]], frequency_reuse: bool) -> list[Share]:
    """From each interferer's origin and I/N in dB. The last share is the total."""
    allowed = allowances_percent(frequency_reuse)
    used = dict.fromkeys(allowed, 0.0)
    for origin, i_over_n_db in interferers:
        used[origin] += noise_percent(i_over_n_db)
    shares = [Share(origin, used[origin], allowed[origin]) for origin in allowed]
    return [*shares, Share("total", sum(used.values()), sum(allowed.values()))]
