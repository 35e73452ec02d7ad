import json
import math
import random
from bisect import bisect_right
from itertools import pairwise

import numpy as np
import pytest

from monitor.accounting.samples import Samples
from monitor.config.load import config_from
from monitor.daemon.signal_question import signal
from monitor.errors import InputError
from monitor.store import operations
from monitor.store import signal as reading
from monitor.store.changes import empty_heads
from monitor.store.entry_requests import EntryRequest
from monitor.store.journal import Uptime
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import adopt_rules, seal_journal
from monitor.store.store import Store
from monitor.store.upkeep import upkeep
from tests.store.formats.make import NOW, START
from tests.store.test_formats import SAMPLES, unpack
from tests.support.reports import exclusion, journal
from tests.support.samples import MARCH, at, pieces, scripted

DAY, YEAR = 86_400, 365 * 86_400
PLAIN = config_from({})
WORSE = {"attenuation_db": max, "ber": max, "level_dbm": min, "esn0_db": min, "lock": min}


def asked(store, start, end, config=PLAIN, link="hub", now=MARCH + 2 * YEAR, **more):
    query = {"link": link, "from": str(start), "to": str(end), **more}
    return json.loads("".join(signal(store, config, now, query)))


def worst(answer, name, stream=-1):
    """By the second at which each step starts."""
    return dict(zip(answer["edges"], answer["streams"][stream]["worst"][name], strict=False))


def known(answer, name):
    return {second: value for second, value in worst(answer, name).items() if value is not None}


def sealed(store, samples, config=PLAIN):
    journal(store, samples, config, Uptime(1, MARCH - DAY, MARCH + 60 * DAY))
    seal_journal(store, MARCH + YEAR)


def expire(store):
    later = MARCH + 2 * YEAR
    store.journal.append(Samples(), Uptime(2, later - 2 * DAY, later))
    while upkeep(store, later, 400):
        pass
    assert not store.archive.files()


def rough(chance, start, seconds):
    return [
        {
            "time": second,
            "link": "hub",
            "lock": chance.random() > 0.002,
            "ber": 10 ** chance.uniform(-9, -2.9),
            "level_dbm": chance.gauss(-50, 2),
            **({"esn0_db": chance.gauss(9, 1)} if second % 7 else {}),
            "attenuation_db": round(chance.expovariate(1), 3),
        }
        for second in range(start, start + seconds)
        if second % 3000 > 100
    ]


def worst_of_samples(samples, edges, name):
    found = [[] for _ in edges[1:]]
    for each in samples:
        meaningless = name == "ber" and not each["lock"] and each["ber"] <= 1e-3
        if edges[0] <= each["time"] < edges[-1] and name in each and not meaningless:
            found[bisect_right(edges, each["time"]) - 1].append(each[name])
    return [WORSE[name](each) if each else math.nan for each in found]


@pytest.mark.parametrize("seed", range(3))
def test_the_worst_values_are_those_of_the_samples_at_every_zoom(store, seed):
    chance, config = random.Random(seed), config_from({"defaults": {"bridge_s": 0}})
    midnight = MARCH + DAY // 2
    samples = rough(chance, midnight - 4000, 8000) + rough(chance, midnight + 20 * DAY, 2000)
    batches = list(pieces(chance, samples, 2500))
    late = [batches.pop(chance.randrange(len(batches))) for _ in range(2)]
    for batch in [*batches, late[0]]:
        sealed(store, batch, config)
    journal(store, late[1], config)  # not sealed

    steps = set()
    for length in (1, 7, 1500, 2900, 7000, 14_000, 40_000, DAY, 3 * DAY, 9 * DAY, 50 * DAY, YEAR):
        start = chance.choice(samples)["time"] - chance.randrange(length)
        answer = asked(store, start, start + length, config)
        edges = answer["edges"]
        steps.add(answer["step_s"])
        assert edges[0] <= start < start + length <= edges[-1] and len(edges) <= 1502
        for name in WORSE:
            given = np.array(answer["streams"][0]["worst"][name], dtype=float)
            np.testing.assert_allclose(given, worst_of_samples(samples, edges, name), rtol=2e-7)
    assert steps == {1, 2, 5, 10, 30, 60, 180, 900, 3600, 21_600}


