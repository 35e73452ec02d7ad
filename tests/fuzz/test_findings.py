"""What fuzzing found, and the seeds that it starts from. These need no fuzzer."""

import importlib
from datetime import UTC, date, datetime, time
from pathlib import Path

import pytest
from dateutil.rrule import rrulestr

from monitor.accounting.steps import DAY_S, ints
from monitor.accounting.timeline.windows import Window
from monitor.store.packing import packed_arrays, with_checksum
from tests.support.capped import capped
from tests.support.samples import MARCH

TARGETS = sorted(path.stem for path in Path(__file__).with_name("targets").glob("*.py"))
ONE = ints([1])
FOUND = [
    ("values", b"\0.0E4234"),
    ("store", b"\0" + b"\xff" * 8),  # each of these has a right checksum
    ("store", b"\0\xff\xff\x00\x00\x00"),
    ("store", b"\0" + with_checksum(b"\x81\xa2\x8b\x8c\xc4\x00")),
    ("store", b"\0" + packed_arrays({"s(ream": ONE, "time_ns": ONE})),
    ("store", b"\0" + packed_arrays({"stream": ONE, "time_ns": ONE[:0]})),
    ("store", b"\2" + packed_arrays({"rsun": ONE})),
    ("store", b"\3" + with_checksum(b"{")),
]


def target(name):
    return importlib.import_module(f"tests.fuzz.targets.{name}")


@pytest.mark.parametrize("name", TARGETS)
def test_the_seeds_pass(name):
    for seed in target(name).seeds():
        target(name).check(seed)


@pytest.mark.parametrize(("name", "data"), FOUND, ids=range(len(FOUND)))
def test_what_was_found_passes(name, data):
    target(name).check(data)


def test_a_recurrence_with_no_day_or_with_every_second_is_quick(tmp_path):
    sixty = ",".join(map(str, range(60)))
    window = (
        '[[windows]]\nreason = "works"\nstart = "00:00"\nend = "01:00"\nrrule = "FREQ=DAILY;{}"\n'
    )
    (config := tmp_path / "satlink.toml").write_text(
        window.format(f"BYHOUR=0,1,2,3;BYMINUTE={sixty};BYSECOND={sixty}")
        + window.format("BYMONTH=3;BYMONTHDAY=56")
    )
    done = capped("check", "--config", config, status=2, memory_mb=200, cpu_s=4)
    assert "windows[2]: rrule 'FREQ=DAILY;BYMONTH=3;BYMONTHDAY=56' gives no day" in done.stderr


@pytest.mark.parametrize(
    "rule",
    [
        "FREQ=WEEKLY;INTERVAL=3;UNTIL=20260910",
        "FREQ=DAILY;BYHOUR=9,2;BYMINUTE=5,6;until=20260910T030000Z",
        "FREQ=DAILY;UNTIL=2026-09-10",
        "FREQ=MONTHLY;BYDAY=MO;BYHOUR=1,2;BYSETPOS=2,-1",
        "FREQ=YEARLY;BYWEEKNO=1,53;BYDAY=TH;UNTIL=99990101",
        "FREQ=YEARLY;BYEASTER=0",
        "FREQ=DAILY;INTERVAL=11;COUNT=20",
    ],
)
def test_a_recurrence_keeps_the_days_that_dateutil_gives(rule):
    since, end = date(2026, 3, 3), MARCH + 800 * DAY_S
    window = Window(reason="works", start="00:00", end="01:00", rrule=rule, since=since)
    given = rrulestr(rule, dtstart=datetime.combine(since, time()), ignoretz=True)
    days = {(each.date() - date(1970, 1, 1)).days for each in given[:1000]}
    starts = window.ranges(MARCH, end, UTC)[0].tolist()
    assert starts == sorted(day * DAY_S for day in days if day * DAY_S < end) != []
