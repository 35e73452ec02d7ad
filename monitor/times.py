"""Single times as people and devices write them."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from decimal import Decimal
from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from monitor.errors import InputError, quoted

NS = 1_000_000_000
LATEST_S = 7_258_118_400  # the year 2200

# Unix times from 1973 to 2199 have a different number of digits in each unit.
UNIX_UNITS = ((10**11, NS), (10**14, 10**6), (10**17, 10**3), (10**19, 1))
"""A number below the first of a pair counts in units of that many nanoseconds."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)
_NUMBER = re.compile(r"[0-9]{1,19}(\.[0-9]{0,20})?")
_BEYOND_MICROSECONDS = re.compile(r"[.,][0-9]{6}([0-9]{1,3})")
UTC_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])([01]?[0-9])(?::?([0-5][0-9]))?")
_PERIOD = re.compile(r"([0-9]{4})(?:-([0-9]{2})(?:-([0-9]{2}))?)?")


def zone_named(name: str) -> ZoneInfo:
    try:
        return ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        known = {zone.lower(): zone for zone in available_timezones()}
        near = get_close_matches(name.lower(), known, n=1)
        advice = f"did you mean {known[near[0]]!r}?" if near else "use a name like 'Europe/Oslo'"
        raise InputError(f"{quoted(name)} is not a time zone; {advice}") from None


def clock_zone(name: str) -> tzinfo:
    """The zone of a device's clock: by its name, or a fixed offset such as +02:00."""
    if found := UTC_OFFSET.fullmatch(name.upper()):
        east = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
        return timezone(east if found[1] == "+" else -east)
    return zone_named(name)


def datetime_ns(moment: datetime, zone: tzinfo) -> int:
    if moment.tzinfo is None:
        moment = moment.replace(tzinfo=zone)
    return (moment - _EPOCH) // _MICROSECOND * 1000


def sample_time_ns(value: object) -> int:
    """From ISO 8601, taken as UTC unless it has an offset, or Unix seconds to nanoseconds."""
    return written_time(value)[0]


def written_time(value: object) -> tuple[int, bool]:
    """As `sample_time_ns`, and whether the time lacks an offset."""
    time_ns, local = -1, False
    if isinstance(value, str):
        text = value.strip()
        if _NUMBER.fullmatch(text):
            time_ns = _unix_ns(Decimal(text))
        else:
            time_ns, local = _iso_time(text)
    elif isinstance(value, int | float) and not isinstance(value, bool):
        time_ns = _unix_ns(value)
    if not 0 <= time_ns < LATEST_S * NS:
        raise InputError(not_a_sample_time(value))
    return time_ns, local


def not_a_sample_time(value: object) -> str:
    return f"time {quoted(value)} is not ISO 8601 or a Unix time, from 1970 to 2199"


def _unix_ns(number: float | Decimal) -> int:
    for below, unit_ns in UNIX_UNITS:
        if 0 <= number < below:
            if isinstance(number, float) and unit_ns >= 1000:
                # A float holds about a microsecond; more digits would differ from the ISO form.
                return round(number * (unit_ns // 1000)) * 1000
            return int(number * unit_ns)
    return -1


def _iso_time(text: str) -> tuple[int, bool]:
    if len(text) < 13:  # a date alone
        return -1, False
    try:
        written = datetime.fromisoformat(text)
        time_ns = datetime_ns(written, UTC)
    except (ValueError, OverflowError):
        return -1, False
    if len(text) > 26 and (finer := _BEYOND_MICROSECONDS.search(text)):
        time_ns += int(finer[1].ljust(3, "0"))
    return time_ns, written.tzinfo is None


def period_bounds(text: str, zone: tzinfo) -> tuple[int, int]:
    """The start and end of a year, a month or a day such as 2026-03."""
    found = _PERIOD.fullmatch(text.strip())
    try:
        if not found or not 1970 <= int(found[1]) < 2200:
            raise ValueError
        start = datetime(int(found[1]), int(found[2] or 1), int(found[3] or 1), tzinfo=zone)
    except ValueError:
        raise InputError(
            f"{quoted(text)} is not a period like 2026, 2026-03 or 2026-03-01"
        ) from None
    if found[3]:
        end = start + timedelta(days=1)
    elif found[2]:
        end = (start + timedelta(days=31)).replace(day=1)
    else:
        end = start.replace(year=start.year + 1)
    return int(start.timestamp()), int(end.timestamp())


def user_second(value: object, zone: tzinfo, now: int) -> int:
    """A range's bound: "now", a period's start, an ISO time (local unless it says), or Unix."""
    text = str(value).strip()
    if text == "now":
        return now
    if _PERIOD.fullmatch(text):
        return period_bounds(text, zone)[0]
    if _NUMBER.fullmatch(text) and float(text) >= 10**8:
        return sample_time_ns(text) // NS
    try:
        moment = _typed_time(text, zone)
        second = datetime_ns(moment, zone) // NS
        if not 0 <= second < LATEST_S:
            raise ValueError
    except (ValueError, OverflowError):
        raise InputError(
            f"{quoted(value)} is not a time; write it like 2026-03-01T14:30 or 2026-03-01T14:30:00Z"
        ) from None
    if second != datetime_ns(moment.replace(fold=1), zone) // NS:
        raise InputError(
            f"the clocks in {zone} skip or repeat {text}; add its UTC offset, such as +01:00"
        )
    return second


def _typed_time(text: str, zone: tzinfo) -> datetime:
    """We write the repeated hour as in "02:30:00 CEST", and a user may copy that."""
    clock, _, name = text.rpartition(" ")
    if name.isalpha() and (written := datetime.fromisoformat(clock)).tzinfo is None:
        folds = (written.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        offsets = {each.utcoffset() for each in folds if each.tzname() == name.upper()}
        if len(offsets) == 1:
            return written.replace(tzinfo=timezone(offsets.pop() or timedelta()))
    return datetime.fromisoformat(text)
