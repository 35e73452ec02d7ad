"""What the daemon keeps in memory must equal a report made afresh from the store."""

from random import Random

import numpy as np
import pytest

from monitor.accounting.seconds.bins import IN_FADES, IN_LONG_FADES
from monitor.accounting.timeline.causes import CAUSES
from monitor.config.load import config_from
from monitor.live.counters import COUNTED
from monitor.live.fleet import Fleet
from monitor.live.states import State
from monitor.store.cutting import cut_bins
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from monitor.store.settings import foreseen_cuts
from monitor.views.health import Health
from monitor.views.metrics import exposition
from tests.support.reports import attribution, journal, random_entries, stored
from tests.support.samples import MARCH, at, pieces, random_settings, random_station, scripted

DAY = 86_400


def assert_same(status, streams):
    assert [tuple(name) for name in status.names] == [(s["link"], s["direction"]) for s in streams]
    for place, stream in enumerate(streams):
        rows = {"month": stream["months"][-1], "year": stream["years"][-1]}
        for window, row in (rows | {each["period"]: each for each in stream["windows"]}).items():
            totals = status.figures.windows[window][place]
            assert totals.available == row["available_seconds"]
            assert totals.by_cause.tolist() == [
                row["unavailable_seconds_by_cause"][c] for c in CAUSES
            ]
            assert (totals.no_data, totals.outages.sum()) == (
                row["no_data_seconds"],
                row["outage_count"],
            )
            assert totals.longest_outage.max() == (row["longest_outage_seconds"] or 0)
        if fades := stream.get("fades"):
            levels, table = (
                status.figures.windows["month"].levels[place],
                fades["months"][-1]["thresholds"],
            )
            assert levels[IN_LONG_FADES].tolist() == [row["long_seconds"] for row in table]
            assert levels[IN_FADES].tolist() == [
                row["long_seconds"] + row["short_seconds"] for row in table
            ]
        if stream["worst_month"]:
            assert (
                status.figures.worst_month_percent[place]
                == stream["worst_month"]["of_period_percent"]
            )
    for each in status.figures.objectives:
        for index, place in enumerate(each.group.places):
            if np.isnan(each.budget.allowed[index]):
                continue
            row = [o for o in streams[place]["objectives"] if o["name"] == each.group.name][-1]
            found = each.budget.used[index], each.budget.allowed[index], each.status[index]
            assert found == (row["used_seconds"], row["allowed_seconds"], row["status"])


def follow(random, store, config, deliveries, entries):
    """Checks the status after each. Gives the time, and the samples that were never delivered."""
    fleet, held_back, counters, now = Fleet(store), [], {}, 0
    for number, delivery in enumerate(deliveries):
        now = max(now, int(delivery[-1]["time"]) + random.choice([1, 1, 40]))
        now += (now % DAY < 2) * 2  # a report lists no period that has not begun
        if random.random() < 0.2:
            held_back.append(delivery)
            delivery = held_back.pop(0) if len(held_back) > 2 else []
        journal(store, delivery, config, Uptime(number + 1, now - 100, now))
        if fleet.has_late_samples() or random.random() < 0.5:
            seal_journal(store, now, now - 60)
        if entries and random.random() < 0.2:
            store.trail.add(entries.pop())
        for day in {file.day for file in store.archive.files()}:  # as the daemon's upkeep does
            cut_bins(store, range(day, day + 1), foreseen_cuts(store, config))

        status = fleet.status(config, now)
        assert_same(status, stored(store, config, now))
        for name, row in zip(status.names, status.counters, strict=True):
            assert (row >= counters.get(name, 0)).all()
            counters[name] = row
    return now, [each for delivery in held_back for each in delivery]


@pytest.mark.parametrize("seed", range(40))
def test_the_status_follows_the_store_across_midnights_late_samples_and_entries(seed, store):
    random = Random(seed)
    settings = random_settings(random)
    config = config_from({"defaults": settings})
    midnight = at("2025-12-31T00:00Z")
    starts = [midnight + day * DAY + offset for day in range(3) for offset in (-200, 3500)]
    samples = [each for start in starts for each in random_station(random, start, 300, settings)]
    entries = [each for start in starts[::2] for each in random_entries(random, start, 300)]
    follow(random, store, config, pieces(random, samples, 500), entries)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("interference", [False, True])
