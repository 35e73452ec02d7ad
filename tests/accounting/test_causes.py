"""A cause belongs to a second, and must be enough to explain it."""

from pathlib import Path

import pytest

from tests.support.commands import only
from tests.support.reports import stream
from tests.support.samples import MARCH

CASES = Path(__file__).parent / "cases"
SUN = CASES / "sun-large-dish.csv.gz", "--config", CASES / "sun-large-dish.toml"


def causes(figures):
    return {k: v for k, v in figures["total"]["unavailable_seconds_by_cause"].items() if v}


def weather(*stretches, field="attenuation_db"):
    """Each stretch is its seconds, whether there is lock, and the reading."""
    seconds = [(lock, reading) for length, lock, reading in stretches for _ in range(length)]
    return [
        {"time": MARCH + n, "link": "hub", "lock": lock, field: reading}
        for n, (lock, reading) in enumerate(seconds)
    ]


def test_a_modem_that_hangs_after_a_shower_is_not_forgiven_as_rain():
    figures = only(CASES / "hung-after-rain.csv.gz", "--set", "fade_margin_db=8")
    assert causes(figures) == {"propagation": 223, "equipment": 6977}
    (outage,) = figures["outages"]
    assert outage["cause"] == "equipment"


def test_drizzle_does_not_explain_the_loss_of_a_large_margin():
    figures = only(CASES / "failure-in-drizzle.csv.gz", "--set", "fade_margin_db=12")
    assert causes(figures) == {"unattributed": 160, "equipment": 1540}


def test_a_large_dish_loses_the_link_to_the_sun_before_the_window_opens():
    assert causes(only(*SUN)) == {"sun": 1070}


def test_excluding_transits_excludes_all_that_the_sun_caused(tmp_path):
    settings = SUN[2].read_text().replace("[links.a]\n", '[links.a]\nsun_transits = "exclude"\n')
    (config := tmp_path / "satlink.toml").write_text(settings)
    total = only(SUN[0], "--config", config)["total"]
    assert total["unavailable_seconds"] == 0
    assert total["excluded_seconds"] >= 1070


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, {"propagation": 160, "equipment": 140}),
        ({"recovery_s": 199}, {"propagation": 299, "equipment": 1}),
        ({"recovery_s": 200}, {"propagation": 300}),
        ({"interval_s": 11}, {"propagation": 300}),
        ({"fade_margin_db": 18}, {"propagation": 160, "equipment": 140}),
        ({"fade_margin_db": 19}, {"unattributed": 160, "equipment": 140}),
        ({"fade_margin_db": 19, "fade_threshold_db": 3}, {"propagation": 160, "equipment": 140}),
    ],
)
def test_once_the_sky_has_cleared_for_long_the_outage_is_the_equipments(settings, expected):
    samples = weather((100, True, 0), (100, False, 9), (200, False, 0), (20, True, 0))
    assert causes(stream(samples, **settings)) == expected


def test_a_short_clear_spell_between_two_showers_is_still_rain():
    samples = weather((9, True, 0), (50, False, 9), (59, False, 0), (50, False, 9), (20, True, 0))
    assert causes(stream(samples)) == {"propagation": 159}


def test_a_normal_level_from_the_modem_shows_that_the_rain_has_passed():
    samples = weather(
        (30, True, -48), (100, False, -60), (200, False, -40), (20, True, -40), field="level_dbm"
    )
    assert causes(stream(samples, clear_sky_level_dbm=-40)) == {
        "propagation": 160,
        "equipment": 140,
    }


def test_a_margin_under_three_decibels_lowers_the_threshold():
    samples = weather((30, True, 0), (100, True, 2.5), (20, True, 0))
    assert causes(stream(samples, fade_margin_db=2)) == {"propagation": 100}
