from itertools import groupby

import numpy as np
import pytest
from pytest import approx

import monitor
from monitor.accounting.periods import iso
from monitor.itu.site import Site
from monitor.views.rendering import render
from tests.support.reports import attribution, stream
from tests.support.samples import MARCH, at, scripted

APRIL, DAY = at("2026-04-01T00:00Z"), 86_400
BERGEN = {
    "latitude_deg": 60.4,
    "longitude_deg": 5.3,
    "satellite_longitude_deg": -0.8,
    "frequency_ghz": 11.7,
    "dish_m": 3.7,
}
TRANSIT = Site(**BERGEN).transits(MARCH - 20 * DAY, APRIL)[1]


def only(time, settings, **fields):
    report = monitor.availability(time, settings=settings, **fields)
    return report["streams"][0] | {"text": render(report, "text"), "report": report}


def weather(seed, seconds=6000):
    random = np.random.default_rng(seed)
    depth = np.round(np.abs(np.cumsum(random.normal(0, 0.25, seconds))) % 17, 1)
    depth[random.integers(seconds - 40) + np.arange(40)] = np.nan
    return APRIL - 3000 + np.arange(seconds), depth


@pytest.mark.parametrize("seed", range(8))
def test_the_fade_table_equals_a_count_of_the_seconds(seed):
    time, depth = weather(seed)
    fades = only(time, {"fade_margin_db": 9}, attenuation_db=depth)["fades"]
    for month, inside in zip(fades["months"], (time < APRIL, time >= APRIL), strict=True):
        assert month["observed_seconds"] == (inside & ~np.isnan(depth)).sum()
        for row in month["thresholds"]:
            spells = [
                list(group)
                for above, group in groupby(
                    range(len(time)), lambda n, row=row: depth[n] > row["threshold_db"]
                )
                if above
            ]
            short, long = (
                [spell for spell in spells if (len(spell) >= 10) == kind] for kind in (False, True)
            )
            seconds = [sum(inside[spell].sum() for spell in each) for each in (short, long)]
            assert [row["short_seconds"], row["long_seconds"]] == seconds
            assert row["long_fades"] == sum(inside[spell[0]] for spell in long)
            assert row["availability_factor"] == (
                seconds[0] / sum(seconds) if sum(seconds) else None
            )
    lengths = [len(list(group)) for above, group in groupby(depth > 3) if above]
    assert [each["fades"] for each in fades["durations"]] == [
        sum(n >= each["at_least_s"] for n in lengths) for each in fades["durations"]
    ]


def test_a_dead_amplifier_is_no_fade():
    samples = scripted("70g", level_dbm=-40) + scripted("30F", MARCH + 70, level_dbm=-90)
    fades = stream(samples, clear_sky_level_dbm=-40)["fades"]["total"]
    assert (fades["observed_seconds"], fades["thresholds"][0]["long_seconds"]) == (70, 0)


@pytest.mark.parametrize("seed", range(6))
def test_each_point_of_the_what_if_equals_a_replay_with_that_margin(seed):
    time, depth = weather(seed)
    curve = only(time, {"fade_margin_db": 6.2}, attenuation_db=depth)["what_if"]["curve"]
    assert len(curve) > 8
    for point in curve[::3]:
        again = only(time, {"fade_margin_db": point["margin_db"]}, attenuation_db=depth)
        assert point["unavailable_seconds"] == again["total"]["unavailable_seconds"]


def test_the_report_says_how_much_more_margin_would_have_met_the_objective():
    depth = np.repeat([0, 6.2, 7.2, 0], [100, 6000, 1000, 100])
    lock = np.append(depth[:-60] < 5, [False] * 60)  # and an outage under a clear sky
    found = only(
        APRIL + np.arange(7200),
        {"fade_margin_db": 5},
        attenuation_db=depth,
        lock=lock,
        fault=np.arange(7200) >= 7140,
    )
    assert "1.5 dB more margin (6.5 dB) would have met propagation-month." in found["text"]
    assert found["what_if"]["curve"][-1]["unavailable_seconds"] == 0


