"""Recurring time in which a link is not required, by the clock on the wall."""

import re
from bisect import bisect_left
from collections.abc import Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo

import msgspec

from monitor.accounting.periods import moment
from monitor.accounting.steps import DAY_S
from monitor.accounting.timeline.entries import Entry

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ClockTime = Annotated[str, msgspec.Meta(pattern=r"^(([01]?\d|2[0-3])(:[0-5]\d){1,2}|24:00)$")]

_DAYS_TRIED = 8 * 366


class Window(msgspec.Struct, frozen=True, kw_only=True):
    reason: Annotated[str, msgspec.Meta(min_length=1)]
    start: ClockTime
    end: ClockTime  # at or before start: on the next day
    days: tuple[Weekday, ...] = get_args(Weekday)
    rrule: str | None = None
    since: date | None = None
    until: date | None = None
    timezone: str | None = None
    links: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.rrule is None:
            return
        rule = self.rrule.upper()
        if not any(f"FREQ={unit}" in rule for unit in ("DAILY", "WEEKLY", "MONTHLY", "YEARLY")):
            raise ValueError("rrule needs FREQ=DAILY, WEEKLY, MONTHLY or YEARLY")
        if self.since is None and ("INTERVAL" in rule or "COUNT" in rule or "BY" not in rule):
            raise ValueError("this rrule counts from a first day: add since = YYYY-MM-DD")
        first = self.since or date(2000, 1, 1)
        try:
            if re.search(r"INTERVAL=(?!0*[1-9])|DTSTART|[\r\n]", rule):
                raise ValueError("give one rule, with an INTERVAL of 1 or more")
            days = self._days(first, first + timedelta(days=_DAYS_TRIED))
        except (ValueError, TypeError, LookupError, OverflowError) as error:
            raise ValueError(f"rrule {self.rrule!r} is not a recurrence rule: {error}") from None
        if not days:
            raise ValueError(f"rrule {self.rrule!r} gives no day")

    def entries(self, start: int, end: int, default_zone: tzinfo) -> Iterator[Entry]:
        """An exclusion for each occurrence that touches the time from start to end."""
        zone = ZoneInfo(self.timezone) if self.timezone else default_zone
        opens, closes = _clock_seconds(self.start), _clock_seconds(self.end)
        if closes <= opens:
            closes += DAY_S
        for day in self._days(moment(start - 2 * DAY_S, zone).date(), moment(end, zone).date()):
            wall = int(datetime.combine(day, time(), UTC).timestamp())
            for low, high in _while_clock_shows(wall + opens, wall + closes, zone):
                if max(low, start) < min(high, end):
                    for link in self.links or (None,):
                        yield Entry(
                            kind="exclusion", start=low, end=high, link=link, reason=self.reason
                        )

    def _days(self, first: date, last: date) -> list[date]:
        first, last = max(first, self.since or first), min(last, self.until or last)
        if self.rrule is None:
            days = [first + timedelta(days=n) for n in range((last - first).days + 1)]
        else:
            from dateutil.rrule import rrulestr

            origin = datetime.combine(self.since or first.replace(month=1, day=1), time())
            rule = rrulestr(self.rrule, dtstart=origin, ignoretz=True)
            found = rule.between(
                datetime.combine(first, time()), datetime.combine(last, time.max), inc=True
            )
            days = sorted({occurrence.date() for occurrence in found})
        return [day for day in days if get_args(Weekday)[day.weekday()] in self.days]


def _clock_seconds(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


def _while_clock_shows(low: int, high: int, zone: tzinfo) -> list[tuple[int, int]]:
    """The seconds whose local reading lies in a range. A repeated hour is in it twice."""

    def offset(second: int) -> int:
        return int((moment(second, zone).utcoffset() or timedelta()).total_seconds())

    around = range(low - DAY_S, high + DAY_S)
    before, after = offset(around[0]), offset(around[-1])
    if before == after:
        return [(low - before, high - before)]
    change = around[bisect_left(around, True, key=lambda second: offset(second) != before)]
    early, late = (
        (low - before, min(high - before, change)),
        (max(low - after, change), high - after),
    )
    if early[0] < early[1] == late[0] < late[1]:
        return [(early[0], late[1])]
    return [early, late]
