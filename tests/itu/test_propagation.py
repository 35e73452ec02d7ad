import csv
import math

import numpy as np
import pytest
from pytest import approx

from monitor.itu.fade_duration import long_fades
from monitor.itu.rain_attenuation import RainPath, attenuation_db, percent_exceeded
from monitor.itu.rain_coefficients import coefficients, specific_attenuation_db_per_km
from monitor.itu.rain_outlook import outlook
from monitor.itu.rain_series import RainSeries
from monitor.itu.ranges import OutOfRangeError
from monitor.itu.worst_month import annual_percent, worst_month_percent
from tests.support.processes import outside_data

PATH = RainPath(50, 30, 12, 40, 3)


def validation(name, count):
    """ITU-R Study Group 3's examples, as the ITU-Rpy project has them."""
    with outside_data("vectors", name).open(encoding="latin-1") as file:
        rows = [row for row in list(csv.DictReader(file))[1:] if any(row.values())]
    assert len(rows) == count
    return [{name.strip(): float(value) for name, value in row.items() if value} for row in rows]


def test_p838_validation_examples():
    for row in validation("ITURP838-3_rain_specific_attenuation.csv", 64):
        path = row["f"], row["el"], row["tau"]
        assert coefficients(*path) == approx((row["k"], row["alpha"]), rel=1e-6)
        assert specific_attenuation_db_per_km(row["R"], *path) == approx(row["gamma_r"], rel=1e-6)


def test_p618_validation_examples():
    for row in validation("ITURP618-13_A_rain.csv", 64):
        height = row["hs"] + row["Ls"] * math.sin(math.radians(row["el"]))
        path = RainPath(row["lat"], row["el"], row["f"], row["R001"], height, row["hs"], row["tau"])
        assert attenuation_db(path, row["p"]) == approx(row["A_rain"], rel=1e-6)


def test_p1623_validation_examples():
    for row in validation("ITURP1623-1_fade_duration_params.csv", 11) + validation(
        "ITURP1623-1_number_of_fades.csv", 89
    ):
        long = long_fades(row["f"], row["el"], row["A"], row["D"])
        found = {
            "P": long.probability,
            "F": long.share_of_time,
            "N": long.per_fade_second * row["T_tot"],
            "T": long.share_of_time * row["T_tot"],
        }
        for name in found.keys() & row.keys():
            assert found[name] == approx(row[name], rel=1e-6)


def test_s579s_quarter_of_3_db_fades_last_a_minute():
    assert long_fades(11, 30, 3, 60).probability == approx(0.25, abs=0.01)


def test_attenuation_and_its_share_of_the_year_are_inverses():
    assert [percent_exceeded(PATH, attenuation_db(PATH, p)) for p in (0.002, 0.04, 3)] == approx(
        [0.002, 0.04, 3]
    )


def test_a_low_path_follows_the_earths_curve_without_a_leap():
    below, above = (
        attenuation_db(RainPath(50, elevation, 12, 40, 3), 0.01) for elevation in (4.999, 5)
    )
    assert 0.98 * above < below < above


@pytest.mark.parametrize(
    "beyond",
    [
        lambda: long_fades(4, 30, 3, 10),
        lambda: long_fades(12, 70, 3, 10),
        lambda: long_fades(12, 30, 3, 0.5),
        lambda: attenuation_db(PATH, 10),
        lambda: percent_exceeded(PATH, 60),
        lambda: RainPath(50, 30, 60, 40, 3),
    ],
)
def test_no_model_extrapolates(beyond):
    with pytest.raises(OutOfRangeError, match=r"ITU-R P\."):
        beyond()


def test_in_c_band_the_outlook_gives_no_count_of_outages_and_says_why():
    found = outlook(RainPath(5, 40, 6, 110, 5), 1)
    assert (found.outages_per_year, found.unavailability_percent) == (
        None,
        found.margin_exceeded_percent,
    )
    assert "P.1623 holds for frequency_ghz from 10" in found.limits[0]


@pytest.mark.parametrize(
    ("year", "month"), [(0.04, 0.1732), (0.0472, 0.2), (1e-6, 12e-6), (10, 24.707), (100, 100)]
)
def test_p841(year, month):
    assert worst_month_percent(year) == approx(month, rel=1e-3)
    assert annual_percent(month) == approx(year, rel=1e-3)


def test_the_rain_series_has_p618s_statistics():
    # Many short series hold far more independent weather than one long one.
    random = np.random.default_rng(1853)
    depths = np.concatenate([RainSeries(PATH, 5, random).take(2000)[::500] for _ in range(12_000)])
    assert 100 * (depths > 0).mean() == approx(5, rel=0.15)
    for percent in (1, 0.3, 0.1):
        # P.1853 fits a log-normal law to P.618's curve, so it is near it and not on it.
        assert np.percentile(depths, 100 - percent) == approx(
            attenuation_db(PATH, percent), rel=0.35
        )
