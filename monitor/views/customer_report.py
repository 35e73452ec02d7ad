"""The report as one HTML file, made to be printed."""

from collections import Counter
from collections.abc import Iterator
from datetime import datetime, timedelta
from itertools import groupby, islice
from operator import itemgetter
from zoneinfo import ZoneInfo

from monitor.accounting.names import BOTH
from monitor.report.figures import Json
from monitor.views import wording
from monitor.views.analysis_text import analysis_text
from monitor.views.doubts import by_kind
from monitor.views.html import filled_in_pieces
from monitor.views.plots.accumulation import accumulation_plot
from monitor.views.plots.analysis import analysis_plots
from monitor.views.plots.months import months_plot

_PERIODS_LISTED = 3
_OUTAGES_LISTED = 500
_DOUBTS_OF_A_KIND = 5


def as_html(report: Json) -> Iterator[str]:
    zone = ZoneInfo(report["timezone"])
    names = [name for name, _ in islice(groupby(report["streams"], itemgetter("link")), 2)]
    return filled_in_pieces(
        "report.html",
        report=report,
        links=_links(report, zone),
        only_link=names[0] if len(names) == 1 else None,
        zone=zone,
    )


def _links(report: Json, zone: ZoneInfo) -> Iterator[Json]:
    for name, group in groupby(report["streams"], itemgetter("link")):
        streams = list(group)
        whole, doubts = streams[-1], _doubts(streams)  # `both` is last, if there is one
        cautions = [
            wording.low_coverage(whole["total"], whole),
            "in doubt" if doubts else "",
            "some samples discarded" if whole["discards"] else "",
        ]
        yield (
            {
                "name": name,
                "whole": whole,
                "cautions": [each for each in cautions if each],
                "doubts": doubts,
                "doubt_summaries": by_kind(doubts),
                "doubts_listed": _longest_of_each_kind(doubts),
                "verdicts": [row for stream in streams for row in _verdicts(stream)],
                "credits": [
                    each | {"direction": stream["direction"]}
                    for stream in streams
                    for each in stream["objectives"]
                    if each.get("credit")
                ],
                "streams": [_section(stream, zone) for stream in streams],
                "gaps_count_as": sorted(
                    {used["missing"] for stream in streams for used in stream["settings"]}
                    - {"unknown"}
                ),
                "counts": Counter(
                    each["status"] for stream in streams for each in stream["objectives"]
                ),
            }
        )


def _doubts(streams: list[Json]) -> list[Json]:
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


def _verdicts(stream: Json) -> list[Json]:
    """Each objective with its periods: all if they are few, else the exceeded, the credited and the latest."""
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


def _section(stream: Json, zone: ZoneInfo) -> Json:
    longest = sorted(stream["outages"], key=lambda outage: -outage["seconds"])[:_OUTAGES_LISTED]
    plots = {"Each month against its limit": months_plot(stream, stream["months"])}
    if stream["outages"]:
        plots["Unavailable time as it added up"] = accumulation_plot(stream, zone)
    faded = [
        (row["short_percent"] + row["long_percent"], month)
        for month in stream.get("fades", {}).get("months", ())
        if (row := month["thresholds"][0])["availability_factor"] is not None
    ]
    return stream | {
        "findings": analysis_text(stream),
        "analysis_plots": analysis_plots(stream),
        "fade_month": max(faded, key=lambda pair: pair[0])[1] if faded else None,
        "plots": plots,
        "listed": sorted(longest, key=lambda outage: outage["start"]),
    }
