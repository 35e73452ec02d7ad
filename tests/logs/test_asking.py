"""When replay must ask, it shows what it saw and a command to paste."""

import shlex
import shutil

import pytest

from tests.logs.test_shapes import CASES, seconds
from tests.support.commands import only, refusal, satlink
from tests.support.samples import MARCH


def pasted(*arguments):
    program, command, *rest = shlex.split(refusal("replay", *arguments).splitlines()[-1])
    assert (program, command) == ("satlink", "replay")
    return rest


@pytest.mark.parametrize(
    ("name", "unavailable"),
    [
        ("marked-rows.txt", 15),
        ("pasted-twice.txt", 12),
        ("unknown-locked-word.csv", 24),
        ("cn-in-brackets.csv", 15),
        ("json-last-cell.csv", 15),
        ("starlink-no-header.csv", 15),
    ],
)
def test_the_likeliest_command_works_as_it_is(name, unavailable, tmp_path):
    path = shutil.copy(CASES / name, tmp_path / f"it's $a {name}")
    assert seconds(only(*pasted(path)))[1] == unavailable


@pytest.mark.parametrize(
    ("header", "up", "down"),
    [
        ("Zeit,Zustand,Temperatur", "gut,20", "weg,20"),
        ("time,Lock Alarm,ber", "0,0", "1,0"),
        ("time,Event", "Carrier acquired", "Carrier dropped"),
        ("time,Rx Lock,ber", "Normal,0", "Alarm,0"),
        ("time,Demod,ber", "OK,0", "FAIL,0"),
        ("time,lock,ber,SES,UAS", "1,0,3,100", "0,0,3,100"),
        ("time,Pegel", "-41.5", "-63.0"),
        ("time,Fehler", "2e-9", "4e-2"),
        ("time,Demod 1 Lock,Demod 2 Lock", "1,1", "0,1"),
    ],
)
def test_it_is_found_for_other_logs_too(header, up, down, log):
    rows = [f"{MARCH + n},{down if 20 <= n < 35 else up}" for n in range(60)]
    assert seconds(only(*pasted(log(header, rows)))) == (45, 15, 0)


def test_the_day_is_taken_from_the_files_name(log):
    path = log("time,lock", ["12:00:00,1", "12:00:01,1"], "modem-20260301.csv")
    assert pasted(path)[-2:] == ["--date", "2026-03-01"]


def test_rows_are_shown_as_they_were_split(log):
    odd = "x;\x1bc"
    rows = [f"{MARCH + n};{odd if n == 30 else '2500.1;7'}" for n in range(40)]
    shown = refusal("replay", log(rows[0], rows[1:])).splitlines()
    assert [line.split() for line in shown[2:5]] == [
        ["1", "|", "2", "|", "3"],
        [str(MARCH), "|", "2500.1", "|", "7"],
        [str(MARCH + 30), "|", "x", "|", "\\x1bc"],
    ]


def test_readings_are_summed_up_beside_the_setting_that_is_needed(log):
    told = refusal("replay", log("time,rsl", [f"{MARCH + n},{-60 + n / 50}" for n in range(1000)]))
    assert "set clear_sky_level_dbm and fade_margin_db" in told
    assert "median of -50 dBm. It is at or below -59 for 5 % of samples, -59.8 for 1 %" in told


def test_the_options_used_can_be_kept_as_a_mapping(log, tmp_path):
    path = log('Z;Zu"stand', [f"t{n:02};{'weg' if n < 12 else 'da'}" for n in range(40)])
    options = ["--column", "time=Z", "--pattern", r"time=t(\d+)", "--column", 'lock=Zu"stand']
    options += ["--locked", "da", "--unlocked", "weg", "--date", "2026-03-01", "--delimiter", ";"]
    assert "--print-mapping" in satlink("replay", path, *options).err
    (tmp_path / "satlink.toml").write_text(
        satlink("replay", path, *options, "--print-mapping", "my modem").out
    )
    kept = only(path, "--config", tmp_path / "satlink.toml", "--mapping", "my modem")
    assert kept == only(path, *options) and seconds(kept) == (28, 12, 0)
