"""Bins of ES, SES, UAS and BBE give their counts back as they are."""

from datetime import UTC, datetime
from random import Random
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from monitor.accounting.periods import iso
from tests.accounting.test_placing import counted
from tests.logs.test_shapes import CASES, as_samples, followed
from tests.support.commands import figures, only, refusal, satlink
from tests.support.samples import MARCH, at

KEYS = (
    "unavailable_seconds",
    "severely_errored_seconds",
    "errored_seconds",
    "background_block_errors",
)


def counts(figures):
    return tuple(figures[key] for key in KEYS)


def test_the_counts_are_an_estimate_placed_to_the_bin():
    own = only(CASES / "quarter-hour-bins.csv", "--by", "15min")
    assert (counts(own["total"]), own["estimate"], own["binned"]) == ((120, 7, 13, 97), True, True)
    assert [counts(own["quarter_hours"][n]) for n in (3, 6)] == [(0, 1, 4, 20), (120, 6, 9, 77)]
    assert [(each["kind"], each["start"], each["end"]) for each in own["doubts"]] == [
        ("placed_in_bin", "2026-04-14T11:00:00Z", "2026-04-14T11:15:00Z")
    ]
    assert "placed only to the bin" in satlink("replay", CASES / "bins-without-uas.csv").out
    assert counts(only(CASES / "bins-without-uas.csv")["total"]) == (0, 7, 13, 97)


@pytest.mark.parametrize("seed", range(4))
def test_bins_of_any_real_seconds_in_any_order_and_in_several_files(seed, log):
    random, severe = Random(seed), [False] * 20
    while len(severe) < 36_000:
        severe += [True] * random.choice([1, 9, 10, 14, 60, 890, 2000])
        severe += [False] * random.choice([3, 10, 40, 880, 2500])
    spans = counted(np.array(severe[:35_980] + [False] * 20), 900)
    rows = [f"{iso(MARCH + start)},{ses},{uas}" for start, _, uas, ses, _ in spans]
    random.shuffle(rows)
    own = only(
        log("Time,SES,UAS", rows[:25], "a.csv"), log("Time,SES,UAS", rows[15:]), "--by", "15min"
    )
    assert [counts(each)[:2] for each in own["quarter_hours"]] == [each[2:4] for each in spans]


def test_daily_bins_through_a_change_of_the_clocks(log):
    days = [datetime(2026, 3, day, tzinfo=ZoneInfo("Europe/Oslo")) for day in range(27, 32)]
    path = log("Date,ES,SES,UAS", [f"{day:%Y-%m-%d},7,2,{4000 * (day.day == 29)}" for day in days])
    own = only(path, "--set", "timezone=Europe/Oslo", "--by", "day")
    assert [(each["available_seconds"], *counts(each)) for each in own["days"]] == [
        (23 * 3600 - 4000, 4000, 2, 7, None) if day.day == 29 else (86_400, 0, 2, 7, None)
        for day in days
    ]


@pytest.mark.parametrize(
    ("header", "options"), [("End Time,SES,UAS", []), ("Time,SES,UAS", ["--bin-time", "end"])]
)
def test_a_row_may_have_the_time_of_its_bins_end(header, options, log):
    rows = [f"{iso(MARCH + 900 * n)},0,{900 * (n == 2)}" for n in range(5)]
    (outage,) = only(log(header, rows), *options)["outages"]
    assert (outage["start"], outage["seconds"]) == (iso(MARCH + 900), 900)


def test_missing_and_empty_bins_are_no_data(log):
    rows = [f"{iso(MARCH + 900 * n)},0,{'N/A' if n == 7 else 0}" for n in range(12) if n != 3]
    total = only(log("Time,SES,UAS", rows))["total"]
    assert (total["available_seconds"], total["no_data_seconds"]) == (9000, 1800)


def test_an_export_of_only_the_bins_with_errors_claims_no_other_time(log):
    rows = [f"{iso(MARCH + 900 * n)},1,0" for n in (0, 7, 19, 23, 40, 66)]
    assert only(log("Time,SES,UAS", rows[:3]))["total"]["available_seconds"] == 3 * 900
    assert only(log("Time,SES,UAS", rows))["total"]["available_seconds"] == 6 * 900


