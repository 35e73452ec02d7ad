"""Where a log's figures may mislead, reading it says so."""

from datetime import UTC, date

import pytest

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.config.mappings import LogFormat
from monitor.logs.files import text
from monitor.logs.files.log_file import log_files
from monitor.logs.reading import Reading
from monitor.logs.replay import Replay
from tests.support.samples import at

MARCH = at("2026-03-01T00:00Z")

SPOILT = {
    "value": lambda n: f"{MARCH + n},perhaps,0",
    "time": lambda n: "soon,1,0",
    "width": lambda n: "rubbish",
}


@pytest.fixture(params=[2**22, 300], autouse=True)
def _any_block_size(request, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", request.param)


def replayed(path, settings=None, link=None, **given):
    config = config_from(settings or {})
    with log_files([path]) as logs:
        reading = Reading(LogFormat(**given), UTC, link, as_listed=config.links.as_listed)
        replay = Replay(logs, reading)
        replay.history(config.rules_for)
    return replay.reading


def stretches(reading):
    return [
        (each.kind, each.stream, each.start - MARCH, each.end - MARCH)
        for each in reading.diagnostics.notices
    ]


def good(n):
    return f"{MARCH + n},1,0"


@pytest.mark.parametrize("fault", SPOILT)
@pytest.mark.parametrize("bad", [range(40, 65), range(80, 100), range(12)])
@pytest.mark.parametrize("order", [1, -1])
def test_rejected_rows_that_cluster_are_placed_to_the_second(log, fault, bad, order):
    path = log(
        "time,lock,ber", [(SPOILT[fault] if n in bad else good)(n) for n in range(100)[::order]]
    )
    reading = replayed(path)
    assert stretches(reading) == [("rejected_rows", 0, bad.start, bad.stop)]
    (notice,) = reading.diagnostics.notices
    assert notice.source == str(path) and notice.detail.startswith(f"{len(bad)} rows rejected")


@pytest.mark.parametrize("fault", SPOILT)
def test_scattered_and_brief_rejections_give_no_notice(log, fault):
    bad = {*range(20, 29), *range(40, 100, 7)}
    reading = replayed(
        log("time,lock,ber", [(SPOILT[fault] if n in bad else good)(n) for n in range(100)])
    )
    assert (reading.diagnostics.rejected, stretches(reading)) == (len(bad), [])


def test_stray_lines_do_not_stand_for_a_long_silence(log):
    rows = [*map(good, range(30)), "rubbish 1", "rubbish 2", *map(good, range(9000, 9030))]
    assert stretches(replayed(log("time,lock,ber", rows))) == []


def test_a_slow_links_rejections_are_its_own(log, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**22)
    rows = [
        f"{MARCH + n},{link},{'perhaps' if link == 'slow' and 60 <= n < 150 else 1}"
        for n in range(300)
        for link in ("fast", "slow")
        if link == "fast" or n % 30 == 0
    ]
    reading = replayed(log("time,link,lock", rows))
    ((_, stream, start, end),) = stretches(reading)
    assert reading.numbering.names[stream].link == "slow" and (start, end) == (60, 150)


def clock(seconds):
    return [f"{iso(MARCH + n)[11:19]},1" for n in seconds]


def test_midnight_is_a_guess_unless_the_rows_run_through_it(log):
    first = date.fromisoformat(iso(MARCH)[:10])
    assert stretches(replayed(log("time,lock", clock(range(86_380, 86_420))), date=first)) == []
    reading = replayed(
        log("time,lock", clock([*range(50_000, 50_030), *range(100, 160)])), date=first
    )
    assert stretches(reading) == [("assumed_time", 0, 86_500, 86_560)]
    assert "between rows of 13:53:49 and 00:01:40" in reading.diagnostics.notices[0].detail


@pytest.mark.parametrize("back_s", [3600, 43_200])
def test_a_wall_clock_that_steps_back_is_noticed(log, back_s):
    seconds = [*range(46_770, 46_800), *range(46_800 - back_s, 46_830 - back_s)]
    reading = replayed(log("time,lock", [f"{iso(MARCH + n)[:19]},1" for n in seconds]))
    assert stretches(reading) == [("assumed_time", 0, 46_800 - back_s, 46_800)]


def test_one_links_hour_after_anothers_is_no_step_back(log):
    rows = [f"{iso(MARCH + n)[:19]},{link},1" for link in "ab" for n in range(0, 3600, 30)]
    assert stretches(replayed(log("time,link,lock", rows))) == []


def test_names_take_the_letter_case_of_the_settings(log):
    names = ["hub,rx", "HUB,RX", "Hub,Return", "other,TX"]
    path = log(
        "time,link,direction,lock", [f"{MARCH + n},{each},1" for n, each in enumerate(names)]
    )
    settings = {"links": {"Hub": {"directions": ["rx", "return"]}}}
    hub = [StreamName("Hub", "return"), StreamName("Hub", "rx")]
    assert sorted(replayed(path, settings).numbering.names) == [*hub, StreamName("other", "tx")]
    assert sorted(replayed(path, settings, link="hUb").numbering.names) == hub