@pytest.mark.parametrize(
    ("script", "offset", "settings", "cause"),
    [
        ("60r 90U 20g", -30, {}, "sun"),
        ("60r 90U 20g", -61, {}, "sun"),  # before the listed window, but within its reach
        ("60r 90U 20g", -400, {}, "propagation"),
        ("60g 90F 20g", -30, {}, "equipment"),
        ("60g 90U 20g", -30, {"sun_transits": "ignore"}, "unattributed"),
    ],
)
def test_an_outage_that_begins_in_a_transit_is_the_suns(script, offset, settings, cause):
    found = stream(scripted(script, TRANSIT.start + offset), site=BERGEN, **settings)
    assert found["outages"][0]["cause"] == cause
    used = {each["name"]: each["used_seconds"] for each in found["objectives"]}
    assert (used["equipment-year"], used["propagation-month"]) == (
        90 * (cause != "propagation"),
        90 * (cause in ("propagation", "unattributed")),
    )


def test_transits_can_be_excluded_are_not_blamed_for_tx_and_yield_to_an_operator():
    samples = scripted("60g 90U 400g", TRANSIT.start - 30)
    left_out = stream(samples, site=BERGEN, sun_transits="exclude")
    assert (left_out["total"]["unavailable_seconds"], left_out["total"]["excluded_seconds"]) == (
        0,
        TRANSIT.end - TRANSIT.start,
    )
    assert (
        left_out["exclusions"][0]["start"]
        == left_out["sun"]["transits"][0]["start"]
        == iso(TRANSIT.start)
    )
    assert left_out["sun"]["transits"][0]["unavailable_seconds"] == 90
    assert (
        stream([s | {"direction": "tx"} for s in samples], site=BERGEN)["outages"][0]["cause"]
        == "unattributed"
    )
    assert (
        stream(samples, [attribution(0, APRIL, "propagation")], site=BERGEN)["outages"][0]["cause"]
        == "propagation"
    )


def test_interference_is_held_against_the_mask_as_objectives():
    level = np.repeat([-15, -10, -9, -2, 1], [1000, 100, 3000, 500, 130])
    found = only(APRIL + np.arange(len(level)), {}, lock=np.ones(len(level)), i_over_n_db=level)
    mask = {
        each["name"]: (each["used_seconds"], each["allowed_seconds"], each["status"])
        for each in found["objectives"][3:]
    }
    assert mask == {
        "interference-12db": (3730, 30 * DAY, "undecided"),
        "interference-10db": (3630, 518_400, "undecided"),
        "interference-2.4db": (630, 777.6, "undecided"),
        "interference+0db": (130, 129.6, "exceeded"),
    }
    assert found["interference"]["months"][0]["levels"][3]["percent"] == 100 * 130 / 4730
    assert "against the S.1432 mask" in render(found["report"], "html")


@pytest.mark.parametrize(("sharing", "exceeded"), [("co-primary", False), ("other", True)])
def test_what_interference_cost_a_fixed_link(sharing, exceeded):
    depth = np.repeat([0, 10.2, 10.7, 13, 0], [100, 300, 200, 50, 100])
    level = np.full(len(depth), 10 * np.log10(10**0.1 - 1))  # 1 dB of margin
    found = only(
        APRIL + np.arange(len(depth)),
        {"fade_margin_db": 10, "fixed_link_sharing": sharing},
        attenuation_db=depth,
        i_over_n_db=level,
    )
    (year,) = found["fixed_link"]["years"]
    assert (year["margin_loss_db"], year["cost_seconds"], year["exceeded"]) == (
        approx(1, abs=1e-5),
        500,
        exceeded,
    )
    assert len(found["objectives"]) == 3
    assert "The cost of interference" in render(found["report"], "html")


def test_an_hf_links_hourly_snr_and_reliability():
    hourly = np.arange(101) * 0.2 + 10
    settings = {"min_esn0_db": 15, "hf": {"snr_db": 23, "lower_decile_db": 8, "upper_decile_db": 6}}
    found = only(
        APRIL + np.arange(202) * 1800, settings, esn0_db=np.repeat(hourly, 2) + [-1, 1] * 101
    )
    (month,) = found["hf"]["months"]
    assert [
        month[name] for name in ("hours", "snr_db", "lower_decile_db", "upper_decile_db")
    ] == approx([101, 20, 8, 8])
    assert (month["measured_percent"], month["bcr_from_these_percent"]) == approx(
        (7600 / 101, 130 - 80 / 1.625)
    )
    assert "75.2 % measured, 90.0 % predicted" in found["text"]
    assert "median and deciles" in render(found["report"], "html")


