"""When observation goes wrong the figure stays right, or the time is no data, or there is a doubt."""

from pathlib import Path
from random import Random

import pytest

from tests.support.commands import only
from tests.support.reports import stream
from tests.support.samples import MARCH, at, scripted

CASES = Path(__file__).parent / "cases"


def doubts(figures):
    return [(d["kind"], at(d["start"]) - MARCH, at(d["end"]) - MARCH) for d in figures["doubts"]]


def seconds(figures):
    return [figures["total"][f"{k}_seconds"] for k in ("available", "unavailable", "no_data")]


def without(field, samples):
    return [{k: v for k, v in each.items() if k != field} for each in samples]


def counters(length, refresh_s=1, errored=range(0), stops=None, **more):
    def sample(n):
        read = min(n, stops or n) // refresh_s * refresh_s
        return {
            "time": MARCH + n,
            "link": "hub",
            "blocks_total": 1000 * read,
            "errored_blocks_total": 1000 * len(range(errored.start, min(errored.stop, read))),
        }

    return [sample(n) | more for n in range(length)]


def test_once_lock_stops_coming_a_ber_of_zero_is_no_evidence():
    figures = stream(scripted("250g") + without("lock", scripted("250U", MARCH + 250)))
    assert seconds(figures) == [250, 0, 250]
    assert doubts(figures) == [("field_stopped", 250, 500)]


def test_a_ber_above_zero_still_judges_without_lock():
    figures = stream(scripted("250g") + without("lock", scripted("50g 30B 20g", MARCH + 250)))
    assert seconds(figures) == [320, 30, 0]


def test_a_required_field_says_that_lock_is_gone_for_good():
    samples = scripted("250g") + without("lock", scripted("250U", MARCH + 250))
    figures = stream(samples, required_field="ber")
    assert (seconds(figures), figures["doubts"]) == ([500, 0, 0], [])


def test_a_ber_of_zero_without_a_signal_is_doubted_until_a_setting_judges_it():
    log = CASES / "ber-zero-no-signal.csv", "--column", "esn0_db=OSNR"
    assert [each["kind"] for each in only(*log)["doubts"]] == ["no_signal"]
    judged = only(*log, "--set", "min_esn0_db=5")
    assert (judged["total"]["unavailable_seconds"], judged["doubts"]) == (15, [])


@pytest.mark.parametrize("step", [2, 5, 30, 60])
def test_a_sender_that_slows_down_is_judged_at_its_new_step(step):
    samples = scripted("2000g") + scripted("1200g 600U 1200g", MARCH + 2000)[::step]
    figures = stream(samples)
    assert (seconds(figures), figures["doubts"]) == ([4400, 600, 0], [])
    assert (figures["interval_s"], figures["estimate"]) == (step, True)


def test_a_sender_that_speeds_up_has_its_holes_seen_again():
    figures = stream(scripted("1200g")[::60] + scripted("100g 50. 100g", MARCH + 1200))
    assert seconds(figures) == [1400, 0, 50]


def test_scattered_holes_do_not_change_the_interval():
    random = Random(1)
    figures = stream([each for each in scripted("5000g") if random.random() > 0.2])
    assert (figures["interval_s"], figures["doubts"]) == (1, [])


def test_a_step_longer_than_the_one_that_is_set_is_doubted():
    figures = stream(scripted("300g") + scripted("600U", MARCH + 300)[::5], interval_s=1)
    ((kind, start, end),) = doubts(figures)
    assert (kind, start, end) == (
        "slow_sampling",
        pytest.approx(300, abs=5),
        pytest.approx(900, abs=5),
    )


@pytest.mark.parametrize("refresh_s", [2, 3, 5, 15])
def test_a_slow_counters_step_belongs_to_all_the_seconds_since_the_last(refresh_s):
    figures = stream(counters(601, refresh_s, range(300, 330)))
    assert (figures["total"]["unavailable_seconds"], figures["doubts"]) == (30, [])


def test_a_stopped_counter_vouches_for_nothing_and_is_a_doubt():
    figures = stream(counters(900, stops=300))
    assert seconds(figures) == [300, 0, 0]
    assert doubts(figures) == [("stalled_counter", 301, 900)]


def test_a_stopped_counter_beside_a_lock_is_a_doubt():
    figures = stream(counters(900, stops=300, lock=True))
    assert (seconds(figures), doubts(figures)) == ([900, 0, 0], [("stalled_counter", 301, 900)])


def test_a_log_of_changes_is_doubted_until_it_is_called_one():
    log = CASES / "changes-only.csv"
    assert "irregular_sampling" in [each["kind"] for each in only(log)["doubts"]]
    figures = only(log, "--set", "sampling=on-change")
    assert seconds(figures)[1:] == [1867, 0]
    assert (figures["estimate"], figures["doubts"]) == (False, [])


@pytest.mark.parametrize(("still_dbm", "kinds"), [(-40.37, ["frozen_readings"]), (-25, [])])
def test_a_level_at_the_top_of_its_scale_has_not_frozen(still_dbm, kinds):
    random = Random(1)
    levels = [round(random.gauss(-40, 0.5), 2) for _ in range(600)] + [still_dbm] * 2000
    samples = [
        {"time": MARCH + n, "link": "hub", "level_dbm": level} for n, level in enumerate(levels)
    ]
    figures = stream(samples, clear_sky_level_dbm=-25, fade_margin_db=25)
    assert [each["kind"] for each in figures["doubts"]] == kinds
