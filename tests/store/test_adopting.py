"""A moved link keeps the difference between its own silence and its monitor's."""

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import config_from
from monitor.live.fleet import Fleet
from monitor.store.adopting import adopt_link
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from monitor.store.store import Store
from tests.support.reports import journal, stored
from tests.support.samples import MARCH, scripted

CONFIG = config_from({"defaults": {"missing": "unavailable"}})


@pytest.fixture
def old(tmp_path):
    """Its link is silent from 100 to 130; it is stopped from 200 to 300, and for good at 400."""
    with Store(tmp_path / "old", create=True) as old:
        journal(old, scripted("100g 30. 70g"), CONFIG, Uptime(1, MARCH, MARCH + 200))
        journal(old, scripted("100g", MARCH + 300), CONFIG, Uptime(2, MARCH + 300, MARCH + 400))
        yield old


def run(store, number, start, end, samples=()):
    journal(
        store,
        [*scripted("1g", MARCH + start, "other"), *samples],
        CONFIG,
        Uptime(number, MARCH + start, MARCH + end),
    )


def adopt(store, source, now):
    adopt_link(store, source, "hub", CONFIG.rules_for, MARCH + now)


def total(store, now):
    (figures,) = (s["total"] for s in stored(store, CONFIG, MARCH + now) if s["link"] == "hub")
    return figures["available_seconds"], figures["unavailable_seconds"], figures["no_data_seconds"]


def test_a_store_that_no_daemon_has_run_on_shows_the_same_figures(store, old):
    adopt(store, old, 500)
    assert total(store, 900) == total(old, 900) == (270, 30, 600)


def test_the_old_daemons_uptime_holds_until_the_new_one_has_the_link(store, old):
    run(store, 1, 0, 90)
    run(store, 2, 140, 700, scripted("100g 40. 60g", MARCH + 500))
    fleet = Fleet(store)
    fleet.status(CONFIG, MARCH + 700)
    for now in (700, 800):
        adopt(store, old, now)
        assert total(store, 700) == (430, 70, 200)
    status = fleet.status(CONFIG, MARCH + 700)
    month, hub = status.figures.windows["month"], status.names.index(StreamName("hub"))
    assert (month.unavailable[hub], month.no_data[hub]) == (70, 200)


def test_adopting_again_does_not_move_the_handover(store, old):
    run(store, 1, 0, 900)
    for now in (500, 900):
        adopt(store, old, now)
        assert total(store, 900) == (270, 430, 200)


def test_a_link_that_comes_back_brings_both_records(store, old):
    run(store, 1, 400, 500, scripted("100g", MARCH + 400))
    run(store, 2, 600, 700, scripted("100g", MARCH + 600))
    adopt(store, old, 700)
    run(old, 3, 450, 800, scripted("100g", MARCH + 700))
    seal_journal(old, MARCH + 800)
    adopt(old, store, 800)
    assert total(old, 800) == (570, 30, 200)
