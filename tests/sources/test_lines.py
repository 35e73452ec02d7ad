import gzip
import os
import shutil
import subprocess
import sys
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from pytest import approx

from monitor.accounting.periods import iso
from monitor.config.load import config_from
from monitor.config.sources import StdinSettings
from monitor.errors import InputError
from monitor.logs.files.text import Block
from monitor.sources import growing_file
from monitor.sources.line_readers import line_reader
from tests.support.commands import satlink
from tests.support.inlet import running
from tests.support.samples import MARCH, at

HEADER = "Time;Carrier Lock;BER\n"


def rows(start, stop):
    return "".join(f"{iso(MARCH + n)};Locked;1,5E-9\n" for n in range(start, stop))


def append(path, text, encoding="utf-8"):
    with path.open("ab") as file:
        file.write(text.encode(encoding))


def seconds(inlet):
    return sorted({row[1] // 10**9 - MARCH for row in inlet.rows})


def following(folder, path="modem.csv", **more):
    (folder / "state").mkdir(exist_ok=True)
    return running({"type": "file", "path": path, "link": "hub"} | more, folder=folder)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le"])
async def test_a_file_that_appears_and_grows_in_any_pieces(encoding, tmp_path):
    log = tmp_path / "modem.csv"
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: "No such file" in inlet.detail)
        append(log, "\ufeffHub north\n" + HEADER, encoding)
        await inlet.until(lambda: inlet.up)
        append(log, rows(0, 3)[:-2], encoding)
        await inlet.until(lambda: len(inlet.rows) == 2)
        append(log, "9\nrubbish\n" + rows(3, 5), encoding)
        await inlet.until(lambda: len(inlet.rows) == 5)
    assert [row[2] for row in inlet.rows] == [{"lock": 1, "ber": 1.5e-9}] * 5
    assert [refusal.detail for refusal in inlet.refusals] == [
        "modem.csv, line 6: 1 cells where the table has 3"
    ]


async def test_a_guess_at_the_encoding_is_told_once(tmp_path):
    async with following(tmp_path) as inlet:
        for count, line in enumerate((f"time,lock,note\n{MARCH}", MARCH + 1), 1):
            append(tmp_path / "modem.csv", f"{line},1,Пипа\n", "cp1251")
            await inlet.until(lambda count=count: len(inlet.rows) == count)
    assert sum("Windows-1252" in remark for remark in inlet.remarks) == 1


def rename(log):
    log.rename(log.with_name("modem.csv.1"))


def copy_and_truncate(log):
    shutil.copy(log, log.with_name("modem.csv-20260301"))
    log.write_text("")


def compress(log):
    log.with_name("modem.csv.1.gz").write_bytes(gzip.compress(log.read_bytes()))
    log.unlink()


@pytest.mark.parametrize("rotate", [rename, copy_and_truncate, compress])
@pytest.mark.parametrize("header", [HEADER, ""])
async def test_rotation_loses_no_row(rotate, header, tmp_path):
    log = tmp_path / "modem.csv"
    append(log, HEADER + rows(0, 10))
    append(tmp_path / "modem2.csv", HEADER + rows(90, 99))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: len(inlet.rows) == 10)
        append(log, rows(10, 20))
        rotate(log)
        append(log, header + rows(20, 50))
        await inlet.until(lambda: 49 in seconds(inlet))
    assert (seconds(inlet), inlet.refusals) == (list(range(50)), [])


@pytest.mark.parametrize("rotate", [None, rename, copy_and_truncate, compress])
async def test_a_restart_goes_on_where_it_stopped(rotate, tmp_path):
    log = tmp_path / "modem.csv"
    append(log, HEADER + rows(0, 10))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: len(inlet.rows) == 10)
    append(log, rows(10, 20))
    if rotate:
        rotate(log)
        append(log, "" if rotate is rename else HEADER)
    append(log, rows(20, 50))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: 49 in seconds(inlet))
    assert (seconds(inlet), inlet.refusals) == (list(range(0 if rotate else 10, 50)), [])


async def test_a_header_that_changes_is_followed_across_a_restart(tmp_path):
    log = tmp_path / "modem.csv"
    append(log, HEADER + rows(0, 10) + f"lock;time\n0;{MARCH + 10}\n")
    for second in (10, 11):
        async with following(tmp_path) as inlet:
            await inlet.until(lambda second=second: second in seconds(inlet))
        assert inlet.rows[-1][2] == {"lock": 0}
        append(log, f"0;{MARCH + second + 1}\n")


