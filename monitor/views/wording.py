"""Figures in words, for the text report and the pages."""

import math
from datetime import datetime, tzinfo

from monitor.report.figures import Json

NOTHING = "-"


def percent(value: float | None, places: int = 4) -> str:
    if value is None:
        return NOTHING
    text = f"{value:.{places}f}"
    # Rounding must not turn some downtime into none.
    if 0 < value < 100 and float(text) in (0, 100):
        text = (
            f"{math.floor(value * 10**places) / 10**places:.{places}f}"
            if value > 50
            else f"<{10**-places:.{places}f}"
        )
    return f"{text} %"


def duration(seconds: float | None) -> str:
    """Exact, in at most hours: 42 s, 3 min 05 s, 26 h 00 min 07 s."""
    if seconds is None:
        return NOTHING
    minutes, rest = divmod(int(abs(seconds)), 60)
    hours, minutes = divmod(minutes, 60)
    if hours:
        return f"{hours:,} h {minutes:02} min {rest:02} s"
    return f"{minutes} min {rest:02} s" if minutes else f"{rest} s"


def count(value: float | None) -> str:
    return NOTHING if value is None else f"{value:,.1f}".removesuffix(".0")


def local_time(text: str, zone: tzinfo) -> str:
    moment = datetime.fromisoformat(text).astimezone(zone)
    twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return f"{moment:%Y-%m-%d %H:%M:%S}" + (f" {moment:%Z}" if twice else "")


def limit(objective: Json) -> str:
    if objective["measure"] == "outage_count":
        return f"{count(objective['allowed_outages'])} outages"
    if objective["measure"] == "longest_outage":
        return f"{count(objective['allowed_seconds'])} s at once"
    return f"{objective['limit_percent']:g} %"


def budget(objective: Json) -> tuple[float, float, str]:
    """Used, allowed, and their unit."""
    unit = "outages" if objective["measure"] == "outage_count" else "seconds"
    return (
        objective[f"used_{unit}"],
        objective[f"allowed_{unit}"],
        "s" if unit == "seconds" else unit,
    )


def causes(outage: Json) -> str:
    shares = {cause: seconds for cause, seconds in outage["seconds_by_cause"].items() if seconds}
    if len(shares) == 1:
        return str(outage["cause"])
    return ", ".join(f"{cause} {count(seconds)} s" for cause, seconds in shares.items())


def shortest_periods(stream: Json) -> list[Json]:
    listed: list[Json] = stream.get("quarter_hours") or stream.get("days") or stream["months"]
    return listed
