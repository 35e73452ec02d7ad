"""The date and the zone in a log's time, each as text."""

import re
from collections.abc import Collection
from datetime import date, datetime, timedelta, tzinfo
from itertools import pairwise

from monitor.config.mappings import DateOrder
from monitor.errors import InputError
from monitor.times import UTC_OFFSET, clock_zone

_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_MONTHS = ["jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec"]
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,? *", re.IGNORECASE)
# Other abbreviations stand for several zones.
_HOURS_EAST = {"Z": 0, "UTC": 0, "UT": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3}


def needs_order(text: str) -> bool:
    found = _NUMERIC.fullmatch(_WEEKDAY.sub("", text))
    return found is not None and len(found[1]) <= 2


def lacks_year(text: str) -> bool:
    found = re.fullmatch(r"([A-Za-z]{3})[a-z]* +[0-9]{1,2}", _WEEKDAY.sub("", text))
    return found is not None and found[1].lower() in _MONTHS


def parse_date(text: str, order: DateOrder | None) -> date | None:
    text = _WEEKDAY.sub("", text).strip(" ,")
    try:
        if found := _NUMERIC.fullmatch(text):
            first, second, third = found[1], found[3], found[4]
            if len(first) > 2 or (order == "year-first" and len(third) <= 2):
                return date(_year(first), int(second), int(third))
            day, month = (second, first) if order == "month-first" else (first, second)
            return date(_year(third), int(month), int(day))
        if found := re.fullmatch(r"([0-9]{4})[-/]([0-9]{3})", text):
            day_of_year = date(int(found[1]), 1, 1) + timedelta(days=int(found[2]) - 1)
            return day_of_year if day_of_year.year == int(found[1]) else None
        if re.fullmatch(r"[0-9]{8}", text):
            return date.fromisoformat(text)
        return _with_month_name(text)
    except (ValueError, OverflowError):
        return None


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)
    if len(digits) != 4:
        raise ValueError(digits)
    return int(digits)


def _with_month_name(text: str) -> date:
    (name,) = re.findall(r"[a-z]{3,}", text.lower())
    day, year = re.findall(r"[0-9]+", text)
    if len(day) == 4:
        day, year = year, day
    return date(_year(year), _MONTHS.index(name[:3]) + 1, int(day))


def order_shown_by(
    texts: Collection[str], late: Collection[str] = (), early: Collection[str] = ()
) -> DateOrder | None:
    """The order of day and month, if these dates leave no doubt.

    `late` and `early` are those with a row in their last hour, and in their first.
    """
    dates = [text for text in texts if needs_order(text)]
    if any(re.fullmatch(r"[0-9]{2}-[0-9]{2}-[0-9]{2}", text) for text in dates):
        return None  # the year might come first
    orders: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
    read = {order: [parse_date(text, order) for text in dates] for order in orders}
    valid = {order: sorted({day for day in read[order] if day}) for order in orders}
    for order in orders:
        days = [day for day in valid[order] if day.year > 1970]
        ends, begins = ({parse_date(text, order) for text in each} for each in (late, early))
        crossed = any(day in ends and following in begins for day, following in pairwise(days))
        reads_most = len(valid[order]) == max(map(len, valid.values()))
        if crossed and reads_most and (days[-1] - days[0]).days == len(days) - 1:
            return order  # day after day; another reading would leap by months or years
    if read["day-first"] == read["month-first"]:
        return "day-first"
    for order, other in (orders[:2], orders[1::-1]):
        if len(valid[order]) > len(valid[other]):
            return order
    # Dots are written with the day first.
    return "day-first" if all("." in text for text in dates) else None


def offset_s(text: str, zone: tzinfo, year: int) -> int | None:
    """The seconds east of UTC that a time's own zone mark stands for."""
    text = text.upper()
    if text in _HOURS_EAST:
        return _HOURS_EAST[text] * 3600
    if found := UTC_OFFSET.fullmatch(text):
        return int(f"{found[1]}1") * (int(found[2]) * 3600 + int(found[3] or 0) * 60)
    for month in (1, 7):
        local = datetime(year, month, 15, tzinfo=zone)
        if local.tzname() == text:
            return int((local.utcoffset() or timedelta()).total_seconds())
    return None


def header_zone(name: str, usual: tzinfo) -> tzinfo | None:
    """An abbreviation stands for several zones, so it only confirms the usual one."""
    if not name.isalpha() or name in ("UTC", "CET", "EET", "WET"):
        return log_zone(name)
    year = datetime.now(usual).year
    own = {datetime(year, month, 15, tzinfo=usual).tzname() or "" for month in (1, 7)}
    # Many zones have only a number for a name, as Singapore's "+08". ET is both EST and EDT.
    agrees = any(not each.isalpha() or name in (each, each[0] + each[2:]) for each in own)
    return usual if agrees else None


def log_zone(name: str) -> tzinfo:
    try:
        return clock_zone(name)
    except InputError as error:
        raise InputError(f"the log's time zone: {error}") from None
