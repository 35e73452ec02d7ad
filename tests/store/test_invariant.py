"""The figures depend on the set of samples alone, not on how they reached the store."""

from random import Random

import pytest

from monitor.config.load import config_from
from monitor.report.scope import Scope
from monitor.store.sealing import seal_journal
from monitor.store.upkeep import upkeep
from tests.support.reports import differences, journal, replayed, stored
from tests.support.samples import at, name_of, pieces, random_settings, random_station

NEW_YEAR = at("2026-01-01T00:00Z")
BY_QUARTER = Scope(by="15min")


def as_stored(store, config):
    """Without the one doubt that is about the order of arrival."""
    streams = stored(store, config, scope=BY_QUARTER)
    return [
        each | {"doubts": [d for d in each["doubts"] if d["kind"] != "ended_month"]}
        for each in streams
    ]


@pytest.mark.parametrize("seed", range(60))
def test_late_repeated_and_shuffled_samples_give_the_figures_of_a_replay(seed, store):
    random = Random(seed)
    settings = random_settings(random)
    samples = random_station(random, NEW_YEAR - 1000, 2100, settings)
    settings |= {1: {"interval_s": None}, 2: {"sampling": "on-change"}}.get(seed % 5, {})
    config = config_from({"defaults": settings})
    late = random.sample(range(len(samples)), int(len(samples) * random.choice([0, 0.01, 0.3])))
    deliveries = list(pieces(random, [s for n, s in enumerate(samples) if n not in set(late)], 900))
    for extra in (
        *pieces(random, [samples[n] for n in late], 300),
        *random.sample(deliveries, min(2, len(deliveries))),
    ):
        deliveries.insert(random.randint(0, len(deliveries)), extra)
    if seed % 4 == 0:
        random.shuffle(deliveries)

    for delivery in deliveries:
        journal(store, delivery, config)
        if random.random() < 0.6:
            seal_journal(store, 2**31, before=int(delivery[-1]["time"]) + random.choice([-60, 1]))
        if random.random() < 0.2:
            upkeep(store, 2**31, 400)

    expected = replayed(samples, config, scope=BY_QUARTER)
    assert differences(as_stored(store, config), expected) == []
    seal_journal(store, 2**31)
    assert len(store.journal.read()[0]) == 0
    assert differences(as_stored(store, config), expected) == []
    assert sum(store.catalog.sealed().samples.values()) == len(
        {(name_of(s), s["time"]) for s in samples}
    )
