"""Whatever befalls the observation, a figure is right, or no data, or doubted."""

from random import Random

import numpy as np
import pytest

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.timeline.causes import CAUSES
from monitor.live.fleet import Fleet
from monitor.store.journal import Uptime
from monitor.store.sealing import seal_journal
from simulators.mishaps import KINDS, Mishap
from simulators.sender import BLOCK_COUNTERS, READINGS
from tests.properties.bounds import undecidable, untruths
from tests.properties.cases import (
    END,
    MISFILING,
    MISNAMING,
    START,
    Case,
    config_of,
    random_case,
)
from tests.support.reports import journal, replayed, settled, stored
from tests.support.samples import at, pieces

# The others are met before a sample is stored: see test_through_the_daemon.py.
PAST_INTAKE = [name for name in KINDS if name not in (*MISFILING, *MISNAMING)]
RUNNING = Uptime(1, START, END)


def fill(store, cases, config):
    journal(store, [each for case in cases for each in case.taken], config, RUNNING)
    tell_notices(store, cases)
    seal_journal(store, END)


def tell_notices(store, cases):
    numbers = store.catalog.numbers()
    streams = [numbers[StreamName(case.link)] for case in cases]
    store.journal.append(
        Samples(),
        RUNNING,
        [notice for case, n in zip(cases, streams, strict=True) for notice in case.notices(n)],
        [(n, case.link) for case, n in zip(cases, streams, strict=True)],
    )


@pytest.mark.parametrize("first", PAST_INTAKE)
def test_the_truth_lies_between_best_and_worst_case_or_a_doubt_covers_the_stretch(first, store):
    cases = [random_case(f"{first}-{n}", first, PAST_INTAKE) for n in range(10)]
    assert np.median([undecidable(case).mean() for case in cases]) < 0.1
    config = config_of(cases)
    fill(store, cases, config)
    assert not (wrong := untruths(cases, store, config)), "\n".join(wrong)


def test_a_lie_that_nothing_betrays_is_caught_by_these_bounds(store):
    lying = Case(
        "hub", "1000g 60U 500g 60U", ("lock",), [Mishap("frozen", START + 900, START + 1600)]
    )
    honest = Case("other", "1000g 60U", ("lock",), [])
    config = config_of([lying, honest])
    fill(store, [lying, honest], config)
    (wrong,) = untruths([lying, honest], store, config)
    assert "s wrongly called available, in hub" in wrong


@pytest.mark.parametrize("first", PAST_INTAKE)
def test_live_status_replay_and_store_agree_in_any_order_and_batching(first, store):
    random = Random(first)
    cases = [random_case(f"{first}-{n}", first, PAST_INTAKE) for n in range(10, 13)]
    for case in cases:
        # Only a daemon knows when it could not hear, and these settings depend on that.
        case.settings = {name: v for name, v in case.settings.items() if name == "interval_s"}
    config, fleet = config_of(cases), Fleet(store)
    samples = sorted((each for case in cases for each in case.taken), key=lambda s: s["time"])
    deliveries = list(pieces(random, samples, 1500))
    for _ in range(random.choice([0, 2, 20])):
        moved = deliveries.pop(random.randrange(len(deliveries)))
        for _ in range(random.choice([1, 1, 2])):
            deliveries.insert(random.randint(0, len(deliveries)), moved)

    now = START
    for delivery in deliveries:
        now = max(now, delivery[-1]["time"] + 1)
        journal(store, delivery, config, Uptime(1, START, now))
        if fleet.has_late_samples() or random.random() < 0.5:
            seal_journal(store, now, now - random.choice([0, 60]))
        if random.random() < 0.4:
            fleet.status(config, now)

    later = END + 600  # the last sample's hold is over
    from_store, from_replay = stored(store, config, later), replayed(samples, config)
    assert settled(from_store) == settled(from_replay)
    assert doubts_of(from_store) == doubts_of(from_replay)
    assert replayed(samples, config, batches=list(pieces(random, samples, 2000))) == from_replay
    for status in (fleet.status(config, later), Fleet(store).status(config, later)):
        month = status.figures.windows["month"]
        assert [
            (month[n].available, month[n].by_cause.tolist(), month[n].no_data)
            for n in range(len(status.names))
        ] == [
            (
                t["available_seconds"],
                [t["unavailable_seconds_by_cause"][cause] for cause in CAUSES],
                t["no_data_seconds"],
            )
            for t in (each["total"] for each in from_store)
        ]


def doubts_of(streams):
    return [[(d["kind"], d["start"]) for d in each.get("doubts", [])] for each in streams]


def only_stream(store, script, fields, name, start, length=3600, **settings):
    mishap = Mishap(name, START + start, min(END, START + start + length))
    case = Case("hub", script, fields, [mishap], settings)
    fill(store, [case], config_of([case]))
    (stream,) = stored(store, config_of([case]), END)
    return stream


# The bounds allow no data or a doubt. In these cases the rules promise more.


def test_a_renamed_lock_key_leaves_no_data_and_a_doubt(store):
    stream = only_stream(store, "250g 250U", ("lock", "ber"), "lock-renamed", 250, 250)
    assert stream["total"]["no_data_seconds"] == pytest.approx(250, abs=1)
    assert [at(each["start"]) - START for each in stream["doubts"]] == [pytest.approx(250, abs=1)]


@pytest.mark.parametrize(
    ("script", "fields", "mishap", "settings", "seconds", "within_s"),
    [
        ("602g 600U", READINGS, ("slow-sender", 300), {}, 600, 5),
        ("601g 30B", BLOCK_COUNTERS, ("slow-counters", 0), {}, 30, 3),
        ("601g 30B", ("lock", *BLOCK_COUNTERS), ("slow-counters", 0), {}, 30, 3),
        ("600g 600U", ("lock",), ("on-change", 0), {"sampling": "on-change"}, 600, 0),
    ],
)
def test_a_slow_but_honest_sender_has_its_outage_found(
    store, script, fields, mishap, settings, seconds, within_s
):
    stream = only_stream(store, script, fields, *mishap, **settings)
    assert [each["seconds"] for each in stream["outages"]] == [pytest.approx(seconds, abs=within_s)]
    assert stream["total"]["coverage_percent"] > 99
    assert stream["doubts"] == []


def test_a_sender_slower_than_its_set_interval_is_doubted_for_just_that_time(store):
    stream = only_stream(store, "600g 600U", READINGS, "slow-sender", 300, 1200, interval_s=1)
    (doubt,) = stream["doubts"]
    assert [at(doubt["start"]) - START, at(doubt["end"]) - START] == pytest.approx(
        [300, 1500], abs=30
    )


@pytest.mark.parametrize("name", ["broker-down", "refused"])
def test_time_in_which_we_could_not_have_heard_is_never_an_outage(store, name):
    total = only_stream(store, "", READINGS, name, 300, 30, missing="unavailable")["total"]
    assert (total["unavailable_seconds"], total["no_data_seconds"]) == (0, 30)


@pytest.mark.parametrize("start", range(200, 500, 30))
def test_a_calm_level_that_freezes_in_an_outage_is_doubted(store, start):
    stream = only_stream(store, "100g 400B", ("lock", "ses", "level_dbm"), "frozen", start)
    assert [each["kind"] for each in stream["doubts"]] == ["frozen_readings"]
