"""ITU-R P.618: the rain attenuation exceeded for a share of an average year."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from monitor.itu.rain_coefficients import specific_attenuation_db_per_km
from monitor.itu.ranges import OutOfRangeError, crossing, require

LEAST_PERCENT, MOST_PERCENT = 0.001, 5.0
_MODEL = "ITU-R P.618"
_EARTH_RADIUS_KM = 8500  # effective


@dataclass(frozen=True)
class RainPath:
    latitude_deg: float
    elevation_deg: float
    frequency_ghz: float
    rain_rate_mm_h: float  # exceeded for 0.01 % of the year
    rain_height_km: float
    altitude_km: float = 0
    tilt_deg: float = 45

    def __post_init__(self) -> None:
        require(_MODEL, "latitude_deg", self.latitude_deg, -90, 90)
        require(_MODEL, "elevation_deg", self.elevation_deg, 0.1, 90)
        require(_MODEL, "frequency_ghz", self.frequency_ghz, 1, 55)
        require(_MODEL, "rain_rate_mm_h", self.rain_rate_mm_h, 0, 300)
        require(_MODEL, "rain_height_km", self.rain_height_km, 0, 8)
        require(_MODEL, "altitude_km", self.altitude_km, -0.5, 9)
        require(_MODEL, "tilt_deg", self.tilt_deg, -180, 180)


def attenuation_db(path: RainPath, percent: float) -> float:
    require(_MODEL, "a percentage of the year", percent, LEAST_PERCENT, MOST_PERCENT)
    return math.exp(_log_curve(path)(math.log(percent)))


@lru_cache(maxsize=64)
def _log_curve(path: RainPath) -> Callable[[float], float]:
    """The logarithm of the attenuation, from that of the percentage."""
    reference_db, sine = _reference_db(path), math.sin(math.radians(path.elevation_deg))
    if reference_db == 0:
        return lambda _: -math.inf
    beta = 0.0
    if abs(path.latitude_deg) < 36:
        beta = 0.005 * (36 - abs(path.latitude_deg))
        beta += 1.8 - 4.25 * sine if path.elevation_deg < 25 else 0
    log_reference, log_usual = math.log(reference_db), math.log(0.01)

    def curve(log_percent: float) -> float:
        exponent = 0.655 + 0.033 * log_percent - 0.045 * log_reference
        if beta and log_percent < 0:
            exponent -= beta * (1 - math.exp(log_percent)) * sine
        return log_reference - exponent * (log_percent - log_usual)

    return curve


def percent_exceeded(path: RainPath, depth_db: float) -> float:
    """The share of the year in which rain attenuates by more than this."""
    curve, bounds = _log_curve(path), (math.log(LEAST_PERCENT), math.log(MOST_PERCENT))
    deepest, shallowest = math.exp(curve(bounds[0])), math.exp(curve(bounds[1]))
    if depth_db > deepest:
        raise OutOfRangeError(
            f"rain exceeds {depth_db:g} dB for less than {LEAST_PERCENT} % of the year "
            f"({deepest:.2f} dB), which is where {_MODEL} ends"
        )
    if depth_db < shallowest:
        raise OutOfRangeError(
            f"rain exceeds {depth_db:g} dB for more than {MOST_PERCENT:g} % of the year "
            f"({shallowest:.2f} dB), which is where {_MODEL} ends"
        )
    return math.exp(crossing(curve, math.log(depth_db), *bounds)) if depth_db else LEAST_PERCENT


def _reference_db(path: RainPath) -> float:
    """The attenuation exceeded for 0.01 % of the year."""
    height_km, frequency = path.rain_height_km - path.altitude_km, path.frequency_ghz
    if height_km <= 0 or path.rain_rate_mm_h == 0:
        return 0.0
    elevation = math.radians(path.elevation_deg)
    sine, cosine = math.sin(elevation), math.cos(elevation)
    slant_km = height_km / sine
    if path.elevation_deg < 5:
        slant_km = 2 * height_km / (math.sqrt(sine**2 + 2 * height_km / _EARTH_RADIUS_KM) + sine)
    ground_km = slant_km * cosine
    db_per_km = specific_attenuation_db_per_km(
        path.rain_rate_mm_h, frequency, path.elevation_deg, path.tilt_deg
    )

    cell_km = ground_km / (
        1
        + 0.78 * math.sqrt(ground_km * db_per_km / frequency)
        - 0.38 * (1 - math.exp(-2 * ground_km))
    )
    leaves_by_the_side = math.atan2(height_km, cell_km) > elevation
    wet_km = cell_km / cosine if leaves_by_the_side else height_km / sine
    tropicality = max(36 - abs(path.latitude_deg), 0)
    steepness = 1 - math.exp(-path.elevation_deg / (1 + tropicality))
    vertical = 1 + math.sqrt(sine) * (
        31 * steepness * math.sqrt(wet_km * db_per_km) / frequency**2 - 0.45
    )
    return db_per_km * wet_km / vertical