async def test_a_counter_of_seconds_that_rose_during_a_restart_loses_none(tmp_path):
    log, counts = tmp_path / "modem.csv", [200, 200, 200, 230, 230]
    lines = [f"{MARCH + 60 * n},{count}\n" for n, count in enumerate(counts)]
    append(log, "time,unavailable_seconds_total\n" + "".join(lines[:3]))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: len(inlet.rows) == 120)
    append(log, "".join(lines[3:]))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: 239 in seconds(inlet))
    assert (seconds(inlet), sum(row[2]["ses"] for row in inlet.rows)) == (list(range(120, 240)), 30)


async def test_a_file_for_each_day(tmp_path):
    append(tmp_path / "modem-01.csv", HEADER + rows(0, 10))
    async with following(tmp_path, "modem-*.csv") as inlet:
        await inlet.until(lambda: len(inlet.rows) == 10)
        append(tmp_path / "modem-02.csv", HEADER + rows(10, 20))
        await inlet.until(lambda: len(inlet.rows) == 20)
    assert seconds(inlet) == list(range(20))


async def test_old_lines_without_a_time_are_not_taken_as_new(tmp_path):
    append(tmp_path / "modem.csv", '{"lock": false}\n' * 3)
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: inlet.refusals)
        append(tmp_path / "modem.csv", '{"lock": true}\n')
        assert await inlet.next_fields() == {"lock": 1}
    assert [refusal.reason for refusal in inlet.refusals] == ["untimed_backlog"] * 3
    assert abs(inlet.rows[0][1] / 1e9 - time.time()) < 60


@pytest.mark.parametrize(
    "form", ["%H:%M:%S", "%d/%m/%Y %H:%M:%S", "%m/%d/%y %H:%M:%S", "%Y-%m-%d %H:%M:%S"]
)
@pytest.mark.parametrize("start", ["2026-10-24T23:00Z", "2026-03-01T21:30Z"])
def test_a_live_logs_local_times_are_placed_by_the_present(form, start):
    reader, _ = line_reader(StdinSettings(), config_from({"timezone": "Europe/Oslo"}))
    reader.read(Block(b"time,lock\n", 1), 1, True)
    for second in range(at(start), at(start) + 4 * 3600, 1000):
        line = f"{datetime.fromtimestamp(second, ZoneInfo('Europe/Oslo')).strftime(form)},1\n"
        ((_, time_ns, _),) = reader.read(Block(line.encode(), 2), (second + 1) * 10**9, True).rows
        assert time_ns == second * 10**9


@pytest.mark.parametrize("piece_bytes", [3000, 7000, 11_000, 20_000])
async def test_catching_up_through_the_repeated_hour(piece_bytes, tmp_path, monkeypatch):
    for name in ("_PIECE_BYTES", "_LAST_PIECE_BYTES"):
        monkeypatch.setattr(growing_file, name, piece_bytes)
    times = range(at("2026-10-24T22:00Z"), at("2026-10-25T04:00Z"), 10)
    local = (datetime.fromtimestamp(second, ZoneInfo("Europe/Oslo")) for second in times)
    append(tmp_path / "log", "time,lock\n" + "".join(f"{each:%F %T},1\n" for each in local))
    os.utime(tmp_path / "log", (times[-1], times[-1]))
    source = {"type": "file", "path": "log"}
    async with running(source, folder=tmp_path, timezone="Europe/Oslo") as inlet:
        await inlet.until(lambda: len(inlet.rows) == len(times))
    assert [row[1] // 10**9 for row in inlet.rows] == list(times)


async def test_bare_times_far_from_the_end_are_refused_rather_than_misdated(tmp_path, monkeypatch):
    for name in ("_PIECE_BYTES", "_LAST_PIECE_BYTES"):
        monkeypatch.setattr(growing_file, name, 20_000)
    times = range(MARCH, MARCH + 3 * 86_400, 60)
    append(tmp_path / "modem.csv", "time,lock\n" + "".join(f"{iso(t)[11:19]},1\n" for t in times))
    os.utime(tmp_path / "modem.csv", (times[-1], times[-1]))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: len(inlet.rows) + len(inlet.refusals) == len(times))
    assert [row[1] // 10**9 for row in inlet.rows] == list(times[len(inlet.refusals) :])
    assert inlet.rows and "--date" in inlet.refusals[0].detail


async def test_a_log_that_was_empty_at_first_is_followed_through_a_rotation(tmp_path):
    log = tmp_path / "modem.csv"
    log.touch()
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: inlet.up)
        log.unlink()
        await inlet.until(lambda: "deleted" in inlet.detail and not inlet.up)
    append(log, HEADER + rows(0, 10))
    rename(log)
    append(log, HEADER + rows(10, 20))
    async with following(tmp_path) as inlet:
        await inlet.until(lambda: 19 in seconds(inlet))
    assert seconds(inlet) == list(range(20))


