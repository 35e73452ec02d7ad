"""Round values and round times for an axis."""

import math
from datetime import datetime, timedelta, tzinfo

from monitor.accounting.steps import DAY_S

_MOST_TIMES = 5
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


def time_ticks(start: int, end: int, zone: tzinfo) -> dict[int, str]:
    """At round times of the wall clock."""
    least = (end - start) / _MOST_TIMES
    step = next((s for s in _TIME_STEPS_S if s >= least), math.ceil(least / DAY_S) * DAY_S)
    first = datetime.fromtimestamp(start, zone)
    midnight = first.replace(hour=0, minute=0, second=0, fold=0)
    if step > 3600:
        count = (end - start + DAY_S) // step + 2
        seconds = [int((midnight + timedelta(seconds=n * step)).timestamp()) for n in range(count)]
    else:  # in real seconds, so that an hour which the clock repeats has its ticks too
        seconds = list(range(start + -(60 * first.minute + first.second) % step, end + 1, step))

    def label(second: int) -> str:
        moment = datetime.fromtimestamp(second, zone)
        if step < 60:
            return f"{moment:%H:%M:%S}"
        return f"{moment:%H:%M}" if moment.hour or moment.minute else f"{moment:%d %b}"

    return {second: label(second) for second in seconds if start <= second <= end}
