"""Whatever the bytes, reading ends in figures or in our own error."""

import io
import zipfile
from datetime import date
from random import Random
from zoneinfo import ZoneInfo

import pytest

from monitor.accounting.rules import Rules
from monitor.config.mappings import LogFormat
from monitor.errors import InputError
from monitor.logs.files.log_file import log_files
from monitor.logs.reading import Reading
from monitor.logs.replay import Replay
from tests.logs.test_forms import CLEAN, FORMS, NEEDING_OPTIONS
from tests.logs.test_shapes import CASES, SHAPES
from tests.support.mutations import mutated


def containers():
    import openpyxl
    import pyarrow.csv
    import pyarrow.parquet

    zipped, parquet, workbook = io.BytesIO(), io.BytesIO(), io.BytesIO()
    with zipfile.ZipFile(zipped, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(zipfile.ZipInfo("log.csv"), CLEAN)
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(io.BytesIO(CLEAN.encode())), parquet)
    book = openpyxl.Workbook()
    for line in CLEAN.splitlines()[:9]:
        book.active.append(line.split(","))
    book.save(workbook)
    return [each.getvalue() for each in (zipped, parquet, workbook)]


SEEDS = [
    *FORMS.values(),
    *(content for content, _, _ in NEEDING_OPTIONS.values()),
    *containers() * 3,
    *(path.read_bytes() for path in sorted(CASES.iterdir())),
    *(content for content, *_ in SHAPES.values()),
]


@pytest.mark.parametrize("seed", range(20))
def test_mutated_logs(seed, tmp_path):
    random, outcomes = Random(seed), set()
    for _ in range(60):
        content = random.choice(SEEDS)
        if isinstance(content, str):
            content = "".join(content.splitlines(True)[: random.choice([2, 3, 8, 200])]).encode()
        (tmp_path / "log").write_bytes(mutated(random, content))
        given = LogFormat(date=random.choice([None, date(2026, 10, 25)]))
        try:
            with log_files([tmp_path / "log"]) as logs:
                replay = Replay(
                    logs, Reading(given, ZoneInfo(random.choice(["UTC", "Europe/Oslo"])))
                )
                replay.history(lambda _: Rules(min_esn0_db=3))
            assert replay.reading.diagnostics.rows > replay.reading.diagnostics.rejected
            total, *fates = replay.reading.diagnostics.lines.summary().values()
            assert total == sum(fates), (tmp_path / "log").read_bytes()
            outcomes.add("figures")
        except InputError:
            outcomes.add("refusal")
    assert outcomes == {"figures", "refusal"}
