"""Logs whose obvious reading would give a wrong figure."""

import pytest

from monitor.accounting.periods import iso
from monitor.logs.files import text
from tests.support.commands import figures, only, refusal, satlink
from tests.support.samples import MARCH

DOWN = range(40, 70)


def down(*arguments):
    return only(*arguments)["total"]["unavailable_seconds"]


def modem(name, bad=DOWN, seconds=300):
    return [f"{MARCH + n},{name},{int(n not in bad)}" for n in range(seconds)]


def test_a_link_is_never_charged_with_another_modems_outage(log):
    header = "time,modem,lock"
    apart = [log(header, modem("A"), "a.csv"), log(header, modem("B", ()), "b.csv")]
    for logs in (apart, [log(header, modem("A") + modem("B", ()))]):
        assert (down(*logs, "--link", "A"), down(*logs, "--link", "B")) == (30, 0)
        assert "no row is of the link 'hub'" in refusal("replay", *logs, "--link", "hub")
        stream = only(*logs, "--link", "hub", "--where", "modem=A")
        assert (stream["link"], stream["total"]["unavailable_seconds"]) == ("hub", 30)
    alone = satlink("replay", apart[0], "--link", "hub")
    assert alone.out.startswith("hub (rx)") and "passed over" not in alone.err


def errors(n):
    return 900 * min(max(n - 300, 0), 30)


