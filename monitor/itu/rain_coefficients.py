"""ITU-R P.838-3: the attenuation of rain for each kilometre of path."""

import math
from typing import NamedTuple

from monitor.itu.ranges import require


class _Fit(NamedTuple):
    """A sum of bell curves and a line, over the logarithm of the frequency."""

    heights: tuple[float, ...]
    centres: tuple[float, ...]
    widths: tuple[float, ...]
    slope: float
    intercept: float

    def at(self, frequency_ghz: float) -> float:
        x = math.log10(frequency_ghz)
        bells = zip(self.heights, self.centres, self.widths, strict=True)
        return (
            sum(a * math.exp(-(((x - b) / c) ** 2)) for a, b, c in bells)
            + self.slope * x
            + self.intercept
        )


_LOG_K_HORIZONTAL = _Fit(
    (-5.33980, -0.35351, -0.23789, -0.94158),
    (-0.10008, 1.26970, 0.86036, 0.64552),
    (1.13098, 0.45400, 0.15354, 0.16817),
    -0.18961,
    0.71147,
)
_LOG_K_VERTICAL = _Fit(
    (-3.80595, -3.44965, -0.39902, 0.50167),
    (0.56934, -0.22911, 0.73042, 1.07319),
    (0.81061, 0.51059, 0.11899, 0.27195),
    -0.16398,
    0.63297,
)
_ALPHA_HORIZONTAL = _Fit(
    (-0.14318, 0.29591, 0.32177, -5.37610, 16.1721),
    (1.82442, 0.77564, 0.63773, -0.96230, -3.29980),
    (-0.55187, 0.19822, 0.13164, 1.47828, 3.43990),
    0.67849,
    -1.95537,
)
_ALPHA_VERTICAL = _Fit(
    (-0.07771, 0.56727, -0.20238, -48.2991, 48.5833),
    (2.33840, 0.95545, 1.14520, 0.791669, 0.791459),
    (-0.76284, 0.54039, 0.26809, 0.116226, 0.116479),
    -0.053739,
    0.83433,
)


def coefficients(
    frequency_ghz: float, elevation_deg: float, tilt_deg: float
) -> tuple[float, float]:
    """k and alpha. The tilt is 0 for horizontal, 45 for circular and 90 for vertical waves."""
    require("ITU-R P.838", "frequency_ghz", frequency_ghz, 1, 1000)
    weight = math.cos(math.radians(elevation_deg)) ** 2 * math.cos(math.radians(2 * tilt_deg))
    horizontal = 10 ** _LOG_K_HORIZONTAL.at(frequency_ghz) * (1 + weight) / 2
    vertical = 10 ** _LOG_K_VERTICAL.at(frequency_ghz) * (1 - weight) / 2
    k = horizontal + vertical
    alpha = horizontal * _ALPHA_HORIZONTAL.at(frequency_ghz) + vertical * _ALPHA_VERTICAL.at(
        frequency_ghz
    )
    return k, alpha / k


def specific_attenuation_db_per_km(
    rain_rate_mm_h: float, frequency_ghz: float, elevation_deg: float, tilt_deg: float
) -> float:
    k, alpha = coefficients(frequency_ghz, elevation_deg, tilt_deg)
    return k * math.pow(rain_rate_mm_h, alpha)
