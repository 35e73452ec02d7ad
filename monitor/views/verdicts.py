"""The verdict and the credit, with which a report begins."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from itertools import groupby
from operator import itemgetter

from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.period_names import period_name

_WORST_FIRST = ("exceeded", "undecided", "met")
_PERIODS_NAMED = 3


@dataclass(frozen=True)
class Verdict:
    """Of one objective of one stream, over all its periods in the report."""

    name: str
    direction: str  # empty where it is the whole link's
    status: str  # the worst
    is_agreed: bool  # the station's own, where the others are a Recommendation's
    runs_on: bool  # undecided only since its period reaches beyond the report
    is_untried: bool  # undecided in every period
    words: str
    credits: dict[str, Decimal]  # by currency, if it has a fee
    is_final: bool

    @property
    def label(self) -> str:
        return f"{self.name} ({self.direction})" if self.direction else self.name


def verdicts_of(streams: Sequence[Json], zone: tzinfo) -> list[Verdict]:
    """Of one link: the agreed ones first, and among them the worst."""
    found = [
        _verdict(list(periods), stream, stream is streams[-1], zone)
        for stream in streams
        for _, periods in groupby(stream["objectives"], itemgetter("name"))
    ]
    return sorted(found, key=lambda each: (not each.is_agreed, _WORST_FIRST.index(each.status)))


def is_agreed(objective: Json) -> bool:
    return "fee" in objective or "ITU-R" not in (objective["clause"] or "")


def _verdict(periods: list[Json], stream: Json, is_whole: bool, zone: tzinfo) -> Verdict:
    def runs_on(each: Json) -> bool:
        reaches_beyond = each["start"] < stream["start"] or each["end"] > stream["end"]
        return bool(reaches_beyond) and not w.low_coverage(stream["total"], stream)

    undecided = [each for each in periods if each["status"] == "undecided"]
    first, status = periods[0], worst(each["status"] for each in periods)
    owed = [each for each in periods if "credit" in each]
    return Verdict(
        first["name"],
        "" if is_whole else stream["direction"],
        status,
        is_agreed(first),
        status == "undecided" and all(map(runs_on, undecided)),
        len(undecided) == len(periods),
        _of_one(first, zone) if len(periods) == 1 else _of_several(periods, status),
        summed({each["currency"] or "": Decimal(str(each["credit"]))} for each in owed),
        all(each["complete"] and each["status"] != "undecided" for each in owed)
        and not any("not final" in each["credit_working"][-1] for each in owed if each["credit"]),
    )


def _of_one(objective: Json, zone: tzinfo) -> str:
    used, allowed, unit = w.budget(objective)
    spent, limit = (w.duration(n) if unit == "s" else w.count(n) for n in (used, allowed))
    what = {
        "longest_outage": f"the longest outage lasted {spent}" if used else "no outage counts",
        "outage_count": w.counted(int(used), "outage"),
        "interference_time": f"{spent} of interference",
    }.get(objective["measure"], f"{spent} unavailable" if used else "no time lost")
    when = w.own_period(objective, zone) or period_name(objective["period"])
    so_far = " so far" * (not objective["complete"])
    words = f"{when}: {what}{so_far}, with {limit} allowed"
    is_a_share = objective["measure"] == "unavailable_time" and objective["limit_percent"]
    if is_a_share and is_agreed(objective) and objective["complete"] and used:
        promised = 100 - objective["limit_percent"]
        words += f"; that is {w.percent(objective['achieved_percent'])} available, against {promised:.10g} %"
    return words


def _of_several(periods: list[Json], status: str) -> str:
    kind = periods[0]["period_kind"]
    if status == "met":
        return f"in each of {len(periods):,} {kind}s"
    named = [period_name(each["period"]) for each in periods if each["status"] == status]
    which = f": {', '.join(named)}" * (len(named) <= _PERIODS_NAMED)
    met = sum(each["status"] == "met" for each in periods)
    return f"in {len(named):,} of {len(periods):,} {kind}s{which}" + f"; met in {met:,}" * bool(met)


def worst(statuses: Iterable[str]) -> str:
    """Empty if there is none."""
    return min(statuses, key=_WORST_FIRST.index, default="")


def status_of(verdicts: Sequence[Verdict]) -> str:
    """A year that runs on leaves a month's verdict standing."""
    return worst(each.status for each in [v for v in verdicts if not v.runs_on] or verdicts)


def deciding(verdicts: Sequence[Verdict]) -> Sequence[Verdict]:
    """What was agreed, where anything was. The Recommendations' limits are then only a guide."""
    return [each for each in verdicts if each.is_agreed] or verdicts


def summed(amounts: Iterable[dict[str, Decimal]]) -> dict[str, Decimal]:
    total: dict[str, Decimal] = {}
    for each in amounts:
        total |= {currency: total.get(currency, 0) + amount for currency, amount in each.items()}
    return total


def money(amounts: dict[str, Decimal]) -> str:
    """Empty if nothing is owed."""
    owed = (f"{amount:,.2f} {currency}".rstrip() for currency, amount in amounts.items() if amount)
    return " and ".join(owed)


@dataclass(frozen=True)
class Summary:
    """Of all of a report's links."""

    status: str  # empty without an objective
    headline: str
    has_fees: bool
    credit: str
    is_final: bool

    @property
    def credit_in_words(self) -> str:
        if not self.has_fees:
            return ""
        so_far = " so far" * (not self.is_final)
        return f"Credit{so_far}: {self.credit}" if self.credit else f"No credit is due{so_far}"


def summary_of(by_link: Sequence[Sequence[Verdict]], is_thin: bool) -> Summary:
    """`is_thin` says that some link's coverage is low."""
    everything = [each for own in by_link for each in own]
    credits = summed(each.credits for each in everything)
    decided = [[each for each in own if each.is_agreed] for own in by_link]
    agreed = "agreed " * any(decided)
    decided = decided if agreed else [list(own) for own in by_link]
    counts = Counter(each.status for own in decided for each in own)
    if (status := worst(status_of(own) for own in decided if own)) == "exceeded":
        count = counts["exceeded"]
        headline = f"{count:,} {agreed}limits were" if count > 1 else f"One {agreed}limit was"
        headline += " exceeded"
    elif status == "undecided":
        headline = f"No {agreed}limit was exceeded " + (
            "in the time observed" if is_thin else "so far"
        )
    elif counts["undecided"]:
        headline = f"No {agreed}limit was exceeded"
    else:
        headline = f"Every {agreed}objective was met" if status else ""
    is_final = all(each.is_final for each in everything)
    return Summary(status, headline, bool(credits), money(credits), is_final)
