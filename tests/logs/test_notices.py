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
from tests.support.commands import figures, only
from tests.support.samples import at

MARCH = at("2026-03-01T00:00Z")

SPOILT = {
    "value": lambda n: f"{MARCH + n},???,0",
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


def doubts(*arguments):
    return [
        (each["kind"], at(each["start"]) - MARCH, at(each["end"]) - MARCH)
        for each in only(*arguments)["doubts"]
    ]


@pytest.mark.parametrize("fault", SPOILT)
def test_scattered_and_brief_rejections_give_no_doubt(log, fault):
    bad = {*range(20, 29), *range(40, 100, 7)}
    path = log("time,lock,ber", [(SPOILT[fault] if n in bad else good)(n) for n in range(100)])
    assert (figures("replay", path)["input"]["rejected"], doubts(path)) == (len(bad), [])


@pytest.mark.parametrize("fault", SPOILT)
@pytest.mark.parametrize(
    ("bad", "down", "doubted"),
    [
        ({30}, range(31, 40), [(30, 31)]),
        ({30}, range(31, 39), []),
        ({35, 36, 41}, range(30, 50), [(35, 42)]),
        ({59}, range(30, 50), [(59, 60)]),
        ({60}, range(30, 50), []),
        ({99}, range(80, 99), [(99, 100)]),
    ],
)
def test_a_few_rejections_are_doubted_if_they_could_be_of_an_outage(log, fault, bad, down, doubted):
    rows = [
        SPOILT[fault](n) if n in bad else f"{MARCH + n},{int(n not in down)},0" for n in range(100)
    ]
    assert doubts(log("time,lock,ber", rows)) == [("rejected_rows", *each) for each in doubted]


def test_a_garbled_line_is_doubted_for_the_links_that_were_down(log):
    rows = [
        f"{MARCH + n},{link},{int(link == 'a' or not 30 <= n < 50)}"
        for n in range(100)
        for link in "ab"
    ]
    rows[81] = "garbled"
    report = figures("replay", log("time,link,lock", rows))
    assert [len(each["doubts"]) for each in report["streams"]] == [0, 1]


@pytest.mark.parametrize("fault", SPOILT)
def test_one_rejected_row_of_a_slow_log_may_have_been_an_outage(log, fault, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**22)
    rows = [(SPOILT[fault] if n == 900 else good)(n) for n in range(0, 3000, 30)]
    assert doubts(log("time,lock,ber", rows)) == [("rejected_rows", 900, 930)]


def test_stray_lines_stand_for_no_row(log):
    rows = [*map(good, range(30)), "rubbish 1", "rubbish 2", *map(good, range(9000, 9030))]
    assert doubts(log("time,lock,ber", rows)) == []
    rows = [f"{MARCH + n},{int(not 30 <= n < 50)},0" for n in range(100)]
    assert doubts(log("time,lock,ber", [*rows[:40], *["a trace"] * 50, *rows[40:]])) == []
    assert doubts(log("time,lock,ber", [*map(good, range(0, 3000, 30)), "The end"])) == []


@pytest.mark.parametrize("cell", ["", "---", "N/A"])
def test_rows_without_a_reading_are_doubted(log, cell):
    rows = [f"{MARCH + 30 * n},{cell if 30 <= n < 35 or n == 70 else 9.5}" for n in range(100)]
    path = log("time,snr", rows)
    assert doubts(path, "--set", "min_esn0_db=3") == [("no_readings", 900, 1021)]
    total = only(path, "--set", "min_esn0_db=3", "--set", "missing=unavailable")["total"]
    assert total["unavailable_seconds"] == 150


def test_a_field_that_is_read_seldom_is_no_lull(log, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**22)
    rows = [f"{MARCH + n},{'' if n % 30 else 1}" for n in range(900)]
    assert doubts(log("time,lock", rows)) == []


def test_a_slow_links_rejections_are_its_own(log, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2**22)
    rows = [
        f"{MARCH + n},{link},{'???' if link == 'slow' and 60 <= n < 150 else 1}"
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
