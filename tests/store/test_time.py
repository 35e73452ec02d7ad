"""Retention, the daemon's own downtime, and a clock that steps."""

import pytest

from monitor.config.load import config_from
from monitor.daemon.uptime import extended
from monitor.store.folders import shared_lock
from monitor.store.journal import Uptime
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.upkeep import upkeep
from tests.support.reports import journal, settled, stored
from tests.support.samples import MARCH, scripted

DAY = 86_400
CONFIG = config_from({"defaults": {"missing": "unavailable"}})


def total(store, now):
    figures = stored(store, CONFIG, now)[0]["total"]
    return figures["available_seconds"], figures["unavailable_seconds"], figures["no_data_seconds"]


def test_the_monitors_downtime_is_no_data_until_samples_for_it_arrive(store):
    journal(store, scripted("100g"), CONFIG, Uptime(1, MARCH, MARCH + 130))
    journal(store, scripted("100g", MARCH + 500), CONFIG, Uptime(2, MARCH + 480, MARCH + 600))
    assert total(store, MARCH + 600) == (200, 50, 350)
    assert total(store, MARCH + 9600) == (200, 50, 9350)
    journal(store, scripted("400g", MARCH + 100), CONFIG)
    assert total(store, MARCH + 600) == (600, 0, 0)


def test_the_time_between_an_old_log_and_the_first_start_is_no_data(store):
    journal(store, scripted("20g 30. 20g"), CONFIG)
    journal(store, scripted("20g", MARCH + DAY), CONFIG, Uptime(1, MARCH + DAY, MARCH + DAY + 20))
    assert total(store, MARCH + DAY + 20) == (60, 30, DAY - 70)


@pytest.mark.parametrize("step", [-3600, 3600])
def test_a_step_of_the_clock_starts_a_new_period_of_uptime(step):
    period = extended(extended(None, 1, MARCH, 0), 2, MARCH + 1, 0)
    assert period == Uptime(1, MARCH, MARCH + 1)
    assert extended(period, 2, MARCH + step, 0) == Uptime(2, MARCH + step, MARCH + step)


def test_a_clock_that_leaps_years_ahead_and_back_costs_no_figure_and_no_sample(store):
    wrong = MARCH + 3000 * DAY
    journal(store, scripted("20g 15B 20g"), CONFIG, Uptime(1, MARCH - 2 * DAY, MARCH + 55))
    seal_journal(store, MARCH + 55)
    journal(store, scripted("5g", wrong), CONFIG, Uptime(2, wrong, wrong + 5))
    seal_journal(store, wrong + 5)
    upkeep(store, wrong + 5, 400)
    journal(store, scripted("20g", MARCH + 60), CONFIG, Uptime(3, MARCH + 60, MARCH + 80))
    seal_journal(store, MARCH + 80)
    assert total(store, MARCH + 80) == (60, 15, 5)
    assert sum(file.rows for file in store.archive.files()) == 80

    adopt_rules(store, config_from({"defaults": {"fade_margin_db": 3}}).rules_for, MARCH + 80)
    journal(store, scripted("12r", MARCH + 80), CONFIG)
    assert total(store, MARCH + 92) == (60, 27, 5)


@pytest.fixture
def old_store(store):
    now = MARCH + 40 * DAY
    for start in (MARCH, now - 100):
        journal(store, scripted("20g 15B 20g", start), config_from({}), Uptime(1, MARCH, now))
        seal_journal(store, start + 100)
    return store, now


def test_retention_deletes_samples_and_keeps_their_figures(old_store):
    store, now = old_store
    before = stored(store, CONFIG, now)
    upkeep(store, now, 39)
    assert len(list(store.archive.folder.glob("*/*"))) == 2
    with shared_lock(store.archive.folder):
        upkeep(store, now, 30)
        assert len(list(store.archive.folder.glob("*/*"))) == 2  # somebody is reading
    upkeep(store, now, 30)
    assert len(list(store.archive.folder.glob("*/*"))) == 1
    assert stored(store, CONFIG, now) == before


@pytest.mark.parametrize("loss", ["expired", "deleted", "damaged"])
def test_a_late_sample_cannot_wipe_a_day_whose_other_samples_are_gone(old_store, loss):
    store, now = old_store
    before, path = stored(store, CONFIG, now), store.archive.folder / store.archive.files()[0].name
    {
        "expired": lambda: upkeep(store, now, 30),
        "deleted": path.unlink,
        "damaged": lambda: path.write_bytes(b"PAR1"),
    }[loss]()
    journal(store, scripted("1U", MARCH + 3), CONFIG)
    assert len(seal_journal(store, now).set_aside) == 1
    assert settled(stored(store, CONFIG, now)) == settled(before)
