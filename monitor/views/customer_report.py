"""The report as one HTML file, made to be printed."""

from collections import Counter
from itertools import groupby
from zoneinfo import ZoneInfo

from monitor.report.figures import Json
from monitor.views.analysis_text import analysis_text
from monitor.views.html import filled
from monitor.views.plots.analysis import analysis_plots
from monitor.views.plots.availability import accumulation_plot, months_plot

_PERIODS_LISTED = 3
_OUTAGES_LISTED = 500


def as_html(report: Json) -> str:
    zone = ZoneInfo(report["timezone"])
    links = []
    for name, group in groupby(report["streams"], key=lambda stream: stream["link"]):
        streams = list(group)
        links.append(
            {
                "name": name,
                "whole": streams[-1],  # `both`, if there is one
                "verdicts": [row for stream in streams for row in _verdicts(stream)],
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
    return filled("report.html", report=report, links=links, zone=zone)


def _verdicts(stream: Json) -> list[Json]:
    """Each objective with its periods: all if they are few, else the exceeded and the latest."""
    rows = []
    for _, group in groupby(stream["objectives"], key=lambda each: each["name"]):
        periods = list(group)
        shown = [
            each
            for each in periods
            if len(periods) <= _PERIODS_LISTED
            or each["status"] == "exceeded"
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