@pytest.mark.parametrize(
    "cells",
    [
        lambda n: f"{1000 * n}.0,{errors(n)}.0",
        lambda n: f'"{1000 * n:,}","{errors(n):,}"',
        lambda n: f"{1000 * max(n, 250)},{errors(n)}",
        lambda n: f"{1000 * (n if n < 500 else n - 500)},{errors(n) * (n < 500)}",
    ],
    ids=["decimals", "thousands", "idle at first", "restart"],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_running_counters_are_known_over_the_whole_log(cells, direction, log, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 2000)
    rows = [f"{MARCH + n},1,{cells(n)}" for n in range(600)][::direction]
    assert down(log("time,lock,Frames,Frame Errors", rows)) == 30


def test_running_counters_of_many_modems(log):
    rows = [
        f"{MARCH + n},m{m},{10**6 * m + 1000 * n},{errors(n)}"
        for n in range(290, 350)
        for m in range(250)
    ]
    assert down(log("time,modem,Frames,Frame Errors", rows), "--link", "m0") == 30
    assert down(log("time,id,Frames,Frame Errors", rows), "--where", "id=m7") == 30


def test_counts_that_vary_are_not_counters(log):
    rows = [f"{MARCH + n},{1000 + min(n, 600 - n)},{900 * (n in DOWN)}" for n in range(600)]
    assert down(log("time,Frames,Frame Errors", rows)) == 30


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Frames,Frame Errors", lambda n: f"{5000 * (n // 5)},0"),
        ("lock,Frame Errors", lambda n: f"1,{7 * (n > 20)}"),
    ],
)
def test_a_count_that_seldom_rises_is_asked_about(header, cells, log):
    path = log(f"time,{header}", [f"{MARCH + n},{cells(n)}" for n in range(120)])
    assert "--column errored_blocks_total='Frame Errors'" in refusal("replay", path)


def test_the_demodulators_lock_is_not_overruled_by_another_units(log):
    rows = [f"{MARCH + n},Locked,{'Unlocked' if n in DOWN else 'Locked'},0" for n in range(120)]
    assert down(log("time,Synth Lock,Demod Status,BER", rows)) == 30
    assert down(log("time,10MHz Lock,Rx Status,BER", rows)) == 30
    assert "lock could be any" in refusal("replay", log("time,XU2 Lock,Demod Status,BER", rows))


@pytest.mark.parametrize(("word", "options"), [("No Lock", []), ("weg", ["--unlocked", "weg"])])
def test_no_lock_in_place_of_a_reading_is_an_outage(word, options, log):
    rows = [f"{MARCH + n},{f'{word},{word}' if n in DOWN else '9.5,0'}" for n in range(120)]
    for cells in (rows, [row.replace(f"{word},{word}", f"{word},0") for row in rows]):
        own = only(log("time,Eb/No (dB),BER", cells), *options)
        assert (own["total"]["available_seconds"], own["outages"][0]["seconds"]) == (90, 30)
        assert own["doubts"] == []


def test_readings_that_no_setting_judges_are_pointed_out(log):
    rows = [f"{MARCH + n},{'No Lock' if n % 50 < 15 else 9.5}" for n in range(120)]
    assert "set min_esn0_db" in satlink("replay", log("time,Eb/No (dB)", rows)).out


def test_a_beacon_without_lock_is_no_outage(log):
    rows = [f"{MARCH + n},{'No Lock' if n in DOWN else 0.5},0" for n in range(120)]
    report = figures("replay", log("time,attenuation_db,ber", rows))
    assert (report["input"]["rejected"], report["streams"][0]["outages"]) == (30, [])


def test_devices_that_are_polled_in_turn_are_not_merged(log):
    rows = [f"{MARCH + n},{1 + n % 2},{int(n % 2 == 0 or n not in DOWN)}" for n in range(120)]
    assert "take turns in 'Demod'" in refusal("replay", log("time,Demod,lock", rows))
    assert down(log("time,Demod,lock", rows), "--where", "Demod=2") == 30
    assert down(log("time,heartbeat,lock", rows)) == 0


@pytest.mark.parametrize(
    ("header", "options", "start"),
    [
        ("Time (UTC+05:30),lock", [], "06:30"),
        ('"Date Time, GMT-05:00",lock', [], "17:00"),
        ("Time (UTC\N{MINUS SIGN}5),lock", [], "17:00"),
        ("Time (MESZ),lock", [], "10:00"),
        ("Time (JST),lock", ["--set", "timezone=Asia/Tokyo"], "03:00"),
        ("Time (JST),lock", ["--log-timezone", "+09:00"], "03:00"),
        ("Time,192.0.2.5 Lock", [], "12:00"),
    ],
)
def test_the_zone_in_a_header(header, options, start, log):
    path = log(header, [f"2026-07-01 12:00:0{n},1" for n in range(9)])
    assert only(path, *options)["start"] == f"2026-07-01T{start}:00Z"


def test_a_zone_abbreviation_is_not_taken_for_utc(log):
    assert "zone IST" in refusal("replay", log("Time (IST),lock", ["2026-07-01 12:00:00,1"]))


def test_a_count_of_ses_is_not_taken_for_a_flag(log):
    rows = [f"{MARCH + 900 * n},1,{int(n == 3)},0" for n in range(9)]
    assert "--column ses=" in refusal("replay", log("time,lock,SES,UAS", rows))


@pytest.mark.parametrize(
    ("first", "second", "day"),
    [("26/03/14", "26/03/15", "2026-03-14"), ("03.04.2026", "03.05.2026", "2026-03-04")],
)
def test_midnight_outweighs_the_custom_of_a_date(first, second, day, log):
    stream = only(log("time,lock", [f"{first} 23:59:59,1", f"{second} 00:00:00,1"]))
    assert (stream["start"], stream["total"]["no_data_seconds"]) == (f"{day}T23:59:59Z", 0)


def test_elapsed_minutes(log):
    path = log("Time (min),lock", [f"{n},1" for n in range(120)])
    assert only(path, "--date", "2026-03-01")["end"] == "2026-03-01T02:00:00Z"


@pytest.mark.parametrize(
    ("times", "question"),
    [
        (["2026-03-01 12:59:59", "2026-03-01 01:00:00"], "AM and PM"),
        ([MARCH + 2_082_844_800 + n for n in range(2)], "count from 1970"),
        ([MARCH + n for n in (*range(1100), *range(1100, 1700, 10))], "one sample every 10 s"),
    ],
)
def test_doubtful_times_are_questioned(times, question, log):
    assert question in satlink("replay", log("time,lock", [f"{t},1" for t in times])).out


def lock_and_ber(seconds=120):
    return [f"{MARCH + n},{'Unlocked' if n in DOWN else 'Locked'},0" for n in range(seconds)]


@pytest.mark.parametrize(
    "header", ["Carrier Tracking Lock", "Antenna 1 Rx Lock", "Mod/Demod Lock", "Lock 11720MHz"]
)
def test_the_receivers_lock_may_name_other_things_too(header, log):
    assert down(log(f"time,{header},BER", lock_and_ber())) == 30


def test_a_lone_lock_of_unclear_equipment_is_asked_about(log):
    assert "--column lock=2" in refusal("replay", log("time,Tracking Lock,BER", lock_and_ber()))


def test_a_ber_testers_lost_sync_does_not_overrule_lock(log):
    rows = [f"{MARCH + n},Locked,{'No Sync' if n in DOWN else 0}" for n in range(120)]
    report = figures("replay", log("time,Demod Lock,BER", rows))
    assert (report["input"]["rejected"], report["streams"][0]["outages"]) == (30, [])


@pytest.mark.parametrize("header", ["blocks,errored_blocks", "Frames,Frame Errors"])
def test_counters_that_stand_still_through_a_long_outage(header, log):
    rows = [f"{MARCH + n},{int(n < 500)},{1000 * min(n, 500)},{errors(n)}" for n in range(3000)]
    assert down(log(f"time,lock,{header}", rows)) == 30 + 2500


@pytest.mark.parametrize(
    ("count", "errored"),
    [(lambda n: (n - 40) ** 2 * (40 < n < 52), 11), (lambda n: 3 * (n % 100), 198)],
    ids=["a fade", "a counter that restarts"],
)
def test_errors_without_their_whole(count, errored, log):
    path = log("time,lock,Frame Errors", [f"{MARCH + n},1,{count(n)}" for n in range(200)])
    assert only(path)["total"]["errored_seconds"] == errored


def test_a_late_row_alone_is_no_run_through_midnight(log):
    rows = ["05.03.2026 23:00:00,1", "05.04.2026 14:00:00,1"]
    assert only(log("time,lock", rows))["start"] == "2026-03-05T23:00:00Z"


@pytest.mark.parametrize(
    ("header", "time", "options"),
    [
        ("Time (EST)", "2026-03-01T07:00:00-05:00", []),
        ("Time (JST)", MARCH, []),
        ("Time (SGT)", "2026-03-01 20:00:00", ["--set", "timezone=Asia/Singapore"]),
        ("Time (ET)", "2026-03-01 07:00:00", ["--set", "timezone=America/New_York"]),
        ("Time (HOST)", "2026-03-01 12:00:00", []),
        ("Time UTC - 1s", "2026-03-01 12:00:00", []),
        ("Time (s since 0 h UT)", 43_200, ["--date", "2026-03-01"]),
    ],
)
def test_a_time_header_that_leaves_no_doubt(header, time, options, log):
    assert only(log(f"{header},lock", [f"{time},1"]), *options)["start"] == "2026-03-01T12:00:00Z"


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Alive", lambda n: n % 2 == 0),
        ("Seq", lambda n: hex(n % 16)),
        ("Frame ID", lambda n: n % 16),
    ],
)
def test_a_column_that_cycles_is_no_device(header, cell, log):
    rows = [f"{MARCH + n},{cell(n)},{int(n not in DOWN)}" for n in range(120)]
    assert down(log(f"time,{header},lock", rows)) == 30


