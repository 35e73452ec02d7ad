from random import Random

import pytest

from monitor.config.load import config_from
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import seal_journal
from monitor.store.snapshot import snapshot
from tests.support.reports import differences, journal, replayed, stored
from tests.support.samples import at, name_of, pieces

START, DAY, STEP = at("2026-03-25T00:00Z"), 86_400, 1800
SETTINGS = {"clear_sky_level_dbm": "auto", "fade_margin_db": 5, "interval_s": STEP}
CONFIG = config_from({"defaults": SETTINGS})


def levels(days, random=None):
    return [
        {
            "time": START + day * DAY + second,
            "link": "hub",
            "level_dbm": level + (round(random.gauss(0, 2), 1) if random else 0),
        }
        for day, level in enumerate(days)
        for second in range(0, DAY, STEP)
    ]


def unavailable_days(days):
    return replayed(levels(days), CONFIG)[0]["total"]["unavailable_seconds"] / DAY


def test_it_does_not_follow_a_long_fade_down():
    assert unavailable_days([-41] + [-47] * 8 + [-41]) == 8
    assert unavailable_days([-41] * 30 + [-47] * 25 + [-41]) == 25


def test_it_follows_a_slow_drift_and_finds_a_shower_on_the_first_day():
    assert unavailable_days([-41 - day / 10 for day in range(90)]) == 0
    samples = levels([-41])
    samples[0]["level_dbm"] = -46
    assert replayed(samples, CONFIG)[0]["total"]["unavailable_seconds"] == STEP


@pytest.mark.parametrize("seed", range(10))
def test_the_order_of_arrival_changes_nothing(seed, store):
    random = Random(seed)
    samples = levels([random.choice([-41, -42.5, -47]) for _ in range(12)], random)
    deliveries = list(
        pieces(random, random.sample(samples, len(samples)) if seed % 2 else samples, 70)
    )
    for delivery in random.sample(deliveries, len(deliveries)) if seed else deliveries:
        journal(store, delivery, CONFIG)
        if random.random() < 0.7:
            seal_journal(store, START)
    assert differences(stored(store, CONFIG, START), replayed(samples, CONFIG)) == []
    seal_journal(store, START)
    assert differences(stored(store, CONFIG, START), replayed(samples, CONFIG)) == []


def test_it_can_be_applied_to_the_past(store):
    samples = levels([-44, -41, -47, -41], Random(1))
    journal(store, samples, config_from({"defaults": {"interval_s": STEP}}))
    seal_journal(store, START)
    work = Recomputation(store, {1: CONFIG.rules_for(name_of(samples[0]))}, 0, 2**33)
    ((_, shown),) = work.preview((), START)
    work.apply([1])
    with snapshot(store, START) as view:
        assert shown.runs.tobytes() == view.history([1]).runs.tobytes()
    assert differences(stored(store, CONFIG, START), replayed(samples, CONFIG)) == []


@pytest.mark.parametrize("seed", range(8))
def test_samples_that_lack_the_required_field_do_not_move_it(seed, store):
    random, config = Random(seed), config_from({"defaults": SETTINGS | {"required_field": "lock"}})
    samples = levels([random.choice([-41, -44, -70]) for _ in range(7)], random)
    for part in pieces(random, samples, 120):
        for sample in part if random.random() < 0.5 or part[0] is samples[0] else ():
            sample["lock"] = True
    deliveries = list(pieces(random, samples, 60))
    for delivery in random.sample(deliveries, len(deliveries)) if seed % 2 else deliveries:
        journal(store, delivery, config)
        seal_journal(store, START)
    assert differences(stored(store, config, START), replayed(samples, config)) == []
