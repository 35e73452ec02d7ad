"""What the customer's report says of one link or service after the incidents."""

import re
from collections import Counter
from collections.abc import Sequence
from datetime import datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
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
_DECIMAL = re.compile(r"\d+\.\d+")
_SHARE_OF_FEE = re.compile(r"(\d+\.\d+) % of (\d+\.\d\d) = (\d+\.\d\d)")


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
            each | {"direction": stream["direction"], "working": _working(each["credit_working"])}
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


def _working(steps: list[str]) -> list[str]:
    """To four decimals like the other figures, unless the credit would then not seem to follow."""
    edges = {Decimal(each) for each in _DECIMAL.findall(" ".join(steps))}
    rounded = {
        each: Decimal(each).quantize(Decimal("0.0001"), ROUND_HALF_UP)
        for each in _DECIMAL.findall(" ".join(steps))
        if len(each.partition(".")[2]) > 4
    }
    short = [_DECIMAL.sub(lambda found: str(rounded.get(found[0], found[0])), s) for s in steps]
    # Tiers lie at numbers that the working names, and points are rounded at halves.
    is_on_an_edge = any(each in edges or not 2 * each % 1 for each in rounded.values())
    adds_up = all(
        abs(share * fee / 100 - amount) <= Decimal("0.005")
        for found in _SHARE_OF_FEE.findall(" ".join(short).replace(",", ""))
        for share, fee, amount in [map(Decimal, found)]
    )
    return short if adds_up and not is_on_an_edge else steps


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
