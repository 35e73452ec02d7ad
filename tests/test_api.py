from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest

import monitor
from tests.support.commands import figures
from tests.support.samples import MARCH, scripted, write_json_lines

SECONDS = MARCH + np.arange(40)
LOCK = [True] * 10 + [False] * 12 + [True] * 18


def test_the_public_names():
    assert monitor.__all__ == ["InputError", "__version__", "availability"]


@pytest.mark.parametrize(
    "time",
    [
        SECONDS,
        SECONDS + 0.5,
        SECONDS.astype("datetime64[s]"),
        [datetime.fromtimestamp(int(second), UTC) for second in SECONDS],
        pd.Series(pd.to_datetime(SECONDS, unit="s", utc=True)).dt.tz_convert("Asia/Tokyo"),
    ],
)
def test_arrays_give_the_report_that_replay_gives(time, tmp_path):
    log = write_json_lines(tmp_path / "log", scripted("10g 12U 18g"))
    report = monitor.availability(time, link="hub", lock=LOCK, ber=[None] * 40)
    assert report["streams"] == figures("replay", log)["streams"]


def test_a_float32_at_a_threshold_is_not_beyond_it():
    (stream,) = monitor.availability(SECONDS, ber=np.full(40, 1e-3, "f4"))["streams"]
    assert stream["total"]["available_seconds"] == 40


def test_each_sample_can_name_its_link():
    report = monitor.availability(SECONDS, link=["a"] * 22 + ["b"] * 18, lock=LOCK)
    assert [(each["link"], each["total"]["unavailable_seconds"]) for each in report["streams"]] == [
        ("a", 12),
        ("b", 0),
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"lok": LOCK}, "did you mean 'lock'"),
        ({"lock": LOCK[1:]}, "there are 40 times"),
        ({"ber": [0] * 39 + [2]}, r"ber\[39\]"),
        ({"lock": [0.5] * 40}, "true or false"),
        ({"esn0_db": [5] * 40}, "set min_esn0_db"),
        ({"lock": LOCK, "settings": {"fade_margin": 3}}, "did you mean 'fade_margin_db'"),
        ({"lock": LOCK, "time": SECONDS * 1000}, "Unix seconds"),
        ({"lock": LOCK, "time": SECONDS.astype("f4")}, "float32"),
        ({"lock": LOCK, "settings": "x"}, "must be a mapping"),
    ],
)
def test_mistakes_are_named(arguments, message):
    with pytest.raises(monitor.InputError, match=message):
        monitor.availability(**{"time": SECONDS} | arguments)
