import pytest

from monitor.accounting.periods import iso
from monitor.config.load import config_from
from tests.support.reports import attribution, exclusion, history_of, replayed, stream
from tests.support.samples import MARCH, scripted


def steady(seconds, start=MARCH, step=1, **fields):
    return [{"time": start + n * step, "link": "hub", **fields} for n in range(seconds)]


@pytest.mark.parametrize(
    ("script", "unavailable", "severe", "no_data", "outages"),
    [
        ("10g 9B 10g", 0, 9, 0, []),
        ("10g 10B 10g", 10, 0, 0, [False]),
        ("9B 1g 9B 10g", 0, 18, 0, []),
        ("10B 9g 1B 10g", 20, 0, 0, [False]),
        ("10B 10g 1B 10g", 10, 1, 0, [False]),
        ("6B 5. 6B 10g", 0, 12, 5, []),
        ("10B 30. 3B 10g", 13, 0, 30, [False]),
        ("10B 6g 5. 6g 1B 10g", 23, 0, 5, [False]),
        ("10g 12B 4g", 16, 0, 0, [True]),
        ("10g 5B 1. 4B 10g", 10, 0, 0, [False]),
    ],
)
def test_ten_second_rule(script, unavailable, severe, no_data, outages):
    figures = stream(scripted(script))
    total = figures["total"]
    assert (total["unavailable_seconds"], total["severely_errored_seconds"]) == (
        unavailable,
        severe,
    )
    assert total["no_data_seconds"] == no_data
    assert [outage["open"] for outage in figures["outages"]] == outages


@pytest.mark.parametrize(
    ("settings", "good", "severe", "condition"),
    [
        (
            {"service": "analogue", "clear_sky_level_dbm": -45.3},
            {"level_dbm": -55.29},
            {"level_dbm": -55.3},
            "level_drop",
        ),
        ({"service": "analogue"}, {"noise_pw0": 1e6}, {"noise_pw0": 1e6 + 1}, "noise"),
        ({}, {"lock": True, "ber": 0}, {"lock": False, "ber": 0}, "unlocked"),
        ({}, {"ber": 1e-3}, {"ber": 1.001e-3}, "ber"),
        (
            {},
            {"ber": 0.5, "errored_bits": 1, "bits": 1000},
            {"ber": 0, "errored_bits": 2, "bits": 1000},
            "ber",
        ),
        ({"service": "primary"}, {"ses": False, "ber": 0.5}, {"ses": True}, "ses_flag"),
        ({"service": "sub-primary"}, {"ses": True, "ber": 0}, {"ber": 0.1}, "ber"),
        ({}, {"defect": False}, {"defect": True}, "defect"),
        (
            {},
            {"errored_blocks": 299, "blocks": 1000},
            {"errored_blocks": 300, "blocks": 1000},
            "errored_blocks",
        ),
        ({"fade_margin_db": 6.5}, {"attenuation_db": 6.49}, {"attenuation_db": 6.5}, "fade_margin"),
        ({"min_esn0_db": 3}, {"esn0_db": 3}, {"esn0_db": 2.99}, "low_esn0"),
    ],
)
def test_each_condition_has_its_limit_on_the_right_side(settings, good, severe, condition):
    (outage,) = stream(steady(20, **good) + steady(12, MARCH + 20, **severe), **settings)["outages"]
    assert (outage["start"], outage["seconds"]) == (iso(MARCH + 20), 12)
    assert outage["conditions"] == [condition]


def test_a_second_that_no_condition_covers_is_no_data_and_the_missing_setting_is_named():
    samples = scripted("10g") + steady(10, MARCH + 10, esn0_db=9) + scripted("10g", MARCH + 20)
    assert stream(samples)["total"]["no_data_seconds"] == 10
    (advice,) = history_of([steady(10, esn0_db=9)], config_from({})).advice()
    assert "set min_esn0_db" in advice


@pytest.mark.parametrize(
    ("readings", "bits", "errors"),
    [
        ([10, 12, 15], None, 5),
        ([4_000_000_000, 4_000_000_002, 7, 8], None, 3),
        ([2**32 - 3, 2**32 - 1, 4], 32, 7),
        ([3_000_000_000, 3_000_000_002, 7, 8], 32, 3),
    ],
)
def test_a_counter_that_steps_back_gives_no_negative_or_giant_count(readings, bits, errors):
    samples = [
        {"time": MARCH + n, "link": "hub", "lock": True, "errored_blocks_total": total}
        for n, total in enumerate(readings)
    ]
    assert stream(samples, counter_bits=bits)["total"]["background_block_errors"] == errors


