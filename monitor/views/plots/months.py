"""Unavailable time by month."""

from datetime import date

from markupsafe import Markup

from monitor.report.figures import Json
from monitor.report.objectives import TERMS
from monitor.views import wording
from monitor.views.plots.palette import CAUSE_FILLS, EXCLUDED_FILL, NO_DATA_FILL, RED
from monitor.views.plots.svg import DASH_DOT, DASHED, DOTTED, LEFT, RIGHT, Drawing, Scale
from monitor.views.plots.ticks import value_ticks

_TOP, _BOTTOM = 6, 146


def _limits_a_month(objective: Json) -> bool:
    """As the bars show months. Other terms would draw a line that no bar is held against."""
    monthly = (objective["period_kind"], objective["measure"]) == ("month", "unavailable_time")
    return monthly and objective["limit_percent"] is not None and not objective.keys() & TERMS


def months_plot(stream: Json, months: list[Json]) -> Markup:
    drawing = Drawing("Unavailable time in each month, by cause, against the limit")
    limits = {
        each["name"]: each["limit_percent"]
        for each in stream["objectives"]
        if _limits_a_month(each)
    }
    highest = max(0.01, *limits.values(), *(month["of_period_percent"] or 0 for month in months))
    spare = max(0, 5 - len(months)) / 2
    x = Scale(-0.6 - spare, len(months) - 0.4 + spare, LEFT, RIGHT)
    y = Scale(0, 1.12 * highest, _BOTTOM, _TOP)
    drawing.value_axis(y, value_ticks(y.low, y.high, 7), "% of the month")

    for place, month in enumerate(months):
        behind = x(place - 0.45), x(place + 0.45), _TOP, _BOTTOM
        if month["coverage_percent"] is None:
            drawing.boxes(*behind, EXCLUDED_FILL, "wholly excluded", 0.4)
        elif wording.low_coverage(month, stream):
            label = f"coverage under {stream['min_coverage_percent']:g} %"
            drawing.boxes(*behind, NO_DATA_FILL, label, 0.4)
        below = 0.0
        for cause, fill in CAUSE_FILLS.items():
            if seconds := month["unavailable_seconds_by_cause"][cause]:
                above = below + month["of_period_percent"] * seconds / month["unavailable_seconds"]
                drawing.boxes(
                    x(place - 0.34), x(place + 0.34), y.at(above), y.at(below), fill, cause
                )
                below = above
    for (name, limit), dashes in zip(limits.items(), (DASHED, DOTTED, DASH_DOT), strict=False):
        drawing.level(y.at(limit), RED, dashes, f"{name[:20]} limit")

    every = 1 + len(months) // 13
    places = range(0, len(months), every)
    drawing.baseline(_BOTTOM, x(places))
    for place in places:
        first = date.fromisoformat(f"{months[place]['period']}-01")
        mark = "" if months[place]["complete"] else "*"
        drawing.text(x.at(place), _BOTTOM + 10, f"{first:%b}{mark}", size=8)
        if place == 0 or every > 1 or first.month == 1:
            drawing.text(x.at(place), _BOTTOM + 19, str(first.year), size=8)
    return drawing.finished(_BOTTOM + 28)
