import json
from random import Random

import pytest

from simulators.cli import main
from simulators.mishaps import KINDS
from simulators.scenarios import SCENARIOS, Scripted
from simulators.truth import Truth
from tests.support.commands import only, satlink
from tests.support.processes import SATLINK_SIM, run
from tests.support.samples import MARCH, at

SCRIPT = ("--scenario", "4g 4R 4g", "--start", "2026-03-01T12:00")


def sent(*options):
    lines = satlink("log", "-", "--format", "jsonl", *SCRIPT, *options, main=main).out
    return [json.loads(line) for line in lines.splitlines()]


def column(name, *mishaps, fields=None):
    options = [word for each in mishaps for word in ("--mishap", each)]
    messages = sent(*options, *(["--fields", fields] if fields else []))
    return [at(m["time"]) - MARCH if name == "second" else m.get(name) for m in messages]


@pytest.mark.parametrize(
    ("mishap", "name", "expected"),
    [
        ("lock-renamed@3+2", "lock", [1, 1, 1, None, None, 0, 0, 0, 1, 1, 1, 1]),
        ("lock-renamed=sync@10", "sync", [None] * 10 + [1, 1]),
        ("field-stops=fault@2", "fault", [0, 0] + [None] * 10),
        ("frozen@3+3", "lock", [1] * 6 + [0, 0] + [1] * 4),
        ("slow-counters=4", "blocks_total", [1000] * 4 + [5000] * 4 + [9000] * 4),
        ("stopped-counter@5", "errored_blocks_total", [0] * 4 + [1000] + [2000] * 7),
        ("slow-sender=4@2", "second", [0, 1, 2, 6, 10]),
        ("on-change", "second", [0, 4, 8]),
        ("broker-down@2+8", "second", [0, 1, 10, 11]),
        ("holes=100@1", "second", [0]),
        ("clock-back=2@0+1", "second", [-2 * 86_400, *range(1, 12)]),
        ("stray-direction@1+1", "direction", ["rx", "rxx"] + ["rx"] * 10),
        ("wrong-case@11", "direction", ["rx"] * 11 + ["RX"]),
        ("refused@0+11", "ber", [2] * 11 + [1e-9]),
    ],
)
def test_each_mishap_does_what_it_says_and_only_in_its_time(mishap, name, expected):
    assert column(name, mishap) == expected


def test_mishaps_act_in_the_order_of_a_samples_way_however_they_are_given():
    mishaps = "broker-down@5+1", "local-time=5.5", "slow-sender"
    for given in (mishaps, mishaps[::-1]):
        assert column("time", *given) == ["2026-03-01T17:30:00", "2026-03-01T17:30:10"]


def test_a_slow_sender_loses_no_count():
    counts = column("errored_blocks", "slow-sender", fields="errored_blocks,blocks")
    assert counts == [0, 2000, 2000]


@pytest.mark.parametrize("name", SCENARIOS)
def test_the_truth_of_a_scenario_is_its_known_answer_however_it_is_batched(name):
    random = Random(name)
    for most in (1, 7, 1000):
        signal, truth = Scripted(name, MARCH), Truth()
        for _ in range(len(signal)):
            truth.add(signal.take(random.randint(1, most)))
        assert truth.unavailable_seconds == SCENARIOS[name].unavailable_seconds


def test_the_truth_is_what_an_undisturbed_log_gives_and_no_mishap_changes_it(tmp_path):
    link = ("--signal", "maritime", "--duration", "1d", "--start", "2026-03-01", "--seed", 2)
    satlink("log", tmp_path / "whole.csv", *link, main=main)
    disturbed = ("--mishap", "broker-down@1m", "--truth", tmp_path / "truth.json")
    satlink("log", tmp_path / "cut.csv", *link, *disturbed, main=main)
    (truth,) = json.loads((tmp_path / "truth.json").read_text())["streams"]
    outages = [{n: o[n] for n in ("start", "end")} for o in only(tmp_path / "whole.csv")["outages"]]
    assert truth["unavailable"] == outages != []
    assert [each["start"] for each in truth["mishaps"]] == ["2026-03-01T00:01:00Z"]
    assert only(tmp_path / "cut.csv")["total"]["available_seconds"] == 60


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--mishap frozn", "frozen"),
        ("--mishap frozen=3", "takes no value"),
        ("--mishap holes=101", "from 0 to 100"),
        ("--mishap holes@soon", "not a duration"),
        ("--mishap slow-counters --fields lock", "blocks_total"),
        ("--fields lok", "lock"),
        ("--signal martime", "maritime"),
    ],
)
def test_a_mistaken_option_is_explained(options, message):
    assert message in satlink("log", "-", *options.split(), status=2, main=main).err


def test_every_mishap_is_listed():
    assert set(KINDS) <= set(satlink("mishaps", main=main).out.split())


def test_posting_goes_on_when_a_mishap_has_samples_refused(daemon):
    daemon.start()
    options = ("--scenario", "40g", "--fast", "--mishap", "refused@10+10")
    run(*SATLINK_SIM, "http", daemon.url, *options)
    assert daemon.report()["streams"][0]["total"]["available_seconds"] == 30