def test_error_ratios_count_available_time_only():
    def blocks(seconds, start, errored):
        return steady(seconds, MARCH + start, errored_blocks=errored, blocks=100)

    samples = blocks(20, 0, 0) + blocks(5, 20, 2) + blocks(3, 25, 50) + blocks(22, 28, 0)
    samples += blocks(10, 50, 90) + blocks(4, 60, 7) + blocks(1, 64, 90) + blocks(30, 65, 0)
    total = stream(samples)["total"]
    assert (total["available_seconds"], total["unavailable_seconds"]) == (80, 15)
    assert (total["errored_seconds"], total["errored_second_ratio"]) == (8, 8 / 80)
    assert total["severely_errored_second_ratio"] == 3 / 80
    assert (total["background_block_errors"], total["background_block_error_ratio"]) == (
        10,
        10 / 7700,
    )
    assert total["availability_factor"] == 3 / 18


def test_figures_that_the_fields_cannot_support_are_null():
    total = stream(scripted("20g"))["total"]
    assert total["errored_seconds"] is total["background_block_errors"] is None
    assert stream(scripted("20g"), bit_rate=1e9)["total"]["errored_seconds"] == 20


def test_outage_statistics():
    total = stream(scripted("100g 20B 100g 40B 100g"))["total"]
    assert (total["mean_outage_seconds"], total["longest_outage_seconds"]) == (30, 40)
    assert (total["mean_time_between_outages_seconds"], total["outages_per_hour"]) == (150, 20)


def test_the_longest_steady_interval_is_stated():
    samples = steady(1000, step=30, lock=True) + steady(3000, MARCH + 30_000, lock=True)
    figures = stream(samples)
    assert (figures["interval_s"], figures["estimate"]) == (30, True)


def test_a_stray_early_sample_costs_no_memory_for_the_years_between():
    history = history_of([scripted("1g", 5) + scripted("100g")], config_from({}))
    assert len(history.runs) == 2


@pytest.mark.parametrize(
    ("before", "during", "settings", "cause"),
    [
        ({"attenuation_db": 9}, {"fault": True}, {}, "equipment"),
        ({"attenuation_db": 3}, {}, {}, "propagation"),
        ({"attenuation_db": 0}, {"attenuation_db": 3}, {}, "propagation"),
        ({"level_dbm": -40}, {"level_dbm": -90}, {"clear_sky_level_dbm": -40}, "equipment"),
        ({"level_dbm": -43}, {"level_dbm": -90}, {"clear_sky_level_dbm": -40}, "propagation"),
        ({"attenuation_db": 2.9}, {}, {"interval_s": 10}, "equipment"),
        ({"attenuation_db": 2.9}, {}, {"interval_s": 11}, "unattributed"),
        ({}, {}, {}, "unattributed"),
    ],
)
def test_cause(before, during, settings, cause):
    samples = scripted("20g", **before) + scripted("20U", MARCH + 20, **during)
    assert stream(samples, **settings)["outages"][0]["cause"] == cause


@pytest.mark.parametrize(("calm", "cause"), [(59, "propagation"), (60, "unattributed")])
def test_a_fade_counts_for_sixty_seconds(calm, cause):
    assert stream(scripted(f"1r {calm}g 10U"))["outages"][0]["cause"] == cause


def test_each_direction_runs_its_own_rule_and_touching_outages_merge():
    samples = scripted("10g 6B 24g 10F 40g") + scripted("16g 6B 18g 10r 15U 25g", direction="tx")
    rx, tx, both = replayed(samples)
    assert [each["total"]["unavailable_seconds"] for each in (rx, tx, both)] == [10, 15, 25]
    (outage,) = both["outages"]
    assert outage["directions"] == ["rx", "tx"]
    assert (outage["seconds_by_cause"]["equipment"], outage["seconds_by_cause"]["propagation"]) == (
        10,
        15,
    )
    assert [each["name"] for each in both["objectives"]] == ["equipment-year"]
    assert [each["name"] for each in rx["objectives"]] == ["propagation-month", "propagation-year"]


def test_exclusions_are_taken_out_after_the_rule_has_run():
    figures = stream(scripted("20g 12B 20g"), [exclusion(MARCH + 15, MARCH + 27)])
    total = figures["total"]
    assert (
        total["available_seconds"],
        total["unavailable_seconds"],
        total["excluded_seconds"],
    ) == (35, 5, 12)
    assert figures["outages"][0]["excluded_seconds"] == 7


def test_an_attribution_splits_an_outage_and_is_named_in_its_evidence():
    entry = attribution(MARCH + 30, MARCH + 99, "equipment", id=7, author="noc")
    (outage,) = stream(scripted("20g 40B 20g"), [entry])["outages"]
    assert outage["seconds_by_cause"] == {
        "propagation": 0,
        "unattributed": 10,
        "sun": 0,
        "equipment": 30,
        "customer": 0,
    }
    assert "attributed to equipment by noc (entry 7: found)" in outage["evidence"]
