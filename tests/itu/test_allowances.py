import pytest
from pytest import approx

from monitor.itu import fixed_link
from monitor.itu.equipment import Stage, outages_per_year, unavailability_percent
from monitor.itu.ranges import OutOfRangeError
from monitor.itu.satellite_interference import budget, margin_loss_db, noise_percent


@pytest.mark.parametrize(("reuse", "percent", "loss_db"), [(False, 32, 1.2), (True, 27, 1.0)])
def test_s1432s_totals(reuse, percent, loss_db):
    total = budget([], reuse)[-1]
    assert (total.allowed_percent, round(margin_loss_db(total.allowed_percent), 1)) == (
        percent,
        loss_db,
    )


def test_interferers_add_as_powers_within_their_origin():
    shares = budget([("satellite", -10), ("satellite", -9), ("other", -20)], frequency_reuse=True)
    assert [share.used_percent for share in shares] == approx([22.589, 0, 1, 23.589], abs=1e-3)
    assert [share.exceeded for share in shares] == [True, False, False, False]


@pytest.mark.parametrize(
    ("level", "loss_db", "percent"), [(-6, 1, 25), (-10, 0.5, 10), (-13, 0.2, 5)]
)
def test_f758s_multipath_table(level, loss_db, percent):
    assert margin_loss_db(noise_percent(level)) == approx(
        loss_db, abs=0.09
    )  # 0.41 is listed as 0.5
    assert [
        round(fixed_link.multipath_degradation_percent(level, each)) for each in (False, True)
    ] == [percent, 2 * percent]


@pytest.mark.parametrize(
    ("percent", "margin_db", "rises"),
    [
        (0.01, 20.1, (14.6, 7.0, 2.8)),
        (0.01, 13.8, (22.0, 10.3, 4.0)),
        (0.01, 11.2, (27.8, 12.7, 4.8)),
        (0.01, 7.6, (44.3, 19.5, 7.2)),
        (0.001, 42.9, (8.5, 4.2, 1.7)),
        (0.001, 29.6, (12.6, 6.1, 2.4)),
        (0.001, 24.1, (15.7, 7.5, 2.9)),
        (0.001, 16.3, (24.2, 11.4, 4.5)),
    ],
)
def test_f758s_rain_table(percent, margin_db, rises):
    found = [
        fixed_link.rain_unavailability_rise_percent(margin_db, percent, loss)
        for loss in (1, 0.5, 0.2)
    ]
    assert found == approx(rises, abs=0.6)


def test_f758s_receiver_example():
    receiver = fixed_link.receiver(5, 10, -10, 26.5)
    assert (receiver.noise_dbw_per_mhz, receiver.threshold_dbw_per_mhz) == (-139, -112.5)
    assert (receiver.permitted_interference_dbw_per_mhz, receiver.permitted_interference_dbw) == (
        -149,
        -139,
    )


def test_f758s_limits_and_split():
    cases = [
        (2, "co-primary"),
        (7, "co-primary"),
        (7, "other"),
        (4, "ultra-wideband-indoor"),
        (8, "ultra-wideband"),
        (28, "high-altitude-platform"),
    ]
    assert [fixed_link.long_term_limit_db(*case) for case in cases] == [-6, -10, -20, -13, -20, -15]
    with pytest.raises(OutOfRangeError):
        fixed_link.long_term_limit_db(18, "ultra-wideband")
    parts = fixed_link.apportion(0.02, 4)
    assert [parts[name] for name in ("own", "co_primary", "other", "own_per_hop")] == approx(
        [0.0178, 0.002, 0.0002, 0.00445]
    )


@pytest.mark.parametrize(
    ("more", "percent", "outages"),
    [
        ({}, 1, 8760 / 1000),
        ({"standby": 1}, 0.01, 2 * 0.01 * 8760 / 1000),
        (
            {"working": 2, "standby": 1},
            100 * (3 * 0.01**2 * 0.99 + 0.01**3),
            3 * 0.01 * 0.99**2 * 2 * 8760 / 990,
        ),
        ({"standby": 1, "switchover_s": 9}, 0.01, 2 * 0.01 * 8760 / 1000),
        (
            {"standby": 1, "switchover_s": 36},
            0.01 + 100 * 0.99**2 * 0.01 / 990,
            0.1752 + 0.99**2 * 8760 / 990,
        ),
    ],
)
def test_equipment_that_is_down_one_hour_in_a_hundred(more, percent, outages):
    stages = [Stage(mtbf_h=990, restore_h=10, **more)]
    assert (unavailability_percent(stages), outages_per_year(stages)) == approx((percent, outages))
    assert unavailability_percent(stages * 2) == approx(100 * (1 - (1 - percent / 100) ** 2))