def test_a_stray_cell_is_no_second_device(log):
    rows = [*modem("A"), f"{MARCH + 300},N/A,1", "garbled,x7,1"]
    assert down(log("time,device,lock", rows), "--link", "hub") == 30


def late(up, down):
    """With an outage far below the rows by which columns are chosen."""
    return [(down if 900 <= n < 930 else up).replace("@", iso(MARCH + n)) for n in range(1000)]


def doubts(stream):
    return [each["kind"] for each in stream["doubts"]]


@pytest.mark.parametrize(
    ("header", "up", "bad"),
    [
        ("Time,BER,Remarks", "@,0,", "@,0,Demod unlocked"),
        ("Time,BER,Remarks", "@,0", "@,0,Demod unlocked"),
        ("Time,BER,Alarm", "@,0,OK", "@,0,LOS"),
        ("Time,BER,Modcod", "@,0,QPSK 3/4", "@,0,No Lock"),
        ("Time,BER,Terminal Status", "@,0,Online", "@,0,Offline"),
        ("", '{"time":"@","ber":0}', '{"time":"@","ber":0,"alarms":["unlocked"]}'),
    ],
)
def test_a_late_outage_in_an_unused_column_is_never_good_time(header, up, bad, log):
    path = log(header, late(up, bad))
    own = only(path)
    assert (own["total"]["available_seconds"], doubts(own)) == (970, ["rejected_rows"])
    assert only(path, "--column", "lock=")["total"]["available_seconds"] == 1000


