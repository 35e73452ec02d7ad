"""Round values and round times for an axis."""

import math
from bisect import bisect
from datetime import timedelta, tzinfo

from monitor.accounting.periods import moment, periods
from monitor.accounting.steps import DAY_S

_WEEK_S = 7 * DAY_S
_TIME_STEPS_S = (
    *(unit * count for unit in (1, 60) for count in (1, 2, 5, 10, 15, 30)),
    *(3600 * hours for hours in (1, 2, 3, 6, 12)),
)


def value_ticks(low: float, high: float, most: int) -> dict[float, str]:
    least = (high - low) / most
    power = 10.0 ** math.floor(math.log10(least))
    step = next(power * factor for factor in (1, 2, 5, 10) if power * factor >= least)
    counts = range(math.ceil(low / step), math.floor(high / step) + 1)
    return {count * step: f"{count * step:g}" for count in counts}


def time_ticks(start: int, end: int, zone: tzinfo, most: int = 5) -> dict[int, str]:
    """At round times of the wall clock."""
    least = (end - start) / most
    if least > _TIME_STEPS_S[-1]:
        return _date_ticks(start, end, zone, least / DAY_S)
    step = next(each for each in _TIME_STEPS_S if each >= least)
    first = moment(start, zone)
    if step > 3600:
        midnight = first.replace(hour=0, minute=0, second=0, fold=0)
        count = (end - start + DAY_S) // step + 2
        seconds = [int((midnight + timedelta(seconds=n * step)).timestamp()) for n in range(count)]
    else:  # in real seconds, so that an hour which the clock repeats has its ticks too
        seconds = list(range(start + -(60 * first.minute + first.second) % step, end + 1, step))

    def label(second: int) -> str:
        time = moment(second, zone)
        if step >= 60 and not (time.hour or time.minute):
            return f"{time:%d %b}"
        twice = time.replace(fold=0).utcoffset() != time.replace(fold=1).utcoffset()
        return time.strftime(("%H:%M:%S" if step < 60 else "%H:%M") + " %Z" * twice)

    return {second: label(second) for second in seconds if start <= second <= end}


def _date_ticks(start: int, end: int, zone: tzinfo, least_days: float) -> dict[int, str]:
    by_month = least_days > 14
    ticks = {}
    for period in periods("month" if by_month else "day", start, end + 1, zone):
        day = moment(period.start, zone)
        if by_month:
            months = next((n for n in (1, 2, 3, 6) if 31 * n >= least_days), None)
            every = months or 12 * math.ceil(least_days / 366)
            if (12 * day.year + day.month - 1) % every == 0:
                ticks[period.start] = f"{day:%Y}" if day.month == 1 else f"{day:%b}"
        elif (day.toordinal() - 1) % next(n for n in (1, 2, 4, 7, 14) if n >= least_days) == 0:
            ticks[period.start] = f"{day:%d %b}"
    return {second: label for second, label in ticks.items() if second >= start}


def clock_changes(start: int, end: int, zone: tzinfo) -> list[int]:
    """The seconds at which the zone's offset from UTC becomes another."""

    def offset(second: int) -> timedelta | None:
        return moment(second, zone).utcoffset()

    def first_unlike(low: int) -> int:
        return low + bisect(
            range(low, low + _WEEK_S), False, key=lambda at: offset(at) != offset(low)
        )

    weeks = range(start, end, _WEEK_S)
    changes = (first_unlike(at) for at in weeks if offset(at) != offset(at + _WEEK_S))
    return [second for second in changes if second <= end]
