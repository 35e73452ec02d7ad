"""ITU-R S.1525: when the sun passes through a station's beam.

These are geometric windows. Whether the link is lost in one depends on its margin.
"""

import math
from datetime import UTC, datetime
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from monitor.itu.geometry import towards_satellite
from monitor.itu.ranges import require

Floats = NDArray[np.float64]

_SUN_DIAMETER_DEG = 0.48
_DAY_S = 86_400
_NOON_2000_S = 946_728_000
_DEGREES_A_SECOND = 360 / _DAY_S


class Transit(NamedTuple):
    """Unix seconds."""

    start: int
    peak: int
    end: int
    closest_deg: float


def beamwidth_deg(dish_m: float, frequency_ghz: float) -> float:
    return 70 * 0.299792458 / frequency_ghz / dish_m


def window_width_deg(dish_m: float, frequency_ghz: float) -> float:
    width = beamwidth_deg(dish_m, frequency_ghz)
    require("the sun transit model", "a beamwidth in degrees", width, 0, 20)
    return width + _SUN_DIAMETER_DEG


def reach_width_deg(dish_m: float, frequency_ghz: float) -> float:
    """Within a whole beamwidth of the boresight, the sun's noise can already take a link down."""
    return 2 * beamwidth_deg(dish_m, frequency_ghz) + _SUN_DIAMETER_DEG


def sun_position_deg(unix_s: Floats) -> tuple[Floats, Floats]:
    """The latitude and east longitude under the sun, by the usual almanac formula."""
    days = (unix_s - _NOON_2000_S) / _DAY_S
    anomaly = np.radians(357.528 + 0.9856003 * days)
    along = np.radians(
        280.460 + 0.9856474 * days + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly)
    )
    tilt = np.radians(23.439 - 4e-7 * days)
    ascension = np.degrees(np.arctan2(np.cos(tilt) * np.sin(along), np.cos(along)))
    return np.degrees(
        np.arcsin(np.sin(tilt) * np.sin(along))
    ), ascension - 280.46061837 - 360.98564736629 * days


@lru_cache(maxsize=2**16)
def transits_in(
    year: int,
    latitude_deg: float,
    longitude_deg: float,
    satellite_longitude_deg: float,
    width_deg: float,
) -> tuple[Transit, ...]:
    x, y, z = towards_satellite(latitude_deg, longitude_deg, satellite_longitude_deg)
    beam_latitude, beam_longitude = math.asin(z), math.degrees(math.atan2(y, x))
    first, last = (datetime(each, 1, 1, tzinfo=UTC).timestamp() for each in (year, year + 1))
    peak = np.arange(first, last, _DAY_S) + (180 - beam_longitude) % 360 / _DEGREES_A_SECOND
    for _ in range(2):
        sun_latitude, sun_longitude = sun_position_deg(peak)
        peak += ((sun_longitude - beam_longitude + 180) % 360 - 180) / _DEGREES_A_SECOND
    closest = np.abs(sun_latitude - math.degrees(beam_latitude))
    passes = closest < width_deg / 2
    declination = np.radians(sun_latitude[passes])
    cosine = (math.cos(math.radians(width_deg / 2)) - np.sin(declination) * z) / (
        np.cos(declination) * math.cos(beam_latitude)
    )
    half_s = np.degrees(np.arccos(np.minimum(cosine, 1))) / _DEGREES_A_SECOND
    return tuple(
        Transit(math.floor(middle - half), round(middle), math.ceil(middle + half), offset)
        for middle, half, offset in zip(
            peak[passes].tolist(), half_s.tolist(), closest[passes].tolist(), strict=True
        )
    )


@lru_cache(maxsize=256)
def _sun_latitudes_deg(first_day: int, last_day: int) -> tuple[float, float]:
    """The lowest and the highest."""
    days = np.arange(first_day - 1, min(last_day, first_day + 366) + 3, dtype=float)
    latitudes, _ = sun_position_deg(days * _DAY_S)
    return float(latitudes.min()), float(latitudes.max())


def transits(
    start: int, end: int, geometry: tuple[float, float, float], width_deg: float
) -> list[Transit]:
    """Those that touch a time. `geometry` is latitude, longitude and the satellite's longitude."""
    beam_latitude = math.degrees(math.asin(towards_satellite(*geometry)[2]))
    lowest, highest = _sun_latitudes_deg(start // _DAY_S, end // _DAY_S)
    if not lowest - width_deg / 2 <= beam_latitude <= highest + width_deg / 2:
        return []
    first, last = (datetime.fromtimestamp(max(second, 0), UTC).year for second in (start, end))
    found = (
        each for year in range(first, last + 1) for each in transits_in(year, *geometry, width_deg)
    )
    return [each for each in found if each.start < end and each.end > start]
