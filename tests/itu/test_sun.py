"""The geometry against PyEphem, which shares nothing with it."""

import math
from datetime import UTC, datetime

import ephem
import numpy as np
import pytest
from pytest import approx

from monitor.itu.geometry import elevation_deg
from monitor.itu.sun_transit import beamwidth_deg, transits, window_width_deg
from tests.support.samples import at

STATIONS = [
    (60.4, 5.3, -0.8),
    (-33.9, 151.2, 166),
    (1.35, 103.8, 88),
    (25.8, 279.8, -125),
    (-17.8, 178.0, -150),
]


def observed(latitude, longitude, second):
    station = ephem.Observer()
    station.lat, station.lon, station.pressure = str(latitude), str(longitude), 0
    station.date = datetime.fromtimestamp(second, UTC)
    return station


def look_angles(latitude, longitude, satellite):
    """Azimuth and elevation in the station's own east, north and up."""
    lat, apart = math.radians(latitude), math.radians(satellite - longitude)
    reduced = math.atan(6356.752 / 6378.137 * math.tan(lat))
    outward, north = (
        42_164 * math.cos(apart) - 6378.137 * math.cos(reduced),
        -6356.752 * math.sin(reduced),
    )
    east = 42_164 * math.sin(apart)
    up, ahead = (
        outward * math.cos(lat) + north * math.sin(lat),
        north * math.cos(lat) - outward * math.sin(lat),
    )
    return math.atan2(east, ahead), math.atan2(up, math.hypot(east, ahead))


def degrees_off_beam(station, second):
    sun = ephem.Sun(observed(*station[:2], second))
    return math.degrees(ephem.separation((sun.az, sun.alt), look_angles(*station)))


@pytest.mark.parametrize("station", STATIONS)
@pytest.mark.parametrize("year", [2021, 2027, 2038])
def test_windows_are_when_the_sun_is_in_the_beam(station, year):
    assert elevation_deg(*station) == approx(math.degrees(look_angles(*station)[1]), abs=1e-3)
    width = window_width_deg(2.4, 11.7)
    found = transits(at(f"{year}-01-01T00:00Z"), at(f"{year + 1}-01-01T00:00Z"), station, width)
    assert 5 <= len(found) <= 8
    for transit in found:
        assert [
            degrees_off_beam(station, second) for second in (transit.start, transit.end)
        ] == approx([width / 2] * 2, abs=0.02)
        assert degrees_off_beam(station, transit.peak) == approx(transit.closest_deg, abs=0.02)
        for day in (transit.peak - 86_400, transit.peak + 86_400):
            if not any(abs(other.peak - day) < 600 for other in found):
                assert (
                    min(degrees_off_beam(station, day + n) for n in range(-60, 60, 5))
                    > width / 2 - 0.02
                )


def test_s1525s_example_of_11_m_at_11_ghz():
    assert beamwidth_deg(11, 11) == approx(0.17, abs=0.005)
    found = transits(
        at("2020-01-01T00:00Z"), at("2040-01-01T00:00Z"), STATIONS[0], window_width_deg(11, 11)
    )
    minutes = np.array([each.end - each.start for each in found]) / 60
    assert 1 < len(found) / 40 < 2
    assert (minutes.max(), minutes.sum() / 40) == approx((2.5, 3.5), rel=0.1)
