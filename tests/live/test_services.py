"""A service's figures are the same live, from the store and in a replay."""

from random import Random

import pytest

from monitor.accounting.names import StreamName
from monitor.config.load import config_from
from monitor.live.counters import COUNTED
from monitor.live.fleet import Fleet
from monitor.live.states import State
from monitor.report.scope import Scope
from monitor.store import operations
from monitor.store import snapshot as snapshots
from monitor.store.entry_requests import RetireRequest
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from tests.live.test_fleet import DAY, assert_same, follow
from tests.support.naive_services import random_paths, random_service_entries, random_services
from tests.support.reports import differences, journal, replayed, settled, stored
from tests.support.samples import MARCH, at, pieces, scripted

PAIR = StreamName("pair", "service")


@pytest.mark.parametrize("seed", range(4))
def test_live_store_and_replay_agree_across_midnights_late_samples_and_entries(
    seed, store, monkeypatch
):
    random = Random(seed)
    services = random_services(random)
    terms = {"limit_s": 60, "start_day": 13, "min_outage_s": 15, "excluded_time": "available"}
    defaults = {"interval_s": 1, "objectives": {"contract": terms}}
    config = config_from({"defaults": defaults, "services": services})
    midnight = at("2025-12-31T00:00Z")
    starts = [midnight + day * DAY + offset for day in range(2) for offset in (-100, 7100)]
    samples = [each for start in starts for each in random_paths(random, start, 200)]
    entries = random_service_entries(random, starts[0], 200, services)
    now, held_back = follow(random, store, config, pieces(random, samples, 900), entries)

    journal(store, held_back, config)
    whole = stored(store, config, now)
    assert not differences(
        settled(whole), settled(replayed(samples, config, store.trail.in_force()))
    )
    monkeypatch.setattr(snapshots, "_STREAM_DAYS_AT_ONCE", 1)
    assert not differences(stored(store, config, now), whole)
    for entry in (each for each in whole if "service" in each):
        with snapshots.snapshot(store, now, [entry["link"]], config.services) as view:
            assert view.report(config, Scope(), [entry["link"]])["streams"] == [entry]


class Station:
    def __init__(self, store, now=MARCH):
        services = {"pair": {"any_of": ["a", "b"]}, "chain": {"all_of": ["a", "b"]}}
        self.config = config_from({"defaults": {"interval_s": 1}, "services": services})
        self.store, self.fleet, self.start, self.now = store, Fleet(store), now, now
        self.after("", "")

    def after(self, a, b, a_tx=""):
        samples = scripted(a, self.now, "a") + scripted(b, self.now, "b")
        samples += scripted(a_tx, self.now, "a", direction="tx")
        self.now += sum(int(step[:-1]) for step in a.split())
        journal(self.store, samples, self.config, Uptime(1, self.start, self.now))
        self.status = self.fleet.status(self.config, self.now)
        return self

    @property
    def states(self):
        found = dict(zip(self.status.names, self.status.states.state, strict=True))
        return [State(found[name, "service"]).name.lower() for name in ("pair", "chain")]

    def counted(self, what):
        return self.status.counters[self.status.names.index(PAIR), COUNTED.index(what)]


def test_a_service_is_up_down_or_silent_as_its_members_make_it(store):
    station = Station(store)
    assert PAIR in station.status.unheard
    assert station.after("20g", "20g").states == ["up", "up"]
    assert station.after("20B", "20g").states == ["up", "down"]
    assert station.after("9B", "9B").states == ["up", "down"]
    assert (station.counted("available"), station.counted("severely_errored")) == (40, 0)
    assert station.after("1B", "1B").states == ["down", "down"]
    assert station.status.states.down_since[station.status.names.index(PAIR)] == MARCH + 40
    assert station.after("20B", "20g").states == ["up", "down"]
    assert (station.counted("unattributed"), station.counted("outages")) == (10, 1)
    assert station.after("100B", "100.").states == ["silent", "down"]
    assert [each.kind for each in station.status.doubts[PAIR]] == ["unheard_member"]
    assert station.after("100g", "100.").states == ["up", "silent"]
    assert PAIR not in station.status.doubts


def test_severe_seconds_that_no_link_keeps_among_its_runs_can_make_a_services_outage(store):
    station = Station(store).after("20g 6B 34g", "10g 40B 10g", a_tx="26g 6B 28g")
    station.after(f"{2 * DAY}. 20g", "")
    seal_journal(store, station.now)
    status = Fleet(store).status(station.config, station.now)
    assert status.figures.windows["month"].unavailable[status.names.index(PAIR)] == 12
    later = stored(store, station.config, station.now, Scope(MARCH + DAY))[-1]
    assert {row["used_seconds"] for row in later["objectives"]} == {12}


def test_a_retired_members_past_still_counts(store):
    station = Station(store).after("10g 30B 20g", "20g 40B")
    asked = RetireRequest(reason="gone", author="me", at=MARCH + 35)
    operations.retire_link(store, "b", asked, station.config, station.now)
    station.after("100g", "")
    assert [name.link for name in station.status.names] == ["a", "chain", "pair"]
    assert station.states == ["up", "silent"]
    streams = [each for each in stored(store, station.config, station.now) if each["link"] != "b"]
    assert_same(station.status, streams)
    assert streams[-1]["total"]["unavailable_seconds"] == 15


def test_an_outage_of_no_member_is_whole_wherever_the_kept_past_ends(store):
    midnight, samples, services = at("2026-03-02T00:00Z"), [], {}
    for offset in range(60):
        services[f"pair-{offset}"] = {"any_of": [f"a{offset}", f"b{offset}"]}
        for link in services[f"pair-{offset}"]["any_of"]:
            start = midnight - 20 - offset
            samples += scripted("20g 5B 5g 2g 3B 60g", start, link)
            samples += scripted("20g 5g 5B 2g 3g 60g", start, link, direction="tx")
    config, now = config_from({"services": services}), midnight + 3 * 3600
    journal(store, samples, config, Uptime(1, midnight - 100, now))
    seal_journal(store, now)
    status = Fleet(store).status(config, now)
    month = status.figures.windows["month"]
    pairs = [place for place, name in enumerate(status.names) if name.link in services]
    assert month.unavailable[pairs].tolist() == [15] * 60
    assert month.outages[pairs].sum(axis=1).tolist() == [1] * 60
    assert month.unavailable.sum() == 15 * 60
