import sys
from zoneinfo import ZoneInfo

import pytest

from monitor.views.plots.months import months_plot
from monitor.views.plots.palette import BLUE, RED
from monitor.views.plots.ticks import time_ticks, value_ticks
from tests.support.commands import only
from tests.support.processes import run
from tests.support.samples import at, scripted, write_json_lines


@pytest.mark.parametrize(
    ("zone", "start", "hours", "labels"),
    [
        ("UTC", "2026-03-01T12:07Z", 1, "12:15, 12:30, 12:45, 13:00"),
        ("Asia/Kathmandu", "2026-03-01T16:00Z", 4, "22:00, 23:00, 02 Mar, 01:00"),
        ("Europe/Oslo", "2026-10-24T23:00Z", 3, "01:00, 02:00 CEST, 02:00 CET, 03:00"),
        ("Europe/Oslo", "2026-03-27T12:00Z", 96, "28 Mar, 29 Mar, 30 Mar, 31 Mar"),
        ("Europe/Oslo", "2026-03-01T12:00Z", 30 * 24, "02 Mar, 09 Mar, 16 Mar, 23 Mar, 30 Mar"),
        ("Europe/Oslo", "2025-08-15T00:00Z", 365 * 24, "Oct, 2026, Apr, Jul"),
        ("UTC", "2019-08-15T00:00Z", 8 * 365 * 24, "2020, 2022, 2024, 2026"),
    ],
)
def test_times_on_an_axis_are_round_on_the_wall_clock(zone, start, hours, labels):
    ticks = time_ticks(at(start), at(start) + 3600 * hours, ZoneInfo(zone))
    assert ", ".join(ticks.values()) == labels


def test_values_on_an_axis_are_round():
    assert list(value_ticks(0, 0.336, 4).values()) == ["0", "0.1", "0.2", "0.3"]
    assert list(value_ticks(-55.2, -44, 5).values()) == ["-55", "-50", "-45"]


def test_a_month_that_used_half_its_limit_is_drawn_half_as_high(tmp_path, page):
    stream = only(write_json_lines(tmp_path / "log", scripted("60r 2678U 20g")))
    stream["objectives"][1]["name"] = "<b>ours"
    page.set_content(months_plot(stream, stream["months"]))
    bar, limit = (
        page.locator(f"svg > path[style*='{colour}']").first.evaluate(
            "path => [path.getBBox().y, path.getBBox().height]"
        )
        for colour in (BLUE, RED)
    )
    assert bar[1] / (bar[0] + bar[1] - limit[0]) == pytest.approx(0.5, abs=0.01)
    assert "<b>ours limit" in page.text_content("svg")


def test_the_pages_do_without_matplotlib():
    run(
        sys.executable,
        "-c",
        "import sys, monitor.views.link_page; exit('matplotlib' in sys.modules)",
    )
