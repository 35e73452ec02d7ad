"""Logs whose meaning takes more than their form to read."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pandas as pd
import pytest

from monitor.accounting.periods import iso
from monitor.logs.columns.headers import meaning
from monitor.logs.files import text
from monitor.logs.tables.delimited import Delimited
from tests.support.commands import figures, only, refusal, satlink
from tests.support.samples import MARCH, at


@pytest.mark.parametrize(
    ("header", "field"),
    [
        ("Eb/No (dB)", "esn0_db"),
        ("Es/N0 [dB]", "esn0_db"),
        ("SNR", "esn0_db"),
        ("C/N", "esn0_db"),
        ("Carrier Lock", "lock"),
        ("RSL", "level_dbm"),
        ("Rx Level (dBm)", "level_dbm"),
        ("rsl_dbm", "level_dbm"),
        ("Attenuation (dB)", "attenuation_db"),
        ("Errored Blocks", "errored_blocks"),
        ("timestamp_ms", "time"),
        ("Rx Level (dBW)", None),
        ("SNR (%)", None),
        ("SNR (0.1 dB)", None),
        ("C/N0", None),
        ("Pre-FEC BER", None),
        ("BER (pre-FEC)", None),
        ("BER threshold", None),
        ("PreFEC BER", None),
        ("BER before FEC", None),
        ("BER%", None),
        ("BER x1e-6", None),
        ("Beacon Lock", None),
        ("Synth Lock", None),
        ("10MHz Lock", None),
        ("Modulator Lock", None),
        ("Demodulator Lock", "lock"),
        ("Un-locked", None),
        ("Date Time, GMT-05:00", "time"),
        ("Frame Sync", "lock"),
        ("Bit Errors (cumulative)", "errored_bits_total"),
        ("Tx Level", None),
        ("Lock Alarm", None),
        ("No Lock", None),
        ("FWD (C/N)", "esn0_db"),
        ("sinr", "esn0_db"),
        ("OSNR (dB)", "esn0_db"),
        ("Peak SNR", None),
        ("Tx (C/N)", None),
        ("Threshold (C/N)", None),
        ("modem_errored_blocks_total", "errored_blocks_total"),
        ("dish.lossRate", "loss_ratio"),
        ("Packet Loss (%)", "loss_ratio"),
        ("Loss of Lock", None),
        ("NE UAS", "unavailable_seconds"),
        ("Far End UAS", None),
        ("Errored Seconds", "errored_seconds"),
        ("Interval End", "time"),
        ("Clock", None),
        ("", None),
    ],
)
def test_headers(header, field):
    assert (meaning(header) or [None])[0] == field


def test_the_mapping_chosen_is_printed(log):
    told = satlink("replay", log("Time,Carrier Lock,Eb/No (dB),Temp", [f"{MARCH},1,9,20"])).err
    assert "time = 'Time', lock = 'Carrier Lock', esn0_db = 'Eb/No (dB)'; not used: 'Temp'" in told


def test_the_order_of_day_and_month_is_decided_over_the_whole_file(log, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 500)
    early = [f"01/02/2026 12:00:{n:02},1" for n in range(60)]
    assert "--date-order" in refusal("replay", log("time,lock", early))
    assert (
        only(log("time,lock", [*early, "25/02/2026 12:00:00,1"]))["start"] == "2026-02-01T12:00:00Z"
    )
    assert (
        only(log("time,lock", [*early, "01/25/2026 12:00:00,1"]))["start"] == "2026-01-02T12:00:00Z"
    )
    assert (
        only(log("time,lock", [*early, "01/02/2026 23:59:59,1", "02/02/2026 00:00:00,1"]))["start"]
        == "2026-02-01T12:00:00Z"
    )
    assert "--date-order" in refusal("replay", log("time,lock", [*early, "01/03/2026 12:00:00,1"]))
    other = log("time,lock", ["01/25/2026 12:00:00,1"], "other.csv")
    assert only(log("time,lock", early), other)["start"] == "2026-01-02T12:00:00Z"


def oslo(start, seconds, down):
    return [
        f"{datetime.fromtimestamp(second, ZoneInfo('Europe/Oslo')):%Y-%m-%d %H:%M:%S},{int(second not in down)}"
        for second in range(start, start + seconds, 5)
    ]


@pytest.mark.parametrize("option", ["--set=timezone=Europe/Oslo", "--log-timezone=Europe/Oslo"])
@pytest.mark.parametrize("direction", [1, -1])
@pytest.mark.parametrize(
    ("start", "hours"),
    [
        ("2026-10-24T23:30Z", 3),
        ("2026-10-25T00:30Z", 1),
        ("2026-10-25T01:10Z", 2),
        ("2026-03-29T00:10Z", 2),
    ],
)
def test_local_time_through_the_changes_of_the_clocks(start, hours, direction, option, log):
    outage = range(at(start) + 2400, at(start) + 2500)
    stream = only(log("time,lock", oslo(at(start), hours * 3600, outage)[::direction]), option)
    assert (stream["total"]["available_seconds"], stream["total"]["no_data_seconds"]) == (
        hours * 3600 - 100,
        0,
    )
    assert stream["outages"][0]["start"] == iso(outage[0])


def test_a_log_wholly_within_the_repeated_hour_is_ambiguous(log):
    path = log("time,lock", oslo(at("2026-10-25T01:10Z"), 600, ()))
    assert "--log-timezone +02:00" in refusal("replay", path, "--log-timezone", "Europe/Oslo")
    assert only(path, "--log-timezone", "+01:00")["start"] == "2026-10-25T01:10:00Z"


def test_times_that_lost_their_seconds_are_refused(log):
    rows = [f"{datetime.fromtimestamp(MARCH + n, UTC):%Y-%m-%d %H:%M},{n % 2}" for n in range(180)]
    assert "seconds seem to have been lost" in refusal("replay", log("time,lock", rows))


@pytest.mark.parametrize(
    "header", ["Out of Lock", "Lock Fail", "Lock Alarm", "Unlock", "Rx Un Lock", "LOS", "State"]
)
def test_a_column_that_may_tell_of_lock_is_neither_guessed_nor_overlooked(header, log):
    path = log(f"time,{header},ber", [f"{MARCH + n},{int(n < 12)},0" for n in range(30)])
    assert "--column lock=2 --locked VALUE" in refusal("replay", path)
    assert (
        only(path, "--column", "lock=2", "--locked", 0, "--unlocked", 1)["outages"][0]["seconds"]
        == 12
    )


def test_counts_that_keep_rising_are_running_counters(log):
    rows = [
        f"{MARCH + n},{1000 + 900 * min(max(n - 20, 0), 15)},{10**6 + 1000 * n}" for n in range(60)
    ]
    assert only(log("time,Errored Frames,Frames", rows))["total"]["unavailable_seconds"] == 15


@pytest.mark.parametrize("time", [lambda n: 61113.5 + n / 86_400, lambda n: 260314120000 + n])
def test_times_in_an_unknown_form_are_refused(time, log):
    assert "within one second" in refusal(
        "replay", log("time,lock", [f"{time(n)},1" for n in range(60)])
    )


def test_several_files_of_bare_times_need_their_dates(log):
    named = [
        log("time,lock", ["12:00:00,1", "12:00:01,1"], f"2026-03-0{day}.csv") for day in (1, 2)
    ]
    assert only(*named, "--date", "2026-03-01")["end"] == "2026-03-02T12:00:02Z"
    assert "in its name" in refusal(
        "replay", named[0], log("time,lock", ["12:00:00,1"]), "--date", "2026-03-01"
    )


def test_devices_one_after_another_and_in_partitions(log, tmp_path):
    rows = [f"{MARCH + n},{host},1" for host in ("192.0.2.1", "192.0.2.2") for n in range(300)]
    assert len(figures("replay", log("time,host,lock", rows))["streams"]) == 2
    pd.DataFrame({"time": MARCH, "link": ["a b", "c"], "lock": True}).to_parquet(
        tmp_path / "parts", partition_cols=["link"]
    )
    assert [each["link"] for each in figures("replay", tmp_path / "parts")["streams"]] == [
        "a b",
        "c",
    ]


def test_running_counters_that_restart(log):
    errors = [0] * 20 + list(range(500, 6500, 500)) + [6000] * 20 + [0] * 20
    rows = [
        f"{MARCH + n},{total},{(n if n < 52 else n - 52) * 1000}" for n, total in enumerate(errors)
    ]
    total = only(log("time,errored_blocks_total,blocks_total", rows))["total"]
    assert (total["unavailable_seconds"], total["available_seconds"], total["errored_seconds"]) == (
        12,
        59,
        0,
    )


def test_sixteen_rows_a_second(log):
    rows = [f"{MARCH + n / 16},{int(not (160 <= n < 352 and n % 16 == 5))}" for n in range(800)]
    total = only(log("time,lock", rows))["total"]
    assert (total["unavailable_seconds"], total["available_seconds"]) == (12, 38)


def test_a_period_of_slightly_over_a_second_leaves_no_hole(log):
    stream = only(
        log("time,lock", [f"{MARCH + n * 1.014:.3f},{int(not 65 <= n < 75)}" for n in range(1000)])
    )
    assert (
        stream["interval_s"],
        stream["total"]["no_data_seconds"],
        stream["total"]["unavailable_seconds"],
    ) == (1, 0, 11)


def test_a_device_column_gives_a_link_each(log):
    path = log(
        "time,Modem,lock",
        [f"{MARCH + n},{name},{up}" for n in range(20) for name, up in (("007", 1), ("b", 0))],
    )
    assert [
        (each["link"], each["total"]["unavailable_seconds"])
        for each in figures("replay", path)["streams"]
    ] == [("007", 0), ("b", 20)]
    assert only(path, "--link", "b")["total"]["unavailable_seconds"] == 20


@pytest.mark.parametrize(
    ("row", "options"),
    [
        ('{},"1,200","100,000"', []),
        ("{};1.200;100.000", ["--decimal", ","]),
        ("{};1 200;1'000'000", []),
    ],
)
def test_thousands_marks(row, options, log):
    header = "time,errored_blocks,blocks".replace(",", row[2])
    assert (
        only(log(header, [row.format(MARCH)]), *options)["total"]["background_block_errors"] == 1200
    )


def test_a_mark_that_could_be_either_is_not_guessed(log):
    assert "--decimal" in refusal(
        "replay", log("time;errored_blocks;blocks", [f"{MARCH};1.200;100.000"])
    )


def test_a_bound_falls_on_the_right_side_of_an_equal_limit(log):
    rows = [f"{MARCH + n},{'< 3' if n < 12 else '3 dB'}" for n in range(30)]
    assert (
        only(log("time,C/N", rows), "--set", "min_esn0_db=3")["total"]["unavailable_seconds"] == 12
    )


def test_a_saved_mapping(log, tmp_path):
    (tmp_path / "satlink.toml").write_text("""
        [defaults]
        min_esn0_db = 4
        [mappings.vendor]
        timezone = "+01:00"
        columns.time = "Zeitpunkt"
        columns.lock = { source = "Zustand", true = [0], false = [1] }
        columns.esn0_db = { source = "Q", scale = 0.1, no_reading = [999] }
    """)
    states = ["0;40"] * 10 + ["0;39"] * 6 + ["1;999"] * 6 + ["0;999"] * 10
    path = log(
        "Zeitpunkt;Zustand;Q",
        [f"01.03.2026 13:00:{n:02};{state}" for n, state in enumerate(states)],
    )
    (outage,) = only(path, "--config", tmp_path / "satlink.toml", "--mapping", "vendor")["outages"]
    assert (outage["start"], outage["seconds"]) == (iso(MARCH + 10), 12)


def test_starlink_history(log):
    header = (
        "datetimestamp_utc,pop_ping_drop_rate,pop_ping_latency_ms,downlink_throughput_bps,"
        "uplink_throughput_bps,snr,scheduled,obstructed,power_w"
    )
    rates = [0.0] * 15 + [0.25] * 4 + [0.3] * 2 + [1.0] * 9 + [0.0] * 21
    rows = [f"2025-01-01T00:00:{n:02},{rate},,0.0,0.0,,,,41.2" for n, rate in enumerate(rates)]
    stream = only(log(header, rows), "--set", "timezone=Asia/Tokyo")
    assert (stream["outages"][0]["start"], stream["outages"][0]["seconds"]) == (
        "2025-01-01T00:00:19Z",
        11,
    )
    assert (
        stream["total"]["errored_seconds"],
        stream["total"]["background_block_error_ratio"],
    ) == (4, 1 / 40)


@pytest.mark.parametrize("time", [iso, str, lambda second: iso(second)[:-1].replace("T", " ")])
def test_a_clean_file_takes_the_fast_path(time, log, monkeypatch):
    chunks, read = [], Delimited.read
    monkeypatch.setattr(Delimited, "_line_by_line", lambda *_: pytest.fail("read line by line"))
    monkeypatch.setattr(
        Delimited, "read", lambda *arguments: chunks.append(read(*arguments)) or chunks[-1]
    )
    rows = [f"{time(MARCH + n)},hub,true,1e-9," for n in range(600)]
    assert only(log("time,link,lock,ber,attenuation_db", rows))["total"]["available_seconds"] == 600
    assert chunks
    assert "string" not in {str(cells.type) for chunk in chunks for cells in chunk.columns.values()}