def test_bins_of_many_links_and_in_long_form(log):
    rows = [
        f"{iso(MARCH + 900 * n)},{link},{name},{count * (n == 1 and link == 'b')}"
        for name, count in (("SES", 3), ("UAS", 40))
        for link in "ab"
        for n in range(4)
    ]
    report = figures("replay", log("time,link,name,value", rows))
    assert [counts(each["total"])[:2] for each in report["streams"]] == [(0, 0), (40, 3)]


@pytest.mark.parametrize(
    "header", ["ES,SES,UAS Count", "ES,SES,UAT", "RSES,RSSES,RSUAS", "G.826 ES,G.826 SES,Unavail"]
)
def test_other_headers(header, log):
    rows = [
        f"2026-03-01,12:{15 * n:02}-12:{15 * n + 14}:59,{'9,6,120' if n == 1 else '0,0,0'}"
        for n in range(4)
    ]
    total = only(log(f"Date,Interval,{header}", rows))["total"]
    assert (total["available_seconds"], *counts(total)[:3]) == (3480, 120, 6, 9)


@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [("Time;SES;UAS", "0;0", "6;1.200"), ("Time;SES;UAS;Valid", "0;0;yes", "0;0;no")],
)
def test_a_bin_that_cannot_be_trusted_is_doubted(header, usual, odd, log):
    own = only(log(header, [f"{MARCH + 86_400 * n};{odd if n == 2 else usual}" for n in range(6)]))
    assert (own["total"]["no_data_seconds"], own["doubts"][0]["kind"]) == (86_400, "rejected_rows")


def test_bins_of_two_lengths_are_not_added_up(log):
    rows = [
        f"{MARCH},24h,0,120",
        *(f"{MARCH + 900 * n},15min,0,{120 * (n == 2)}" for n in range(5)),
    ]
    assert "--where 'Granularity'=VALUE" in refusal("replay", log("Time,Granularity,SES,UAS", rows))


@pytest.mark.parametrize(
    ("header", "up", "down"), [("lock,ES,SES", "1,0,0", "0,0,0"), ("esn0,UAS", "9,0", "1,0")]
)
def test_idle_counts_beside_slow_polls_hide_no_outage(header, up, down, log):
    path = log(f"time,{header}", [f"{MARCH + 900 * n},{down if n == 2 else up}" for n in range(6)])
    assert only(path, "--set", "min_esn0_db=4")["total"]["unavailable_seconds"] == 900


@pytest.mark.parametrize("title", ["UAS (min)", "UAS (%)", "Outage (s)", "Availability (%)"])
def test_outages_under_another_header_are_asked_about(title, log):
    path = log(f"Time,ES,SES,{title}", [f"{MARCH + 900 * n},0,0,{n % 2}" for n in range(6)])
    assert f"{title!r} may count each bin's unavailable time" in refusal("replay", path)
    assert only(path, "--column", "unavailable_seconds=")["total"]["unavailable_seconds"] == 0


@pytest.mark.parametrize("header", ["ES,SES,UAS,BER", "ES,BBE,UAS,BER", "ES,BBE,UAS,RSL"])
def test_a_bins_mean_reading_hides_no_outage(header, log):
    path = log(f"Time,{header}", [f"{MARCH + 900 * n},0,0,{30 * (n == 2)},0" for n in range(6)])
    assert refusal("replay", path).rstrip().endswith("--column unavailable_seconds=UAS")
    assert only(path, "--column", "unavailable_seconds=UAS")["total"]["unavailable_seconds"] == 30


@pytest.mark.parametrize(
    "form", ["{}-L", "{}s", "{} 15min", "dsx1Interval{}s", "{} (s)", "{} (15 min)"]
)
def test_the_counts_under_a_management_systems_names(form, log):
    header = ",".join(["Time", *map(form.format, ("ES", "SES", "UAS"))])
    path = log(header, [f"{MARCH + 900 * n},{'3,2,30' if n == 2 else '0,0,0'}" for n in range(6)])
    assert counts(only(path)["total"])[:3] == (30, 2, 3)


def test_a_lone_column_of_ses(log):
    assert counts(only(log("Time,SES", [f"{MARCH + 900 * n},{n % 2}" for n in range(8)]))["total"])[
        :2
    ] == (0, 4)


