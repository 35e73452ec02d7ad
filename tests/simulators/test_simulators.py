from dataclasses import replace

import numpy as np
import pytest

import monitor
from monitor.accounting.samples import Samples
from simulators.cli import main
from simulators.designs import DESIGNS, Design
from simulators.link import SimulatedLink
from simulators.scenarios import SCENARIOS
from tests.support.commands import figures, satlink
from tests.support.processes import SATLINK_SIM, run
from tests.support.samples import MARCH


@pytest.mark.parametrize("name", SCENARIOS)
@pytest.mark.parametrize("file", ["log.csv", "log.jsonl"])
def test_each_scenario_gives_its_known_answer(name, file, tmp_path):
    satlink("log", tmp_path / file, "--scenario", name, "--links", 2, main=main)
    known = {figure: value for figure, value in vars(SCENARIOS[name]).items() if figure != "script"}
    totals = [stream["total"] for stream in figures("replay", tmp_path / file)["streams"]]
    assert [{figure: total[figure] for figure in known} for total in totals] == [known, known]


@pytest.mark.parametrize("kind", DESIGNS)
def test_the_same_seed_gives_the_same_samples_however_they_are_taken(kind):
    design = replace(
        DESIGNS[kind], rain_percent=30, days_between_failures=0.1, days_between_gaps=0.2
    )
    whole, in_parts, other = (SimulatedLink(design, MARCH, (seed,)) for seed in (1, 1, 2))
    expected, actual = (
        whole.take(90_000),
        Samples.join(in_parts.take(n) for n in (1, 999, 60_000, 29_000)),
    )
    assert np.array_equal(actual.time_ns, expected.time_ns)
    for name, values in expected.fields.items():
        assert np.array_equal(actual.fields[name], values, equal_nan=True), name
    assert not np.array_equal(other.take(90_000).time_ns, expected.time_ns)


def test_a_simulated_link_has_rain_outages_failures_and_gaps():
    design = Design(margin_db=1, days_between_failures=5, days_between_gaps=5)
    samples = SimulatedLink(design, MARCH, (3,)).take(30 * 86_400)
    total = monitor.availability(
        samples.second, settings={"fade_threshold_db": 0.8}, **samples.fields
    )["streams"][0]["total"]
    by_cause = total["unavailable_seconds_by_cause"]
    assert (
        min(
            by_cause["propagation"],
            by_cause["equipment"],
            total["no_data_seconds"],
            total["severely_errored_seconds"],
        )
        > 0
    )
    assert not samples.fields["ber"][samples.fields["lock"] == 0].any()


@pytest.mark.parametrize("kind", sorted(DESIGNS.keys() - {"calm"}))
def test_a_rough_link_moves_every_second_or_two_and_has_scattered_errors(kind):
    fields = SimulatedLink(DESIGNS[kind], MARCH, (1,)).take(3 * 86_400).fields
    errored = fields["errored_blocks"] > 0
    assert np.mean(np.abs(np.diff(fields["level_dbm"])) > 0.05) > 0.7
    assert 0.005 < np.mean(errored[1:] & ~errored[:-1]) < 0.1
    assert np.mean(fields["lock"]) > 0.9
    by_blocks = fields["errored_blocks"] >= 0.3 * fields["blocks"]
    assert np.array_equal(by_blocks, (fields["lock"] == 0) | (fields["ber"] > 1e-3))


def test_it_posts_to_the_daemon(daemon):
    daemon.start()
    run(*SATLINK_SIM, "http", daemon.url, "--scenario", "bad-day", "--fast")
    assert daemon.metric("satlink_unavailable_seconds_total") == 67
