"""Calendar periods in a time zone."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from typing import Literal

from monitor.accounting.steps import DAY_S, QUARTER_S

Unit = Literal["year", "month", "day", "15min"]
TRAILING_WINDOWS = {"30d": 30 * DAY_S, "365d": 365 * DAY_S}
WORST_MONTH_AMONG = 12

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


def midnight(day: date, zone: tzinfo) -> int:
    # Where the clocks skip midnight this gives the moment of the change, which starts that day.
    return int(datetime.combine(day, time(), zone).timestamp())


def periods(unit: Unit, start: int, end: int, zone: tzinfo) -> list[Period]:
    """The whole periods that the seconds from start to end touch."""
    if end <= start:
        return []
    if unit == "15min":
        return [
            Period(moment(at, zone).isoformat(timespec="minutes"), at, at + QUARTER_S)
            for at in range(start - start % QUARTER_S, end, QUARTER_S)
        ]
    # Many streams ask about the same days.
    around = _calendar_of_days(unit, start // DAY_S, (end - 1) // DAY_S, zone)
    return [period for period in around if period.start < end and period.end > start]


@lru_cache(maxsize=256)
def _calendar_of_days(unit: Unit, first: int, last: int, zone: tzinfo) -> tuple[Period, ...]:
    return tuple(_calendar(unit, first * DAY_S, (last + 1) * DAY_S, zone))


def _calendar(unit: Unit, start: int, end: int, zone: tzinfo) -> Iterator[Period]:
    day = moment(start, zone).date()
    if unit != "day":
        day = day.replace(month=1 if unit == "year" else day.month, day=1)
    label_length = {"year": 4, "month": 7, "day": 10}[unit]
    while (begin := midnight(day, zone)) < end:
        if unit == "day":
            following = day + timedelta(days=1)
        elif unit == "month":
            following = (day + timedelta(days=31)).replace(day=1)
        else:
            following = day.replace(year=day.year + 1)
        if (finish := midnight(following, zone)) > max(begin, start):
            yield Period(day.isoformat()[:label_length], begin, finish)
        day = following