@pytest.mark.parametrize(
    ("title", "up", "bad"),
    [("LAN Status", "up", "down"), ("Note", "", "PLL unlocked"), ("Weather", "dry", "down")],
)
def test_remarks_on_other_matters_reject_nothing(title, up, bad, log):
    own = only(log(f"Time,BER,{title}", late(f"@,0,{up}", f"@,0,{bad}")))
    assert (own["total"]["available_seconds"], doubts(own)) == (1000, [])


@pytest.mark.parametrize(
    "fold",
    ["gw1 modemd[8]: message repeated 29 times: [ lock=0]", "gw1 last message repeated 29 times"],
)
def test_an_outage_that_syslog_has_folded(fold, log):
    lines = late("@ gw1 modemd[8]: lock=1", "@ gw1 modemd[8]: lock=0")
    lines[901:930] = [f"{iso(MARCH + 929)} {fold}"]
    (doubt,) = only(path := log("", lines))["doubts"]
    assert (doubt["start"], doubt["end"]) == (iso(MARCH + 900), iso(MARCH + 930))
    held = only(path, "--set", "sampling=on-change")
    assert (held["total"]["unavailable_seconds"], held["doubts"]) == (30, [])


def test_a_value_of_two_words_is_not_cut_to_its_first(log):
    path = log("", late("@ Status: Locked, BER: 1.0 E-9", "@ Status: Lock failed, BER: 0"))
    assert "--unlocked 'Lock failed'" in refusal("replay", path)
    assert down(path, "--unlocked", "Lock failed") == 30


def test_a_second_demodulator_is_asked_about(log):
    assert "any of 'Lock', 'Lock 2'" in refusal(
        "replay", log("Time,Lock,Lock 2", late("@,1,1", "@,1,0"))
    )


def test_an_alarm_that_is_on_is_not_taken_for_lock(log):
    rows = [f"{MARCH + 50 * n},Demod Unlocked,{'On' if n == 1 else 'Off'}" for n in range(4)]
    assert "lock=Status --locked Off --unlocked On" in refusal(
        "replay", log("Time,Alarm,Status", rows)
    )


def test_a_clock_that_stands_still_through_an_outage(log):
    (doubt,) = only(log("Time,Lock", late("@,1", f"{iso(MARCH + 899)},0")))["doubts"]
    assert (doubt["start"], doubt["end"]) == (iso(MARCH + 899), iso(MARCH + 930))
    ten_a_second = [f"{MARCH + n // 10 + 60 * (n >= 500)},1" for n in range(1000)]
    assert only(log("Time,Lock", ten_a_second))["doubts"] == []