@pytest.fixture
def spiked(store):
    """A calm hour, but for one second."""
    samples = scripted("3600g", attenuation_db=0.2)
    samples[1234] |= {"attenuation_db": 7.3, "ber": 2e-4}
    sealed(store, samples)
    return store


def test_a_year_shows_a_spike_of_one_second_without_reading_a_sample(spiked):
    for path in spiked.archive.folder.rglob("*.parquet"):
        path.unlink()
    year = asked(spiked, MARCH - YEAR // 2, MARCH + YEAR // 2)
    assert (known(year, "attenuation_db"), known(year, "ber")) == ({MARCH: 7.3}, {MARCH: 2e-4})
    assert (year["notes"], spiked.archive.unreadable) == ([], {})

    close = asked(spiked, MARCH + 1230, MARCH + 1240)
    assert set(worst(close, "attenuation_db").values()) == {7.3}
    assert "The samples on 2026-03-01 are damaged" in close["notes"][0]


def test_once_the_samples_have_expired_the_worst_of_each_quarter_hour_is_left(spiked):
    expire(spiked)
    hour = asked(spiked, MARCH, MARCH + 3600)
    peak = [second for second, value in worst(hour, "attenuation_db").items() if value == 7.3]
    assert peak == list(range(MARCH + 900, MARCH + 1800, 5))
    assert set(worst(hour, "attenuation_db").values()) == {0.2, 7.3}
    assert hour["notes"] == [
        "The samples on 2026-03-01 have expired, so a reading there is the worst of its quarter hour."
    ]


def test_in_a_large_fleet_a_day_comes_from_the_ledger(spiked, monkeypatch):
    monkeypatch.setattr(reading, "_MOST_ROWS_PASSED", 1000)
    day, hour = asked(spiked, MARCH, MARCH + DAY), asked(spiked, MARCH, MARCH + 3600)
    assert (day["step_s"], hour["step_s"]) == (900, 5)
    assert worst(day, "attenuation_db")[MARCH + 900] == 7.3


def test_a_discarded_spike_leaves_the_year_too(spiked):
    entry = EntryRequest(link="hub", start=MARCH + 1234, end=MARCH + 1235, reason="a", author="b")
    operations.add_entry(spiked, "discard", entry, PLAIN, MARCH + DAY)
    assert known(asked(spiked, MARCH, MARCH + YEAR), "attenuation_db") == {MARCH: 0.2}


def test_a_reading_between_the_judged_seconds_is_kept(store):
    polled = [{"time": MARCH + 10 * n, "link": "hub", "lock": True} for n in range(400)]
    sealed(store, [*polled, {"time": MARCH + 55, "link": "hub", "attenuation_db": 9}])
    empty_heads(store)
    assert known(asked(store, MARCH, MARCH + YEAR), "attenuation_db") == {MARCH: 9}


def test_a_slow_sample_stands_until_the_next_but_not_across_a_gap(store):
    hours = [*range(12), *range(20, 26)]
    sealed(
        store,
        [{"time": MARCH + 3600 * n, "link": "hub", "lock": True, "esn0_db": n} for n in hours],
    )
    for length in (30 * 3600, 5 * DAY):  # from the samples, and from the ledger
        values = worst(asked(store, MARCH, MARCH + length), "esn0_db")
        assert values == {
            second: hour if (hour := (second - MARCH) // 3600) in hours else None
            for second in values
        }
    assert set(worst(asked(store, MARCH + 9000, MARCH + 9010), "esn0_db").values()) == {2}


def test_an_on_change_value_holds_for_as_long_as_it_stood(store):
    config = config_from({"defaults": {"sampling": "on-change"}})
    changes = {0: 1, 100: 12, 101: 2, 10 * DAY + 50: 8, 20 * DAY + 7: 3}
    samples = [{"time": MARCH + n, "link": "hub", "attenuation_db": v} for n, v in changes.items()]
    locks = [{"time": MARCH + n * DAY, "link": "hub", "lock": True} for n in range(0, 40, 3)]
    sealed(store, samples + locks, config)

    def check(start, length):
        answer = asked(store, MARCH + start, MARCH + start + length, config, now=MARCH + 50 * DAY)
        stood = list(zip(pairwise([*changes, YEAR]), changes.values(), strict=True))
        assert answer["streams"][0]["worst"]["attenuation_db"] == [
            max(value for (a, b), value in stood if MARCH + a < high and low < MARCH + b)
            for low, high in pairwise(answer["edges"])
        ]

    for start, length in ((90, 20), (17 * DAY, 60), (20 * DAY - 900, DAY), (0, 45 * DAY)):
        check(start, length)
    expire(store)
    check(17 * DAY + 5000, 60)
    check(0, 45 * DAY)


def test_running_counters_give_the_share_of_a_single_second(store):
    totals = [{"blocks_total": 100 * n, "errored_blocks_total": 20 * (n >= 50)} for n in range(99)]
    sealed(store, [{"time": MARCH + n, "link": "hub", **each} for n, each in enumerate(totals)])
    assert worst(asked(store, MARCH + 50, MARCH + 51), "errored_share") == {MARCH + 50: 0.2}
    assert known(asked(store, MARCH, MARCH + YEAR), "errored_share") == {MARCH: 0.2}


def test_attenuation_follows_an_automatic_clear_sky(store):
    config = config_from({"defaults": {"clear_sky_level_dbm": "auto", "fade_margin_db": 6}})
    samples = scripted("4000g", level_dbm=-50)
    samples[500]["level_dbm"] = -58
    sealed(store, samples, config)
    for length in (1000, YEAR):
        answer = asked(store, MARCH, MARCH + length, config)
        assert max(known(answer, "attenuation_db").values()) == pytest.approx(8, abs=0.02)


def test_limits_are_those_that_held_at_the_time(store):
    def settings(margin):
        return config_from({"defaults": {"fade_margin_db": margin, "clear_sky_level_dbm": -45}})

    sealed(store, scripted("100g", level_dbm=-46), settings(6))
    adopt_rules(store, settings(8).rules_for, MARCH + 100)
    sealed(store, scripted("100g", MARCH + 100, level_dbm=-46), settings(8))
    (stream,) = asked(store, MARCH, MARCH + 200)["streams"]
    assert [(n["reading"], n["name"], n["start"][14:19], n["value"]) for n in stream["limits"]] == [
        ("attenuation_db", "margin", "00:00", 6),
        ("attenuation_db", "margin", "01:40", 8),
        ("attenuation_db", "fade", "00:00", 3),
        ("level_dbm", "margin", "00:00", -51),
        ("level_dbm", "margin", "01:40", -53),
        ("level_dbm", "clear sky", "00:00", -45),
        ("ber", "severe", "00:00", 1e-3),
    ]


def test_a_two_way_link_and_a_service_have_their_own_states_above_their_directions(store):
    config = config_from({"services": {"north": {"any_of": ["hub", "spare"]}}})
    sealed(
        store,
        scripted("20g 30U 20g 3B 20g 7. 100g")
        + scripted("200g", direction="tx")
        + scripted("35g 25U 140g", link="spare"),
        config,
    )
    store.trail.add(exclusion(MARCH + 150, MARCH + 161, link="hub"))

    def sums(length, **more):
        answer = asked(store, MARCH, MARCH + length, config, now=MARCH + 200, **more)
        return {
            f"{each['link']} {each['direction']}": [sum(n) for n in each["seconds"].values()]
            for each in answer["streams"]
        }

    # Available, severely errored, unavailable, no data and excluded.
    hub = {"hub rx": [152, 3, 30, 7, 11], "hub tx": [189, 0, 0, 0, 11]}
    for length in (200, YEAR):
        assert sums(length) == {"hub both": hub["hub rx"], **hub}
        assert sums(length, direction="tx") == {"hub tx": hub["hub tx"]}
        assert sums(length, link="north") == {
            "north service": [185, 0, 15, 0, 0],
            **hub,
            "spare rx": [175, 0, 25, 0, 0],
        }


def test_of_a_large_service_the_troubled_directions_are_shown(store):
    links = [f"hop-{n:02}" for n in range(14)]
    config = config_from({"services": {"chain": {"all_of": links}}})
    samples = [s for link in links for s in scripted("30U" if "13" in link else "30g", link=link)]
    sealed(store, samples, config)
    answer = asked(store, MARCH, MARCH + 30, config, "chain")
    assert [each["link"] for each in answer["streams"]] == ["chain", "hop-13", *links[:11]]
    assert answer["notes"] == ["12 of its 14 directions are shown."]


def test_a_store_of_format_1_shows_its_fades_and_outages_and_all_once_recomputed(tmp_path):
    unpack(SAMPLES / "ledger1-journal1-archive1.tar.xz", tmp_path)
    with Store(tmp_path) as store:

        def year():
            answer = asked(store, START - YEAR, NOW, now=NOW, direction="rx")
            return answer, {n: max(known(answer, n).values()) for n in ("attenuation_db", "ber")}

        converted, peaks = year()
        assert peaks == {"attenuation_db": 4, "ber": 1e-3}
        assert min(known(converted, "lock").values()) == 0
        assert (
            "An older version kept the worst of only attenuation and flags" in converted["notes"][0]
        )

        rules = {n: PLAIN.rules_for(name) for name, n in store.catalog.numbers().items()}
        Recomputation(store, rules, 0, NOW, force=True).apply(rules)
        recomputed, peaks = year()
        assert (peaks, recomputed["notes"]) == ({"attenuation_db": 4, "ber": 1e-2}, [])


def test_a_day_is_the_stations_across_a_change_of_the_clocks(spiked):
    query = {"link": "hub", "period": "2026-10-25"}
    config = config_from({"timezone": "Europe/Oslo"})
    day = json.loads("".join(signal(spiked, config, at("2027-01-01T00:00Z"), query)))
    assert (day["start"], day["end"]) == ("2026-10-24T22:00:00Z", "2026-10-25T23:00:00Z")
    assert day["clock"][1:] == [{"start": "2026-10-25T01:00:00Z", "offset_s": 3600, "name": "CET"}]
    assert dict(day["ticks"])[at("2026-10-25T05:00Z")] == "06:00"


@pytest.mark.parametrize(
    ("query", "words"),
    [
        ({"link": ""}, "name a link"),
        ({"link": "hob"}, "did you mean"),
        ({"direction": "tx"}, "no direction"),
        ({"from": "soon"}, "not a time"),
        ({"from": "2026-03-02", "to": "2026-03-01"}, "is empty"),
        ({"last": "0"}, "last must be a whole number"),
        ({"last": "60", "from": "2026"}, "not both"),
    ],
)
def test_a_bad_question_is_refused_with_the_reason(store, query, words):
    journal(store, scripted("3g"), PLAIN)
    with pytest.raises(InputError, match=words):
        signal(store, PLAIN, MARCH + DAY, {"link": "hub"} | query)


def test_any_range_of_the_calendar_can_be_asked_for(spiked):
    assert known(asked(spiked, "1970", "2199"), "ber").popitem()[1] == 2e-4
    for start, end in (("1970", "1970-01-01T00:00:01Z"), ("2199", "2199-01-02")):
        assert known(asked(spiked, start, end), "ber") == {}
