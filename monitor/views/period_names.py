"""Periods and ranges of time as a reader would say them."""

import re
from calendar import month_name
from datetime import datetime, time, timedelta, tzinfo

from monitor.views import wording as w


def period_name(label: str) -> str:
    """March 2026 for 2026-03. Other labels are plain as they are."""
    found = re.fullmatch(r"(\d{4})-(\d\d)", label)
    return f"{month_name[int(found[2])]} {found[1]}" if found else label


def range_name(start: str, end: str, zone: tzinfo) -> str:
    """By whole years, months or days if it is made of them, else to the second."""
    first, after = (datetime.fromisoformat(each).astimezone(zone) for each in (start, end))
    if first.time() != time() or after.time() != time():
        return f"{w.local_time(start, zone)} to {w.local_time(end, zone)}"
    last = after - timedelta(days=1)
    if first.day == after.day == 1:
        form = "{0:%Y}" if first.month == after.month == 1 else "{0:%B %Y}"
    else:
        form = "{0.day} {0:%B %Y}"
    return " to ".join(dict.fromkeys(map(form.format, (first, last))))