def test_a_live_log_gives_only_the_named_links_rows():
    reader, _ = line_reader(StdinSettings(link="B"), config_from({}))
    first = reader.read(Block(f"time,modem,lock\n{MARCH},A,0\n".encode(), 1), MARCH * 10**9, True)
    assert first.rows == [] and "passed over" in first.remarks[-1]
    (row,) = reader.read(Block(f"{MARCH},B,1\n".encode(), 3), MARCH * 10**9, True).rows
    assert (row[0].link, row[2]) == ("B", {"lock": 1})


def test_a_live_logs_counts_are_not_guessed_at():
    reader, _ = line_reader(StdinSettings(), config_from({}))
    with pytest.raises(InputError, match=r"columns\.blocks_total = 'Frames'"):
        reader.read(Block(f"time,Frames,EB\n{MARCH},5000,1\n".encode(), 1), MARCH * 10**9, True)


def live(header, lines, **settings):
    reader, _ = line_reader(StdinSettings(**settings), config_from({}))
    text = "".join(f"{line}\n" for line in (header, *lines))
    return reader.read(Block(text.encode(), 1), MARCH * 10**9, True)


def test_a_lone_count_does_not_stop_a_live_log():
    delivery = live("time,lock,Bit Errors", [f"{MARCH},1,5"])
    assert [row[2] for row in delivery.rows] == [{"lock": 1}]
    assert "'Bit Errors' is left out" in delivery.remarks[0]


def test_a_live_count_that_keeps_rising_is_pointed_out():
    delivery = live("time,Blocks,Errored_Blocks", [f"{MARCH + n},{1000 * n},0" for n in range(20)])
    assert "blocks keeps rising" in delivery.remarks[-1]


def test_a_live_log_with_no_row_of_its_link_does_not_look_well():
    lines = [f"{MARCH + n},CDM-625,1" for n in range(100)]
    (refusal,) = live("time,device,lock", lines, link="hub").refusals
    assert "only of ['CDM-625']" in refusal.detail
    assert live("time,device,lock", [*lines, f"{MARCH},hub,1"], link="hub").refusals == []


DVB_OUTPUT = """\
Lock   (0x1f) Quality= Good Signal= 100.00% C/N= 36.40dB UCB= 370 postBER= 28.0x10^-6 PER= 0
\x1b[32mLock\x1b[0m   (0x1f) Signal= -48.26dBm C/N= 10.60dB postBER= 0
\t  Layer A: Signal= 52.05% C/N= 53.05%
Carrier(0x03) Signal= -71.00dBm C/N= 12.00% preBER= 1.0
"""


async def test_dvb_fe_tool_is_run_and_run_again(tmp_path):
    command = [sys.executable, "-c", f"import sys; sys.stderr.write({DVB_OUTPUT!r})"]
    async with running(
        {"type": "command", "command": command, "format": "dvb-fe-tool", "link": "hub"}
    ) as inlet:
        await inlet.until(lambda: len(inlet.rows) >= 6)
    assert [row[2] for row in inlet.rows[:3]] == [
        approx({"lock": 1, "esn0_db": 36.4, "errored_blocks_total": 370, "ber": 28e-6}),
        {"lock": 1, "level_dbm": -48.26, "esn0_db": 10.6, "ber": 0},
        {"lock": 0, "level_dbm": -71},
    ]


def test_a_modem_on_standard_input_and_a_beacon_in_a_file_feed_one_stream(daemon):
    start = int(time.time()) - 200
    beacon = "".join(f"{start + n}.5,{5 if 15 <= n < 40 else 0.1}\n" for n in range(60))
    (daemon.folder / "beacon.csv").write_text("time,attenuation_db\n" + beacon)
    sources = '[[sources]]\ntype = "stdin"\nlink = "hub"\n[[sources]]\ntype = "file"\npath = "beacon.csv"\nlink = "hub"'
    daemon.start(sources, stdin=subprocess.PIPE)
    modem = "".join(f"{start + n},{int(not 20 <= n < 35)}\n" for n in range(60))
    daemon.process.stdin.write(f"time,lock\n{modem}".encode())
    daemon.process.stdin.close()
    daemon.until_stored(120)
    daemon.until_source_is(0, "stdin")
    assert daemon.metric("satlink_unavailable_seconds_total", cause="propagation") == 15
    assert daemon.metric("satlink_source_up", source="beacon.csv") == 1


def test_a_probe_reads_the_end_of_a_long_file_and_leaves_no_trace(tmp_path):
    append(tmp_path / "modem.csv", HEADER + rows(0, 20_000))
    (tmp_path / "satlink.toml").write_text(
        '[[sources]]\ntype = "file"\npath = "modem.csv"\nlink = "hub"'
    )
    shown = satlink("check", "--config", tmp_path / "satlink.toml", "--probe").out
    assert f"hub rx at {iso(MARCH + 19_999)}: lock = true, ber = 1.5e-09" in shown
    assert not (tmp_path / "state").exists()