def test_rain_and_equipment_are_predicted_beside_what_was_measured():
    site = BERGEN | {"rain_rate_mm_h": 40, "rain_height_km": 2}
    found = stream(
        scripted("800g 10r 30U 100g 20F 40g"),
        site=site,
        fade_margin_db=6,
        equipment=[{"mtbf_h": 990, "restore_h": 10}],
    )
    assert found["rain"]["measured"]["unavailability_percent"] == 3
    assert (
        0
        < found["rain"]["predicted"]["unavailability_percent"]
        < found["rain"]["predicted"]["margin_exceeded_percent"]
    )
    assert [
        found["equipment"][side]["unavailability_percent"] for side in ("predicted", "measured")
    ] == approx([1, 2])
    assert (
        "needs rain_height_km"
        in stream(scripted("9g"), site=BERGEN | {"rain_rate_mm_h": 40})["rain"]["limits"][0]
    )


@pytest.mark.parametrize(("depth_db", "needed_db"), [(3.2, None), (7.2, 8.5)])
def test_more_margin_is_offered_only_where_the_link_failed_near_its_margin(depth_db, needed_db):
    depth = np.repeat([0, depth_db, 0], [100, 6000, 100])
    found = only(
        APRIL + np.arange(6200), {"fade_margin_db": 8}, attenuation_db=depth, lock=depth == 0
    )["what_if"]
    curve = {point["margin_db"]: point["unavailable_seconds"] for point in found["curve"]}
    assert (curve[8], found["objectives"][0]["margin_needed_db"]) == (6000, needed_db)


def interfered(margin_db, depth_db, level_db=-6):
    depth = np.repeat([0, depth_db, 0], [100, 1000, 100])
    settings = {"fade_margin_db": margin_db, "fixed_link_sharing": "co-primary"}
    return only(
        APRIL + np.arange(1200), settings, attenuation_db=depth, i_over_n_db=np.full(1200, level_db)
    )


@pytest.mark.parametrize(
    ("margin_db", "depth_db", "cost_s"),
    [(6.4, 6.3, 0), (6.2, 6.3, 1000), (42.9, 43.2, 1000), (70, 70.2, None), (6, 0, None)],
)
def test_the_cost_of_interference_starts_from_the_measured_downtime(margin_db, depth_db, cost_s):
    found = interfered(margin_db, depth_db)
    assert found["fixed_link"]["years"][0]["cost_seconds"] == cost_s
    assert "a mean I/N of -6.0 dB" in render(found["report"], "html")


def test_a_burst_that_sways_the_mean_interference_is_pointed_out():
    found = interfered(6, 6.3, np.repeat([30, -30], [1, 1199]))
    assert "Without bursts above 0 dB the mean was -30.0 dB." in found["text"]


def test_a_few_rainy_minutes_at_the_start_do_not_become_clear_sky():
    level = np.repeat([-55, -40, -52, -40], [10, 600, 300, 540])
    settings = {"clear_sky_level_dbm": "auto", "fade_margin_db": 10}
    found = only(APRIL - 600 + 60 * np.arange(len(level)), settings, level_dbm=level)
    assert found["total"]["unavailable_seconds"] == 300 * 60


@pytest.mark.parametrize(("in_fade_db", "in_clear_db", "cost_s"), [(0, -30, 1000), (-30, 20, 0)])
def test_interference_costs_only_what_it_took_during_the_fades(in_fade_db, in_clear_db, cost_s):
    found = interfered(6, 7.2, np.repeat([in_clear_db, in_fade_db, -30], [100, 1000, 100]))
    assert found["fixed_link"]["years"][0]["cost_seconds"] == cost_s


def test_an_hf_hour_without_signal_is_a_failed_hour():
    up = np.arange(4 * 60) < 3 * 60 + 5
    settings = {"min_esn0_db": 10, "hf": {"snr_db": 20, "lower_decile_db": 8, "upper_decile_db": 6}}
    found = only(APRIL + 60 * np.arange(240), settings, lock=up, esn0_db=np.where(up, 20, np.nan))
    (month,) = found["hf"]["months"]
    assert (month["hours"], month["hours_without_signal"], month["measured_percent"]) == (3, 1, 75)
