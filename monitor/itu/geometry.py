"""Where a geostationary satellite stands in a station's sky."""

import math

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

_ORBIT_KM = 42_164.0
_EQUATOR_KM = 6378.137
_ECCENTRICITY_SQUARED = 6.694380e-3  # WGS 84


def _upwards(latitude_deg: float, longitude_deg: float) -> Vector:
    latitude, longitude = math.radians(latitude_deg), math.radians(longitude_deg)
    return np.array(
        [
            math.cos(latitude) * math.cos(longitude),
            math.cos(latitude) * math.sin(longitude),
            math.sin(latitude),
        ]
    )


def towards_satellite(
    latitude_deg: float, longitude_deg: float, satellite_longitude_deg: float
) -> Vector:
    """A unit vector that turns with the Earth: x to longitude 0, z to the north."""
    up = _upwards(latitude_deg, longitude_deg)
    radius_km = _EQUATOR_KM / math.sqrt(1 - _ECCENTRICITY_SQUARED * up[2] ** 2)
    station = radius_km * up * [1, 1, 1 - _ECCENTRICITY_SQUARED]
    line: Vector = _ORBIT_KM * _upwards(0, satellite_longitude_deg) - station
    return line / math.hypot(*line)


def elevation_deg(
    latitude_deg: float, longitude_deg: float, satellite_longitude_deg: float
) -> float:
    line = towards_satellite(latitude_deg, longitude_deg, satellite_longitude_deg)
    return math.degrees(math.asin(min(1, float(line @ _upwards(latitude_deg, longitude_deg)))))
