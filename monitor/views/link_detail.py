"""What the customer's report says of one link or service after the incidents."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from itertools import groupby

from markupsafe import Markup

from monitor.accounting.names import BOTH
from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.doubts import by_kind
from monitor.views.plots.months import months_plot
from monitor.views.verdicts import is_agreed

_PERIODS_LISTED = 3
_DOUBTS_OF_A_KIND = 5
_ACHIEVED = re.compile(r"(Availability is .* = )([\d.]+) %\.")


def cautions(streams: Sequence[Json]) -> list[str]:
    """What must stand beside the link's availability."""
    whole = streams[-1]
    found = [
        w.low_coverage(whole["total"], whole),
        "in doubt" if any(stream["doubts"] for stream in streams) else "",
        "some samples discarded" if whole["discards"] else "",
    ]
    return [each for each in found if each]


def detail_of(streams: Sequence[Json]) -> Json:
    whole, doubts = streams[-1], _doubts(streams)
    return {
        "whole": whole,
        "streams": streams,
        "doubts": doubts,
        "doubt_summaries": by_kind(doubts),
        "doubts_listed": _longest_of_each_kind(doubts),
        "objectives": sorted(
            (row for stream in streams for row in _objectives(stream)),
            key=lambda row: not is_agreed(row["periods"][0]),
        ),
        "credits": [
            each | {"direction": stream["direction"], "working": _working(each)}
            for stream in streams
            for each in stream["objectives"]
            if each.get("credit")
        ],
        "causes": [
            cause
            for cause in whole["total"]["unavailable_seconds_by_cause"]
            if any(stream["total"]["unavailable_seconds_by_cause"][cause] for stream in streams)
        ],
        "months_plot": telling_months_plot(whole),
        "gaps_count_as": sorted(
            {used["missing"] for stream in streams for used in stream["settings"]} - {"unknown"}
        ),
    }


def telling_months_plot(stream: Json) -> Markup | None:
    """One bar has nothing to be compared with, and two months are read as soon from their table."""
    bars = sum(month["unavailable_seconds"] > 0 for month in stream["months"])
    return months_plot(stream, stream["months"]) if bars > 1 and len(stream["months"]) > 2 else None


def _working(objective: Json) -> list[str]:
    """With the availability as the rest of the report gives it, unless its last digits bear on the credit."""
    steps: list[str] = objective["credit_working"]
    tier = re.search(r"in the tier below ([\d.]+) %", " ".join(steps))

    def rounded(found: re.Match[str]) -> str:
        shown = w.percent(objective["achieved_percent"])
        is_safe = tier and float(found[2]) < float(tier[1]) - 0.0001
        return f"{found[1]}{shown}." if is_safe else found[0]

    return [_ACHIEVED.sub(rounded, step) for step in steps]


def _doubts(streams: Sequence[Json]) -> list[Json]:
    """Each once, with its direction. `both` repeats those of the directions."""
    own = [
        doubt | {"direction": stream["direction"]}
        for stream in streams
        for doubt in stream["doubts"]
    ]
    told = {(each["kind"], each["start"], each["end"]) for each in own if each["direction"] != BOTH}
    return [
        each
        for each in own
        if each["direction"] != BOTH or (each["kind"], each["start"], each["end"]) not in told
    ]


def _longest_of_each_kind(doubts: list[Json]) -> list[Json]:
    def length(doubt: Json) -> timedelta:
        return datetime.fromisoformat(doubt["end"]) - datetime.fromisoformat(doubt["start"])

    kinds: dict[str, list[Json]] = {}
    for doubt in sorted(doubts, key=length, reverse=True):
        kinds.setdefault(doubt["kind"], []).append(doubt)
    longest = (doubt for listed in kinds.values() for doubt in listed[:_DOUBTS_OF_A_KIND])
    return sorted(longest, key=lambda doubt: doubt["start"])


def _objectives(stream: Json) -> list[Json]:
    """Each with its periods: all if they are few, else the exceeded, the credited and the latest."""
    rows = []
    for _, group in groupby(stream["objectives"], key=lambda each: each["name"]):
        periods = list(group)
        shown = [
            each
            for each in periods
            if len(periods) <= _PERIODS_LISTED
            or each["status"] == "exceeded"
            or each.get("credit")
            or each is periods[-1]
        ]
        others = Counter(each["status"] for each in periods if each not in shown)
        rows.append({"direction": stream["direction"], "periods": shown, "others": others})
    return rows
