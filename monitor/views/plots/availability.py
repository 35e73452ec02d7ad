"""Unavailable time by month, and as it adds up."""

from datetime import date, datetime, tzinfo

import numpy as np
from markupsafe import Markup

from monitor.report.figures import Json
from monitor.views.plots.canvas import (
    CAUSE_STYLES,
    EXCLUDED_STYLE,
    INK,
    NO_DATA_STYLE,
    RED,
    canvas,
    days,
    time_axis,
)

_LOW_COVERAGE_PERCENT = 95


def months_plot(stream: Json, months: list[Json]) -> Markup:
    with canvas("Unavailable time in each month, by cause, against the limit") as drawing:
        axes = drawing.figure.subplots()
        places, top = np.arange(len(months)), np.zeros(len(months))
        for cause, style in CAUSE_STYLES.items():
            shares = [
                (month["of_period_percent"] or 0)
                * month["unavailable_seconds_by_cause"][cause]
                / max(month["unavailable_seconds"], 1)
                for month in months
            ]
            if any(shares):
                axes.bar(places, shares, 0.68, bottom=top, label=cause, **style)
                top += shares
        limits = {
            each["name"]: each["limit_percent"]
            for each in stream["objectives"]
            if len(each["period"]) == len("2026-03") and each["measure"] == "unavailable_time"
        }
        for (name, limit), dashes in zip(limits.items(), ("--", ":", "-."), strict=False):
            axes.axhline(limit, color=RED, linestyle=dashes, label=f" {name[:20]} limit")
        axes.set_ylim(0, 1.12 * max(top.max(), *limits.values(), 0.01))
        for place, month in enumerate(months):
            coverage = month["coverage_percent"]
            if coverage is None or coverage < _LOW_COVERAGE_PERCENT:
                label = (
                    "wholly excluded"
                    if coverage is None
                    else f"coverage under {_LOW_COVERAGE_PERCENT} %"
                )
                style = EXCLUDED_STYLE if coverage is None else NO_DATA_STYLE
                axes.axvspan(place - 0.45, place + 0.45, alpha=0.45, zorder=0, label=label, **style)
        every = 1 + len(months) // 15
        axes.set_xticks(
            places[::every],
            [_month_label(m, n == 0 or every > 1) for n, m in enumerate(months[::every])],
            fontsize=8,
        )
        spare = max(0, 5 - len(months)) / 2
        axes.set_xlim(-0.6 - spare, len(months) - 0.4 + spare)
        axes.set_ylabel("% of the month")
        drawing.legend(axes)
    return drawing.svg


def _month_label(month: Json, with_year: bool) -> str:
    first = date.fromisoformat(f"{month['period']}-01")
    return f"{first:%b}{'' if month['complete'] else '*'}" + (
        f"\n{first.year}" if with_year or first.month == 1 else ""
    )


def accumulation_plot(stream: Json, zone: tzinfo) -> Markup:
    def second(text: str) -> int:
        return int(datetime.fromisoformat(text).timestamp())

    start, end = second(stream["start"]), second(stream["end"])
    outages = stream["outages"]
    bounds = (second(each[bound]) for each in outages for bound in ("start", "end"))
    times = np.clip([start, *bounds, end], start, end)
    with canvas("Unavailable time as it added up, by cause") as drawing:
        axes = drawing.figure.subplots()
        below = np.zeros(len(times))
        for cause, style in CAUSE_STYLES.items():
            minutes = [each["seconds_in_range_by_cause"][cause] / 60 for each in outages]
            if any(minutes):
                above = below + np.repeat(np.append(0, np.cumsum(minutes)), 2)
                axes.fill_between(days(times), below, above, label=cause, **style)
                below = above
        axes.plot(days(times), below, color=INK, linewidth=0.8)
        axes.set_ylim(0, max(1, below[-1] * 1.1))
        axes.set_ylabel("minutes so far")
        time_axis(axes, start, end, zone)
        drawing.legend(axes)
    return drawing.svg
