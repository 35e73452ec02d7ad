"""Output that comes in pieces is what it would have been whole."""

import json

import pytest

from monitor.report import breakdown, packed
from monitor.views import openmetrics, rendering
from tests.support.capped import capped
from tests.support.commands import satlink
from tests.support.samples import MARCH, scripted


@pytest.fixture
def log(tmp_path):
    script = "900g 30r 20U 2000g"
    samples = [
        *scripted(script, MARCH - 1000, 'a\u2028 "streams": ['),
        *scripted(script, MARCH - 1500, "b"),
        *scripted("1500g 15F 900g", MARCH - 1500, "b", direction="tx"),
    ]
    (path := tmp_path / "log.jsonl").write_text("".join(f"{json.dumps(s)}\n" for s in samples))
    return path


@pytest.mark.parametrize(
    "options",
    [
        "--by 15min --format json",
        "--by day --format json",
        "--by 15min --format csv",
        "--by day --format csv --table fades",
        "--by 15min --format text",
        "--format openmetrics --step 60",
    ],
)
def test_the_size_of_the_pieces_changes_nothing(log, monkeypatch, options):
    whole = satlink("replay", log, *options.split())
    monkeypatch.setattr(packed, "_MOST_PLAIN_ROWS", 20)
    monkeypatch.setattr(breakdown, "_PERIODS_AT_ONCE", 1)
    monkeypatch.setattr(rendering, "_ROWS_AT_ONCE", 3)
    monkeypatch.setattr(openmetrics, "_STEPS_AT_ONCE", 17)
    assert satlink("replay", log, *options.split()) == whole
    if "json" in options:
        assert whole.out == rendering.as_json(json.loads(whole.out))


def test_openmetrics_over_a_century_is_refused_with_a_step_that_would_do(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "time,lock\n1975-01-01T00:00Z,1\n2075-01-01T00:00Z,1\n"
    )
    done = capped("replay", log, "--format", "openmetrics", status=2, memory_mb=250, cpu_s=5)
    assert done.stdout == ""
    assert (
        "spans 36,525 days. Give --from and --to, fewer links, or a --step of 1263" in done.stderr
    )


def test_a_stores_openmetrics_is_refused_before_any_of_it_is_made(tmp_path):
    (log := tmp_path / "log.csv").write_text(
        "time,lock\n2020-01-01T00:00Z,1\n2021-01-01T00:00Z,1\n"
    )
    (config := tmp_path / "satlink.toml").write_text("")
    satlink("replay", log, "--store", "--config", config)
    done = satlink("report", "--config", config, "--format", "openmetrics", "--step", 1, status=2)
    assert (done.out, "a --step of 13 or more" in done.err) == ("", True)


def test_a_log_of_too_many_quarter_hours_is_refused(tmp_path):
    rows = (f"{MARCH + day * 86_400},link-{n},1\n" for day in (0, 365) for n in range(60))
    (log := tmp_path / "log.csv").write_text("time,link,lock\n" + "".join(rows))
    done = capped("replay", log, "--by", "15min", status=2, memory_mb=250, cpu_s=5)
    assert "2,000,000 quarter hours at most" in done.stderr
