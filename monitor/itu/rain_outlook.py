"""What rain does to a link with a given margin: P.618, P.1623 and P.841 together."""

from dataclasses import dataclass

from monitor.itu.fade_duration import long_fades
from monitor.itu.rain_attenuation import RainPath, percent_exceeded
from monitor.itu.ranges import OutOfRangeError
from monitor.itu.worst_month import S579_FACTOR, worst_month_percent

YEAR_S = 365 * 86_400  # as S.579 counts it
_OUTAGE_S = 10


@dataclass(frozen=True)
class Outlook:
    """None where a model does not hold; `limits` says why."""

    margin_exceeded_percent: float | None = None
    worst_month_percent: float | None = None
    s579_worst_month_percent: float | None = None
    unavailability_percent: float | None = None  # only fades of ten seconds or more
    availability_percent: float | None = None
    outages_per_year: float | None = None
    limits: tuple[str, ...] = ()


def outlook(path: RainPath, margin_db: float) -> Outlook:
    try:
        percent = percent_exceeded(path, margin_db)
    except OutOfRangeError as error:
        return Outlook(limits=(str(error),))
    months = worst_month_percent(percent), S579_FACTOR * percent
    try:
        long = long_fades(path.frequency_ghz, path.elevation_deg, margin_db, _OUTAGE_S)
    except OutOfRangeError as error:
        limit = f"{error}; so every fade is counted as unavailable, however short"
        return Outlook(percent, *months, percent, 100 - percent, None, (limit,))
    unavailable = percent * long.share_of_time
    return Outlook(
        percent,
        *months,
        unavailable,
        100 - unavailable,
        long.per_fade_second * YEAR_S * percent / 100,
    )
