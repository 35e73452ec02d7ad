"""Figures in words, for the text report and the pages."""

import math
from datetime import datetime, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from monitor.accounting.steps import Floats
from monitor.report.figures import Json

NOTHING = "-"
BEGAN_EARLIER = (
    "The first outage began before this range, so it adds to the unavailable time "
    "but not to the count, mean or longest."
)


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


def began_earlier(stream: Json) -> bool:
    return bool(stream["outages"]) and stream["outages"][0]["start"] < stream["start"]


def shortest_periods(stream: Json) -> list[Json]:
    listed: list[Json] = stream.get("quarter_hours") or stream.get("days") or stream["months"]
    return listed


def rough(seconds: float) -> str:
    """In the two largest units, for a glance."""
    return duration(seconds).rsplit(" ", 2)[0] if abs(seconds) >= 3600 else duration(seconds)


def left(used: float, allowed: float, unit: str) -> str:
    amount = rough(allowed - used) if unit == "s" else f"{count(abs(allowed - used))} {unit}"
    return f"{amount} {'over' if used > allowed else 'left'}"


def share_left(used: ArrayLike, allowed: ArrayLike) -> Floats:
    """Negative once the budget is overspent."""
    spent, limit = np.asarray(used), np.asarray(allowed)
    return np.where(limit == 0, 1.0 - 2 * (spent > 0), 1 - spent / np.where(limit == 0, 1, limit))


def only_observed(coverage_percent: float | None, needed_percent: float) -> str:
    """What must stand beside an availability. Empty if enough was observed."""
    if coverage_percent is None or coverage_percent >= needed_percent:
        return ""
    if 0 < coverage_percent < 0.1:
        return "under 0.1 % observed"
    # Rounding must not make it the very coverage that it misses.
    shown = min(round(coverage_percent, 1), (math.ceil(needed_percent * 10) - 1) / 10)
    return f"only {shown:.1f} % observed"


def low_coverage(figures: Json, stream: Json) -> str:
    return only_observed(figures["coverage_percent"], stream["min_coverage_percent"])


def why_an_estimate(stream: Json) -> str:
    if stream["binned"]:
        return "the device counted its seconds in bins, so they are placed only to the bin"
    return f"there is one sample every {stream['interval_s']} s"


def coverage_warning(figures: Json, stream: Json) -> str:
    if not (low := low_coverage(figures, stream)):
        return ""
    worst, best = (
        percent(figures[f"{case}_case_availability_percent"]) for case in ("worst", "best")
    )
    return f"Low coverage: {low}, so availability lies between {worst} and {best}."


def retirement(stream: Json, zone: tzinfo) -> str:
    if not (retired := stream["retired"]):
        return ""
    return (
        f"The link was retired at {local_time(retired['at'], zone)}, and no later time counts: "
        f"{retired['reason']} ({retired['author']})"
    )


def no_outages(stream: Json) -> str:
    """None were seen, which is not always to say that there were none."""
    low = low_coverage(stream["total"], stream)
    reasons = [f"with {low}"] * bool(low) + ["in figures that are in doubt"] * bool(
        stream["doubts"]
    )
    return f"No outages seen, {', '.join(reasons)}." if reasons else "No outages."


def sentence(words: str) -> str:
    """The first letter stays as it is, since it may begin the name of a field."""
    return words if words.endswith(".") else f"{words}."


def scope(objective: Json) -> str:
    """What an objective limits."""
    period = {4: "year", 7: "month", 10: "day"}[len(objective["period"])]
    which = "any cause" if len(objective["causes"]) == 4 else ", ".join(objective["causes"])
    if objective["measure"] == "interference_time":
        return (
            f"I/N above {objective['i_over_n_above_db']:g} dB for {limit(objective)} of a {period}"
        )
    joiner = "of a" if objective["measure"] == "unavailable_time" else "in a"
    return f"{limit(objective)} {joiner} {period}; {which}"


CONDITIONS = {
    "level_drop": "level 10 dB or more below clear sky (S.579 rec. 4.1)",
    "noise": "noise above 1,000,000 pW0 (S.579 rec. 4.2)",
    "unlocked": "loss of lock (S.579 rec. 4.3)",
    "ber": "BER above the threshold (S.579 rec. 4.4)",
    "ses_flag": "the modem's SES flag (S.579 rec. 4.5)",
    "defect": "a defect: loss of signal or frame, or AIS (S.579 rec. 4.5)",
    "errored_blocks": "30 % or more of blocks errored (S.579 rec. 4.5)",
    "fade_margin": "attenuation at or above the fade margin",
    "low_esn0": "Es/N0 below the minimum",
    "missing": "no samples, which counts as severe on this link",
}
