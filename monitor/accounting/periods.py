"""Calendar periods in a time zone."""

from calendar import monthrange
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from itertools import count, pairwise
from typing import Literal

from monitor.accounting.steps import DAY_S, QUARTER_S

Unit = Literal["year", "quarter", "month", "week", "day", "15min"]
TRAILING_WINDOWS = {"30d": 30 * DAY_S, "365d": 365 * DAY_S}
WORST_MONTH_AMONG = 12

MONTHS_IN = {"month": 1, "quarter": 3, "year": 12}

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_NAIVE_EPOCH = _EPOCH.replace(tzinfo=None)


@dataclass(frozen=True)
class Period:
    label: str
    start: int
    end: int


def moment(second: int, zone: tzinfo = UTC) -> datetime:
    return (_EPOCH + timedelta(seconds=second)).astimezone(zone)


def iso(second: int) -> str:
    return f"{(_NAIVE_EPOCH + timedelta(0, second)).isoformat()}Z"


def from_iso(time: str) -> int:
    return int(datetime.fromisoformat(time).timestamp())


def midnight(day: date, zone: tzinfo) -> int:
    # Where the clocks skip midnight this gives the moment of the change, which starts that day.
    return int(datetime.combine(day, time(), zone).timestamp())


def periods(
    unit: Unit, start: int, end: int, zone: tzinfo, start_day: int = 1, start_month: int = 1
) -> list[Period]:
    """The whole periods that the seconds from start to end touch.

    Each begins on `start_day` of a month, or on the month's last if it is shorter. A week's days
    count from Monday. A period is named after the one of the calendar that it begins in.
    """
    if end <= start:
        return []
    if unit == "15min":
        return [
            Period(moment(at, zone).isoformat(timespec="minutes"), at, at + QUARTER_S)
            for at in range(start - start % QUARTER_S, end, QUARTER_S)
        ]
    # Many streams ask about the same days.
    days = start // DAY_S, (end - 1) // DAY_S
    around = _calendar_of_days(unit, *days, zone, start_day, start_month)
    return [period for period in around if period.start < end and period.end > start]


@lru_cache(maxsize=256)
def _calendar_of_days(
    unit: Unit, first: int, last: int, zone: tzinfo, start_day: int, start_month: int
) -> tuple[Period, ...]:
    start, found = first * DAY_S, []
    days = _first_days(unit, moment(start, zone).date(), start_day, start_month)
    for day, following in pairwise(days):
        if (begin := midnight(day, zone)) >= (last + 1) * DAY_S:
            break
        if (finish := midnight(following, zone)) > max(begin, start):
            found.append(Period(_label(unit, day), begin, finish))
    return tuple(found)


def _first_days(unit: Unit, day: date, start_day: int, start_month: int) -> Iterator[date]:
    """Without end, from one that is no later than `day`."""
    if unit in MONTHS_IN:
        before = 12 * day.year + day.month - 1 - (day.day < start_day)
        for months in count(before - (before + 1 - start_month) % MONTHS_IN[unit], MONTHS_IN[unit]):
            year, month = months // 12, months % 12 + 1
            yield date(year, month, min(start_day, monthrange(year, month)[1]))
    else:
        length = 7 if unit == "week" else 1
        for days in count(-((day.isoweekday() - start_day) % length), length):
            yield day + timedelta(days=days)


def _label(unit: Unit, first: date) -> str:
    if unit == "week":
        return f"{first:%G-W%V}"
    if unit == "quarter":
        return f"{first.year}-Q{(first.month + 2) // 3}"
    return first.isoformat()[: {"year": 4, "month": 7, "day": 10}[unit]]
