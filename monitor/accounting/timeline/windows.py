"""Time in which a link is not required: recurring by the clock on the wall, or between bookings."""

import re
from bisect import bisect_left
from datetime import date, datetime, time, timedelta, tzinfo
from functools import lru_cache, partial
from typing import Annotated, Literal, get_args
from zoneinfo import ZoneInfo

import msgspec
import numpy as np

from monitor.accounting.periods import midnight, moment
from monitor.accounting.steps import DAY_S, END_OF_TIME, Ints, Steps, distinct, ints

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
ClockTime = Annotated[str, msgspec.Meta(pattern=r"^(([01]?\d|2[0-3])(:[0-5]\d){1,2}|24:00)$")]
Intervals = tuple[tuple[int, int], ...]

_EPOCH_DAY = date(1970, 1, 1).toordinal()
_LAST_DAY = date(2200, 1, 1)
_DAYS_TRIED = 8 * 366
_DAYS_IN_400_YEARS = 146_097
_TIMES_OF_DAY = re.compile(r"(?:(?<=BYHOUR=)|(?<=BYMINUTE=|BYSECOND=))[0-9]+(,[0-9]+)+")
_UNTIL_YEAR = re.compile(r"(?<=UNTIL=)[0-9]{4}(?=[0-9]{4}(T[0-9]{6}Z?)?(;|$))")


class Window(msgspec.Struct, frozen=True, kw_only=True):
    reason: Annotated[str, msgspec.Meta(min_length=1)]
    start: ClockTime | None = None
    end: ClockTime | None = None  # at or before start: on the next day
    required: Intervals | None = None  # instead: the window is all other time
    days: tuple[Weekday, ...] = get_args(Weekday)
    rrule: str | None = None
    since: date | None = None
    until: date | None = None
    timezone: str | None = None
    links: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        if self.required is None and not (self.start and self.end):
            raise ValueError("a window needs start and end, or required_file")
        recurs = self.start or self.end or self.rrule or self.days != get_args(Weekday)
        if self.required is not None and recurs:
            raise ValueError("a window of required time takes no start, end, days or rrule")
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
        if not len(days):
            raise ValueError(f"rrule {self.rrule!r} gives no day")

    def ranges(self, start: int, end: int, default_zone: tzinfo) -> tuple[Ints, Ints]:
        """Start and end of each occurrence that touches the time from start to end."""
        zone = ZoneInfo(self.timezone) if self.timezone else default_zone
        if self.required is not None:
            since, until = in_force(self.since, self.until, zone)
            low, high = not_required(self.required, max(since, 0), max(since, until, 0))
            return low[(low < end) & (high > start)], high[(low < end) & (high > start)]
        opens, closes = _clock_seconds(self.start or ""), _clock_seconds(self.end or "")
        if closes <= opens:
            closes += DAY_S
        first, last = moment(start - 2 * DAY_S, zone).date(), moment(end, zone).date()
        days = self._days(first, last) - _EPOCH_DAY
        earliest = first.toordinal() - _EPOCH_DAY - 1
        offsets = _daily_offsets(zone, earliest, last.toordinal() - _EPOCH_DAY + 4)
        before, after = offsets[days - earliest - 1], offsets[days - earliest + 3]
        steady = before == after
        found = (days * DAY_S - before)[steady, None] + [opens, closes]
        across_a_change = [
            each
            for day in days[~steady].tolist()
            for each in _while_clock_shows(day * DAY_S + opens, day * DAY_S + closes, zone)
        ]
        low, high = np.concatenate([found, ints(across_a_change).reshape(-1, 2)]).T
        touching = np.maximum(low, start) < np.minimum(high, end)
        return low[touching], high[touching]

    def _days(self, first: date, last: date) -> Ints:
        """As ordinals."""
        first, last = max(first, self.since or first), min(last, self.until or last)
        days = np.arange(first.toordinal(), last.toordinal() + 1)
        if self.rrule is not None:
            origin = self.since or first.replace(month=1, day=1)
            days = _recurring(self.rrule.upper(), origin, first, last)
        chosen = np.array([name in self.days for name in get_args(Weekday)])
        return ints(days[chosen[(days - 1) % 7]])


def in_force(since: date | None, until: date | None, zone: tzinfo) -> tuple[int, int]:
    """From the start of the first day to the end of the last."""
    end = midnight(min(until, _LAST_DAY) + timedelta(days=1), zone) if until else END_OF_TIME
    return midnight(min(since, _LAST_DAY), zone) if since else -END_OF_TIME, end


def not_required(required: Intervals, start: int, end: int) -> tuple[Ints, Ints]:
    """The stretches from start to end that lie in none of the intervals."""
    booked = Steps.union(*ints(required).reshape(-1, 2).T)
    return Steps.ranges([start], [end]).outside(booked).where()


def _recurring(rule: str, origin: date, first: date, last: date) -> Ints:
    """The ordinals of a rule's days from first to last."""
    from dateutil.rrule import rrulestr

    if "BYSETPOS" not in rule:  # only days count, and a day could have 86,400 occurrences
        rule = _TIMES_OF_DAY.sub(lambda found: str(min(map(int, found[0].split(",")))), rule)
    # dateutil looks for a next day until the year 9999, which can take a minute. The calendar
    # repeats every 400 years, but for Easter, so it is asked about the last such cycle.
    until = _UNTIL_YEAR.search(rule)
    cycles = (9999 - max(origin.year, first.year, last.year, int(until[0]) if until else 0)) // 400
    if "EASTER" in rule or rule.count("UNTIL") != bool(until):
        cycles = 0
    rule = _UNTIL_YEAR.sub(lambda year: f"{int(year[0]) + 400 * cycles:04}", rule)
    later = timedelta(days=cycles * _DAYS_IN_400_YEARS)
    found = rrulestr(rule, dtstart=datetime.combine(origin + later, time()), ignoretz=True).between(
        datetime.combine(first + later, time()), datetime.combine(last + later, time.max), inc=True
    )
    return distinct(ints([occurrence.toordinal() - later.days for occurrence in found]))


def _offset(second: int, zone: tzinfo) -> int:
    return int((moment(second, zone).utcoffset() or timedelta()).total_seconds())


@lru_cache(maxsize=32)
def _daily_offsets(zone: tzinfo, first_day: int, stop_day: int) -> Ints:
    return ints([_offset(day * DAY_S, zone) for day in range(first_day, stop_day)])


def _clock_seconds(text: str) -> int:
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=False))


@lru_cache(maxsize=4096)
def _while_clock_shows(low: int, high: int, zone: tzinfo) -> list[tuple[int, int]]:
    """The seconds whose local reading lies in a range. A repeated hour is in it twice."""
    offset = partial(_offset, zone=zone)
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