@pytest.mark.parametrize(
    ("cells", "why"), [("0,5", "no seconds give"), ("900,0", "no seconds give")]
)
def test_counts_that_no_seconds_can_give_are_doubted(cells, why, log):
    rows = [f"{MARCH + 900 * n},{cells if n == 2 else '0,0'}" for n in range(5)]
    (doubt,) = only(log("Time,SES,UAS", rows))["doubts"]
    assert why in doubt["detail"] and at(doubt["start"]) == MARCH + 1800


@pytest.mark.parametrize("step_s", [1, 5, 60])
def test_running_counters_of_seconds_make_as_many_bad_as_they_rose_by(step_s, log):
    def unavailable(second):  # it rises by ten when the outage is recognised
        return 7000 + (min(second - 300, 40) if second >= 310 else 0)

    rows = [f"{MARCH + n},{3 + (n > 100)},{unavailable(n)}" for n in range(0, 901, step_s)]
    path = log("Time,SES,UAS", rows)
    assert "--column unavailable_seconds_total=UAS" in refusal("replay", path)
    options = [
        "--column",
        "unavailable_seconds_total=UAS",
        "--column",
        "severely_errored_seconds_total=SES",
    ]
    assert counts(only(path, *options)["total"])[:2] == (40, 1)


def test_an_import_keeps_the_mark_of_its_bins(tmp_path):
    (tmp_path / "satlink.toml").write_text("[storage]\nretention_days = 3650")
    config = ["--config", tmp_path / "satlink.toml"]
    replayed = only(CASES / "quarter-hour-bins.csv", *config, "--store")
    satlink("replay", CASES / "quarter-hour-bins.csv", *config, "--store")
    (stored,) = figures("report", *config)["streams"]
    assert [stored[key] for key in ("total", "binned", "doubts")] == [
        replayed[key] for key in ("total", "binned", "doubts")
    ]


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (slice(0, 4), slice(2, 9)),
        (slice(0, 5), slice(3, 9)),
        (slice(3, 9), slice(0, 5)),
        (slice(4, 6), slice(0, 9)),
        (slice(0, 7), slice(7, 9)),
    ],
)
def test_overlapping_exports_count_each_bin_once(first, second, log, tmp_path):
    (tmp_path / "satlink.toml").write_text("[storage]\nretention_days = 3650")
    config = ["--config", tmp_path / "satlink.toml"]
    bins = [(0, 0, 0), (0, 0, 0), (200, 3, 8), (300, 2, 5), (120, 4, 4), (40, 0, 0), (900, 0, 0)]
    bins += [(5, 1, 1), (0, 0, 0)]
    rows = [f"{iso(MARCH + 900 * n)},{uas},{ses},{es}" for n, (uas, ses, es) in enumerate(bins)]
    for part in (first, second):
        satlink("replay", log("Time,UAS,SES,ES", rows[part]), *config, "--store")
    (stored,) = figures("report", *config, "--by", "15min")["streams"]
    assert [counts(each)[:3] for each in stored["quarter_hours"]] == bins


def test_a_bin_that_was_exported_before_its_end_grows(log, tmp_path):
    (tmp_path / "satlink.toml").write_text("[storage]\nretention_days = 3650")
    config = ["--config", tmp_path / "satlink.toml"]
    for start, seconds in ((0, (0, 300, 30)), (2, (120, 0))):
        rows = [f"{iso(MARCH + 900 * n)},{uas},0" for n, uas in enumerate(seconds, start)]
        satlink("replay", log("Time,UAS,SES", rows), *config, "--store")
    assert figures("report", *config)["streams"][0]["total"]["unavailable_seconds"] == 420


def test_a_long_backlog_of_bins_comes_in_parts():
    start = at("2026-04-10T00:00Z")
    rows = (f"{datetime.fromtimestamp(start + 900 * n, UTC):%F %T},0,0\n" for n in range(240))
    deliveries = followed("Time,SES,UAS\n" + "".join(rows), {}, {}, 10**6)
    assert [len(each.samples) for each in deliveries] == [100_800, 100_800, 14_400]
    assert [notice.kind for notice in deliveries[-1].notices][-1] == "binned"
    assert as_samples(deliveries[-1:])[-1]["time"] == start + 240 * 900 - 1
