"""Unavailable time as it adds up."""

from datetime import tzinfo

import numpy as np
from markupsafe import Markup

from monitor.accounting.periods import from_iso
from monitor.report.figures import Json
from monitor.views.plots.canvas import INK, canvas, days, style_of, time_axis
from monitor.views.plots.palette import CAUSE_FILLS


def accumulation_plot(stream: Json, zone: tzinfo) -> Markup:
    start, end = from_iso(stream["start"]), from_iso(stream["end"])
    outages = stream["outages"]
    bounds = (from_iso(each[bound]) for each in outages for bound in ("start", "end"))
    times = np.clip([start, *bounds, end], start, end)
    with canvas("Unavailable time as it added up, by cause") as drawing:
        axes = drawing.figure.subplots()
        below = np.zeros(len(times))
        for cause, fill in CAUSE_FILLS.items():
            minutes = [each["seconds_in_range_by_cause"][cause] / 60 for each in outages]
            if any(minutes):
                above = below + np.repeat(np.append(0, np.cumsum(minutes)), 2)
                axes.fill_between(days(times), below, above, label=cause, **style_of(fill))
                below = above
        axes.plot(days(times), below, color=INK, linewidth=0.8)
        axes.set_ylim(0, max(1, below[-1] * 1.1))
        axes.set_ylabel("minutes so far")
        time_axis(axes, start, end, zone)
        drawing.legend(axes)
    return drawing.svg
