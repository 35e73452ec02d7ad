import csv
import json
import os
import pty
import subprocess
from random import Random

import pytest

from monitor.logs import sorting
from monitor.logs.files import text
from tests.support.commands import figures, refusal, satlink
from tests.support.processes import SATLINK, outside_data, run
from tests.support.reports import replayed
from tests.support.samples import MARCH, scripted, write_json_lines


@pytest.mark.parametrize(
    ("file", "options", "months"),
    [
        (
            "opensense_sml_esno_30s_2021.csv",
            "--column esn0_db=esno --set min_esn0_db=3",
            [
                ("2021-11", 975_618, 2190, 249_423, 0, 5),
                ("2021-12", 1_837_257, 7980, 48_361, 0, 36),
            ],
        ),
        (
            "pycomlink_cml_rsl_1min_2012-06_08.csv",
            "--column level_dbm=rsl --set clear_sky_level_dbm=-41 --set fade_margin_db=10",
            [
                ("2012-06", 2_502_600, 3000, 86_400, 0, 9),
                ("2012-07", 2_071_620, 1980, 604_800, 0, 11),
                ("2012-08", 2_675_760, 2640, 0, 0, 7),
            ],
        ),
        (
            "tianwen1_carrier_level_1hz_2020-08-01.txt",
            "--column time=1+2 --column level_dbm=4 --set clear_sky_level_dbm=-25 --set fade_margin_db=25",
            [("2020-08", 38_980, 5786, 0, 8, 1)],
        ),
    ],
)
def test_real_recordings(file, options, months):
    (stream,) = figures("replay", outside_data("data", file), *options.split())["streams"]
    names = (
        "period",
        "available_seconds",
        "unavailable_seconds",
        "no_data_seconds",
        "severely_errored_seconds",
        "outage_count",
    )
    assert [tuple(month[name] for name in names) for month in stream["months"]] == months


@pytest.fixture
def log(tmp_path):
    return write_json_lines(tmp_path / "log.jsonl", scripted("20g 5r 42U 20g"))


def test_text_gives_months_then_objectives_then_outages(log):
    out = satlink("replay", log).out
    assert out.index("2026-03*") < out.index("propagation-month") < out.index("2026-03-01 12:00:25")
    assert "51.7241 %" in out
    assert "42  propagation  a fade in the 60 s before it" in out


def test_check_exits_with_1_only_when_an_objective_is_exceeded(log):
    satlink("replay", log, "--check")
    strict = satlink(
        "replay", log, "--check", "--set", "objectives.own.longest_outage_s=41", status=1
    )
    assert "EXCEEDED" in strict.out


def test_csv_keeps_a_name_that_looks_like_a_formula_as_text(tmp_path):
    log = write_json_lines(tmp_path / "log", scripted("12B", link="=1+1"))
    for table in ("periods", "outages", "objectives"):
        rows = list(
            csv.DictReader(
                satlink("replay", log, "--format", "csv", "--table", table).out.splitlines()
            )
        )
        assert {row["link"] for row in rows} == {"'=1+1"}


@pytest.mark.parametrize("order", ["in order", "newest file first", "shuffled"])
def test_many_files_and_links_with_repeats_in_any_order(order, tmp_path, monkeypatch):
    monkeypatch.setattr(text, "BLOCK_BYTES", 5000)
    monkeypatch.setattr(sorting, "_ROWS_IN_MEMORY", 500)
    samples = [
        s
        for n in range(11)
        for s in scripted(f"{90 + n}g {5 + n}B 200g", MARCH + 43_100, f"link-{n}")
    ]
    samples.sort(key=lambda sample: sample["time"])
    rows = Random(1).sample(samples, len(samples)) if order == "shuffled" else samples
    files = [
        write_json_lines(tmp_path / "a", rows[:2000]),
        write_json_lines(tmp_path / "b", rows[1900:]),
    ]
    report = figures("replay", *(files[::-1] if order == "newest file first" else files))
    assert report["streams"] == replayed(samples)
    assert report["input"]["rows"] == len(samples) + 100


def test_unreadable_rows_are_counted_and_shown_with_their_lines(tmp_path):
    rows = [f"{MARCH + n},1,1e-9" for n in range(60)]
    rows[3], rows[10], rows[20], rows[21] = (
        "noon,1,0",
        f"{MARCH + 10},1,7",
        f"{MARCH + 20},maybe,0",
        "1,2",
    )
    (tmp_path / "log.csv").write_text("time,lock,ber\n\n" + "\n".join(rows) + "\n")
    done = satlink("replay", tmp_path / "log.csv", "--format", "json")
    report = json.loads(done.out)
    assert (report["input"]["rows"], report["input"]["rejected"]) == (60, 4)
    assert report["streams"][0]["total"]["no_data_seconds"] == 2
    for line in (
        "6: time 'noon'",
        "13: ber 7.0 is not a number from 0 to 1",
        "23: lock 'maybe'",
        "24: 2 cells",
    ):
        assert f"log.csv, line {line}" in done.err


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        (None, [], "No such file"),
        (b"", [], "it is empty"),
        (b"time,lock\n", [], "no rows"),
        (bytes(range(256)) * 9, [], "not text"),
        (b"\x1f\x8b\x08junk", [], "log"),
        (b"a,lock\nx,1\n", [], "--column time="),
        (b"time,volts\n1772366400,1\n", [], "--column FIELD=HEADER"),
        (b"time,lock\n1772366400,1\n", ["--column", "lock=lok"], "did you mean 'lock'"),
        (b"time,lock\n1772366400,1\n", ["--column", "lok=lock"], "did you mean 'lock'"),
        (b"time,lock\n1772366400,1\n", ["--set", "fade_margin=3"], "did you mean 'fade_margin_db'"),
        (b"time,lock\n1772366400,1\n", ["--set", "timezone=Europe/Olso"], "Europe/Oslo"),
        (b"time,snr\n1772366400,9\n", [], "set min_esn0_db"),
        (b"time,ber\n1772366400,9\n", [], "line 2: ber 9.0"),
        (b"time,link,lock\n1772366400,hub,1\n", ["--link", "hob"], "did you mean 'hub'"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(content, options, cause, tmp_path):
    if content is not None:
        (tmp_path / "log").write_bytes(content)
    assert cause in refusal("replay", tmp_path / "log", *options)


def test_standard_input_is_read_and_results_alone_go_to_standard_output(log):
    done = run(*SATLINK, "replay", "-", "--format", "json", input=log.read_text())
    assert json.loads(done.stdout)["streams"][0]["total"]["unavailable_seconds"] == 42
    assert "standard input: reading time" in done.stderr


def test_a_terminal_gets_a_progress_bar(log):
    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    subprocess.run(
        [*SATLINK, "replay", log],
        stdout=subprocess.DEVNULL,
        stderr=theirs,
        env=environment,
        check=True,
    )
    shown = os.read(ours, 2**16).decode()
    os.close(ours)
    os.close(theirs)
    assert "Reading" in shown
    assert "%" in shown
