from datetime import date, datetime
from zoneinfo import ZoneInfo

import pytest

from monitor.accounting.timeline.windows import Window
from tests.support.samples import at


@pytest.mark.parametrize("zone", ["Europe/Oslo", "America/Santiago", "Australia/Lord_Howe"])
@pytest.mark.parametrize(
    "change", ["2026-03-29", "2026-04-05", "2026-09-06", "2026-10-04", "2026-10-25"]
)
@pytest.mark.parametrize(
    ("start", "end"),
    [("02:00", "03:00"), ("01:15", "02:30"), ("02:15", "05:00"), ("23:30", "01:45")],
)
def test_a_window_holds_just_the_time_that_the_wall_clock_puts_in_it(zone, change, start, end):
    low, high = at(f"{change}T00:00Z") - 86_400, at(f"{change}T00:00Z") + 86_400
    starts, ends = Window(reason="night", start=start, end=end, timezone=zone).ranges(
        low, high, ZoneInfo("UTC")
    )
    for second in range(low, high, 300):
        clock = f"{datetime.fromtimestamp(second, ZoneInfo(zone)):%H:%M}"
        inside = start <= clock < end if start < end else not end <= clock < start
        assert ((starts <= second) & (second < ends)).any() == inside, clock


@pytest.mark.parametrize(
    ("when", "days"),
    [
        ({"days": ("sun",)}, [1, 8, 15, 22, 29]),
        ({"rrule": "FREQ=MONTHLY;BYDAY=2TU"}, [10]),
        ({"rrule": "FREQ=WEEKLY;INTERVAL=2", "since": date(2026, 2, 25)}, [11, 25]),
        ({"since": date(2026, 3, 5), "until": date(2026, 3, 6)}, [5, 6]),
    ],
)
def test_days_of_a_window(when, days):
    march = at("2026-03-01T00:00Z")
    starts, _ = Window(reason="works", start="10:00", end="11:00", **when).ranges(
        march, march + 31 * 86_400, ZoneInfo("UTC")
    )
    assert starts.tolist() == [march + (day - 1) * 86_400 + 36_000 for day in days]
