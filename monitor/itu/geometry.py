"""Where a geostationary satellite stands in a station's sky."""

import math
from functools import lru_cache

Vector = tuple[float, float, float]

_ORBIT_KM = 42_164.0
_EQUATOR_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.694380e-3  # WGS 84


def _upwards(latitude_deg: float, longitude_deg: float) -> Vector:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    return (
        math.cos(latitude) * math.cos(longitude),
        math.cos(latitude) * math.sin(longitude),
        math.sin(latitude),
    )


@lru_cache(maxsize=2**16)
def towards_satellite(
    latitude_deg: float, longitude_deg: float, satellite_longitude_deg: float
) -> Vector:
    """A unit vector that turns with the Earth: x to longitude 0, z to the north."""
    up = _upwards(latitude_deg, longitude_deg)
    radius_km = _EQUATOR_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    station = radius_km * up[0], radius_km * up[1], radius_km * up[2] * (1 - _ECCENTRICITY_SQUARED)
    x, y, z = (
        _ORBIT_KM * a - b
        for a, b in zip(_upwards(0, satellite_longitude_deg), station, strict=True)
    )
    length = math.hypot(x, y, z)
    return x / length, y / length, z / length


def elevation_deg(
    latitude_deg: float, longitude_deg: float, satellite_longitude_deg: float
) -> float:
    line = towards_satellite(latitude_deg, longitude_deg, satellite_longitude_deg)
    return math.degrees(
        math.asin(min(1, sum(map(float.__mul__, line, _upwards(latitude_deg, longitude_deg)))))
    )
