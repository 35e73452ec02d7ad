"""Figures in words, for the text report and the pages."""

import math
from calendar import day_name, month_name
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike

from monitor.accounting.steps import Floats
from monitor.accounting.timeline.causes import INFERRED_CAUSES
from monitor.report.figures import Json
from monitor.report.objectives import TERMS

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


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def about(value: float) -> str:
    """To two significant digits, which is all that a model's figure is good for."""
    if value >= 10:
        return f"{float(f'{value:.2g}'):,.0f}"
    return np.format_float_positional(value, 2, fractional=False, trim="-")


def local_time(text: str, zone: tzinfo) -> str:
    moment = datetime.fromisoformat(text).astimezone(zone)
    twice = moment.replace(fold=0).utcoffset() != moment.replace(fold=1).utcoffset()
    return f"{moment:%Y-%m-%d %H:%M:%S}" + (f" {moment:%Z}" if twice else "")


def limit(objective: Json) -> str:
    if objective["measure"] == "outage_count":
        return counted(int(objective["allowed_outages"]), "outage")
    if objective["measure"] == "longest_outage":
        return f"{count(objective['allowed_seconds'])} s at once"
    if objective["limit_percent"] is None:
        return f"{count(objective['allowed_seconds'])} s"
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


def briefly(seconds: float) -> str:
    """As `rough`, without a last unit of which there is none."""
    return rough(seconds).removesuffix(" 00 s").removesuffix(" 00 min")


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
    """What an objective limits, and on what terms."""
    period, causes = _period(objective), objective["causes"]
    if objective["measure"] == "interference_time":
        return f"I/N above {objective['i_over_n_above_db']:g} dB for {limit(objective)} of {period}"
    which = ", ".join(causes)
    if set(causes) >= set(INFERRED_CAUSES):
        which = "any cause" if "customer" in causes else "any cause but the customer's"
    joiner = "in" if objective["limit_percent"] is None else "of"
    return "; ".join([f"{limit(objective)} {joiner} {period}", which, *_terms(objective)])


def _period(objective: Json) -> str:
    if days := objective.get("rolling_days"):
        return f"any {days} days" if days > 1 else "any 24 hours"
    kind, day = objective["period_kind"], objective.get("start_day", 1)
    words = f"a {kind}"
    if kind == "week" and day != 1:
        words += f" from {day_name[day - 1]}"
    elif day != 1 or "start_month" in objective:
        words += " from the last day" if day == 31 else f" from day {day}"
        words += f" of {month_name[objective.get('start_month', 1)]}" * (kind != "month")
    months = objective.get("mean_months")
    return f"{words}, as a mean over {months} months" if months else words


def _terms(objective: Json) -> list[str]:
    words = {
        "min_outage_s": "outages of {:,} s or more",
        "excluded_time": "excluded time counts as {}",
        "required": "in booked time only",
        "since": "since {}",
        "until": "until {}",
    }
    return [each.format(objective[name]) for name, each in words.items() if name in objective]


def own_period(objective: Json, zone: tzinfo) -> str:
    """What an entry was judged on, where the name of its period does not say it all."""
    if "rolling_days" in objective:
        return " to ".join(local_time(objective[bound], zone) for bound in ("start", "end"))
    parts = []
    if objective.keys() & {"start_day", "start_month", "since", "until"} or (
        objective["period_kind"] == "week"
    ):
        parts.append(days_from_to(objective["start"], objective["end"], zone))
    if months := objective.get("months_in_mean"):
        parts.append(f"mean of {months} month" + "s" * (months > 1))
    if until := objective.get("counted_until"):
        parts.append(f"counted only until {local_time(until, zone)}")
    return ", ".join(parts)


def days_from_to(start: str, end: str, zone: tzinfo) -> str:
    """The first day and the last."""
    first, last = datetime.fromisoformat(start), datetime.fromisoformat(end) - timedelta(seconds=1)
    return f"{first.astimezone(zone):%Y-%m-%d} to {last.astimezone(zone):%Y-%m-%d}"


def present_period(budget: Json, zone: tzinfo) -> str:
    if days := budget["rolling_days"]:
        return f"last {days} days" if days > 1 else "last 24 hours"
    if not budget["bounds"]:
        return f"this {budget['period']}"
    start, end = budget["bounds"]
    own, months = days_from_to(start, end, zone), budget["mean_months"]
    return f"{own}, in a mean over {months} months" if months else own


def achieved(objective: Json) -> str:
    """Only where terms make it differ from the availability that a report shows anyway."""
    by_terms = "fee" in objective or objective.keys() & TERMS
    return percent(objective["achieved_percent"]) if by_terms else ""


def credit(objective: Json) -> str:
    if "credit" not in objective:
        return ""
    return f"{objective['credit']:,.2f} {objective['currency'] or ''}".rstrip()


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
