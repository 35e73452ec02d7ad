"""Logs of absurd size end quickly, in figures or in a refusal."""

import gzip
import json

import openpyxl
from openpyxl.styles import Font

from tests.support.capped import capped
from tests.support.samples import MARCH

ROWS = "".join(f"{MARCH + n},{int(not 20 <= n < 35)}\n" for n in range(60))


def unavailable(path, *options, **cap):
    report = json.loads(capped("replay", path, "--format", "json", *options, **cap).stdout)
    return report["streams"][0]["total"]["unavailable_seconds"], report["input"]


def test_a_million_columns(tmp_path):
    for mark in ", ":
        (tmp_path / "log").write_text(
            f"time{mark}lock" + f"{mark}x" * 10**6 + f"\n{MARCH}" + f"{mark}1" * 10**6 + "\n"
        )
        assert "the limit is 5,000" in capped("replay", tmp_path / "log", status=2, cpu_s=6).stderr
    (tmp_path / "log").write_text(
        json.dumps({"time": MARCH} | {f"x{n}": 1 for n in range(400_000)}) + "\n"
    )
    assert "the limit is 5,000" in capped("replay", tmp_path / "log", status=2, cpu_s=6).stderr


def test_a_hundred_thousand_links(tmp_path):
    (tmp_path / "log").write_text(
        "time,link,lock\n" + "".join(f"{MARCH},r{n},1\n" for n in range(10**5))
    )
    assert "over 20,000 links" in capped("replay", tmp_path / "log", status=2, cpu_s=6).stderr
    assert unavailable(tmp_path / "log", "--link", "r77", cpu_s=10)[1]["rows"] == 1


def test_blank_lines_without_end(tmp_path):
    blank = gzip.compress(b"\n" * 2**26, 1)
    parts = [
        blank,
        gzip.compress(b"time,lock\n"),
        blank,
        gzip.compress(ROWS.encode()),
        blank,
        blank,
    ]
    (tmp_path / "log.gz").write_bytes(b"".join(parts))
    seconds, read = unavailable(tmp_path / "log.gz", cpu_s=12)
    assert (seconds, read["lines"]["blank"]) == (15, 2**28)


def test_a_huge_cell(tmp_path):
    huge = gzip.compress(b"9" * 2**26, 1)
    parts = [gzip.compress(f"time,lock\n{ROWS}{MARCH + 60},".encode()), *[huge] * 8]
    (tmp_path / "log.gz").write_bytes(b"".join(parts))
    assert (
        "line 62 is over 8 MiB" in capped("replay", tmp_path / "log.gz", status=2, cpu_s=6).stderr
    )
    (tmp_path / "log").write_text(f"time,lock\n{MARCH - 1},{'9' * 3_000_000}\n{ROWS}")
    assert unavailable(tmp_path / "log", cpu_s=6)[1]["rejected"] == 1


def test_a_workbook_formatted_to_its_last_column(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["time", "lock"])
    for n in range(20_000):
        book.active.cell(n + 2, 1, MARCH + n)
        book.active.cell(n + 2, 2, int(not 20 <= n < 35))
        book.active.cell(n + 2, 16_384).font = Font(bold=True)
    book.save(tmp_path / "log.xlsx")
    seconds, read = unavailable(tmp_path / "log.xlsx", cpu_s=10)
    assert (seconds, read["rows"]) == (15, 20_000)
