from random import Random

import pytest

from monitor.config.load import config_from
from monitor.report.scope import Scope
from tests.support.naive import naive_report
from tests.support.reports import random_entries, replayed
from tests.support.samples import at, pieces, random_settings, random_station

BOUNDARIES = [
    ("UTC", "2026-04-01T00:00Z"),
    ("UTC", "2027-01-01T00:00Z"),
    ("UTC", "2024-02-29T00:00Z"),
    ("UTC", "2024-03-01T00:00Z"),
    ("Pacific/Auckland", "2025-12-31T11:00Z"),
    ("Asia/Kathmandu", "2026-05-31T18:15Z"),
    ("Europe/Oslo", "2026-03-29T01:00Z"),  # the clocks go forward
    ("Europe/Oslo", "2026-10-25T01:00Z"),  # and back
    ("Europe/Oslo", "2026-10-31T23:00Z"),  # the end of a month with an extra hour
    ("America/Asuncion", "2023-10-01T04:00Z"),  # a month whose first midnight was skipped
    ("America/Havana", "2020-11-01T04:00Z"),  # and one whose first midnight came twice
]


def assert_agree(actual, expected):
    for name, value in expected.items():
        if name not in ("errored_seconds", "background_block_errors") or actual[name] is not None:
            assert actual[name] == value, name


@pytest.mark.parametrize("seed", range(330))
def test_any_batching_gives_what_a_literal_reading_of_the_rules_gives(seed):
    random = Random(seed)
    timezone, boundary = BOUNDARIES[seed % len(BOUNDARIES)]
    start, settings = at(boundary) - random.randint(1, 600), random_settings(random)
    samples, entries = (
        random_station(random, start, 700, settings),
        random_entries(random, start, 700),
    )
    if seed % 3 == 0:
        del settings["interval_s"]
    config = config_from({"timezone": timezone, "defaults": settings})

    batches = list(pieces(random, samples, 400))
    streams = replayed(samples, config, entries, Scope(by="day"), batches)

    expected = naive_report(samples, settings, timezone, entries)
    assert {(each["link"], each["direction"]) for each in streams} == expected.keys()
    for each in streams:
        naive = expected[each["link"], each["direction"]]
        assert_agree(each["total"], naive["total"])
        for listing in ("outages", "days", "months", "years"):
            for actual, wanted in zip(each[listing], naive[listing], strict=True):
                assert_agree(actual, wanted)

    disordered = random.sample(samples * 2, 2 * len(samples))
    assert replayed(disordered, config, entries, Scope(by="day")) == streams