def test_the_essential_series_are_the_same_when_only_they_are_worked_out(seed, interference, store):
    random = Random(seed)
    settings = random_settings(random)
    configs = [
        config_from({"defaults": settings, "metrics": {"series": series}})
        for series in ("full", "essential")
    ]
    samples = [
        {name: value for name, value in each.items() if name != "i_over_n_db"}
        | ({"i_over_n_db": random.choice([-20, 3])} if interference else {})
        for each in random_station(random, MARCH, 300, settings)
    ]
    fleets = Fleet(store), Fleet(store)
    for delivery in pieces(random, samples, 500):
        now = int(delivery[-1]["time"]) + 1
        journal(store, delivery, configs[0], Uptime(1, MARCH, now))
        seal_journal(store, now, now - 60)
        statuses = (fleet.status(each, now) for fleet, each in zip(fleets, configs, strict=True))
        full, essential = (
            b"".join(list(exposition(each, Health(), essential=True))[:-1]) for each in statuses
        )
        assert essential == full
    assert (b'objective="interference' in full) == interference


class Station:
    def __init__(self, store, **settings):
        self.store, self.config, self.fleet = (
            store,
            config_from({"defaults": settings}),
            Fleet(store),
        )
        self.now = MARCH
        self.after("")

    def after(self, script, **more):
        samples = scripted(script, self.now, **more)
        self.now += sum(int(step[:-1]) for step in script.split())
        journal(self.store, samples, self.config, Uptime(1, MARCH, self.now))
        self.status = self.fleet.status(self.config, self.now)
        return self

    @property
    def state(self):
        return self.status.states.state[0]

    def counter(self, name):
        return self.status.counters[0, COUNTED.index(name)]


def test_a_link_is_down_on_its_tenth_severe_second_dated_from_the_first(store):
    station = Station(store).after("20g 9B")
    assert (station.state, station.counter("severely_errored")) == (State.UP, 0)
    assert (station.after("1B").state, station.counter("unattributed")) == (State.DOWN, 10)
    assert station.status.states.down_since[0] == MARCH + 20
    assert (station.after("9g").state, station.counter("unattributed")) == (State.DOWN, 10)
    assert (station.after("1g").state, station.counter("available")) == (State.UP, 30)


def test_a_silent_link_has_no_state_and_no_readings(store):
    station = Station(store).after("20B 11.")
    assert (station.state, station.status.readings["ber"].latest[0]) == (State.DOWN, 1e-2)
    assert (station.after("1.").state, station.counter("no_data")) == (State.SILENT, 12)
    assert np.isnan(station.status.readings["ber"].latest[0])


def test_silence_is_an_outage_where_the_settings_say_so_but_not_while_samples_may_be_coming(store):
    station = Station(store, missing="unavailable").after("20g 11.")
    assert (station.state, station.counter("unattributed")) == (State.UP, 0)
    assert (station.after("1.").state, station.counter("unattributed")) == (State.DOWN, 12)


def test_silence_is_not_counted_before_the_daemons_uptime_has_caught_up(store):
    config = config_from({"defaults": {"missing": "unavailable", "grace_s": 1}})
    fleet = Fleet(store)
    journal(store, scripted("20g"), config, Uptime(1, MARCH, MARCH + 20))
    for second in range(20, 40):
        journal(store, scripted("20g"), config, Uptime(1, MARCH, MARCH + second))
        (counters,) = fleet.status(config, MARCH + second + 1).counters
    counted = dict(zip(COUNTED, counters.tolist(), strict=True))
    assert (counted["severely_errored"], counted["no_data"], counted["outages"]) == (0, 0, 1)


def test_a_peak_between_scrapes_is_kept_for_a_minute(store):
    station = Station(store).after("10g 1B 50g")
    assert [values[0] for values in vars(station.status.readings["ber"]).values()] == [1e-9, 1e-2]
    assert station.after("10g").status.readings["ber"].worst[0] == 1e-9


def test_an_attribution_corrects_the_gauges_and_leaves_the_counters(store):
    station = Station(store).after("20g 30B 20g")
    store.trail.add(attribution(MARCH, MARCH + 999, "equipment"))
    station.after("15B 10g")
    assert station.status.figures.windows["month"].by_cause[0].tolist() == [0, 0, 0, 0, 45]
    assert (station.counter("unattributed"), station.counter("equipment")) == (30, 15)


def test_a_stream_whose_samples_have_no_field_is_unheard_and_gets_advice(store):
    config = config_from({})
    journal(store, [{"time": MARCH + n, "link": "empty"} for n in range(5)], config)
    seal_journal(store, MARCH + 100)
    status = Fleet(store).status(config, MARCH + 100)
    assert [name.link for name in status.unheard] == ["empty"]
    assert "samples without fields" in status.advice[0]
