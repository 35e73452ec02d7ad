"""A stream's readings second by second, under what each second was."""

from collections.abc import Sequence
from datetime import tzinfo

import numpy as np
from markupsafe import Markup

from monitor.accounting.steps import Floats, Ints, Steps, ints
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.report.trace import Trace
from monitor.views.plots.palette import (
    BLUE,
    EXCLUDED_FILL,
    GREEN,
    MUTED,
    NO_DATA_FILL,
    ORANGE,
    RED,
    Fill,
)
from monitor.views.plots.svg import DASHED, DOTTED, LEFT, RIGHT, WIDTH, Drawing, Scale
from monitor.views.plots.ticks import time_ticks, value_ticks

_ROW, _PANEL, _BETWEEN = 13, 62, 9
_LOWEST_BER_EXPONENT = -10
_LEAST_RANGE_DB = 4  # or a steady signal's noise would look like drama
_MOST_POINTS = 1200
_TITLES = {
    "attenuation_db": "Attenuation, dB",
    "ber": "BER",
    "errored_share": "Errored blocks, %",
    "esn0_db": "Es/N0, dB",
    "level_dbm": "Level, dBm",
    "noise_pw0": "Noise, pW0",
}
# In the order of drawing, so that a short outage stays on top.
_KINDS: dict[str, tuple[Fill, Sequence[int]]] = {
    "available": (Fill(GREEN), (Kind.GOOD,)),
    "no data": (NO_DATA_FILL, (Kind.NO_DATA,)),
    "excluded": (EXCLUDED_FILL, (Kind.EXCLUDED, Kind.SUN_EXCLUDED)),
    "severe, under 10 s": (Fill(ORANGE, "|"), (Kind.SEVERE,)),
    "unavailable": (Fill(RED, "x"), range(UNAVAILABLE.start, UNAVAILABLE.stop)),
}
_FLAGS = {
    "lock": ("no lock", 0),
    "ses": ("SES flag", 1),
    "defect": ("defect", 1),
    "fault": ("alarm", 1),
}


def signal_plot(trace: Trace, zone: tzinfo) -> Markup:
    drawing = Drawing("The readings, and what each second was")
    end = max(trace.end, trace.start + 10)
    x, ticks = Scale(trace.start, end, LEFT, RIGHT), time_ticks(trace.start, end, zone)
    bottom = _strip(drawing, trace, x)
    drawing.baseline(bottom, x(list(ticks)))
    down_from, down_until = map(x, _spans(trace, "unavailable"))
    for name in [name for name in _TITLES if name in trace.readings][:4]:
        top, bottom = bottom + _BETWEEN, bottom + _BETWEEN + _PANEL
        drawing.boxes(down_from, down_until, top, bottom, Fill(RED), opacity=0.1)
        drawing.baseline(bottom, x(list(ticks)))
        _panel(drawing, trace, name, x, top)
    for second, label in ticks.items():
        at = x.at(second)
        drawing.text(min(at, WIDTH - 2.7 * len(label)), bottom + 10, label)
    return drawing.finished(bottom + 20)


def _spans(trace: Trace, label: str) -> tuple[Ints, Ints]:
    start, end, kind = ints(trace.kinds).reshape(-1, 3).T
    chosen = np.isin(kind, _KINDS[label][1])
    return Steps.union(start[chosen], end[chosen]).where()


def _strip(drawing: Drawing, trace: Trace, x: Scale) -> int:
    """The state, and a row for each flag. Gives its height."""
    drawing.text(LEFT - 4, _ROW / 2, "state", "end", 8)
    for label, (fill, _) in _KINDS.items():
        left, right = map(x, _spans(trace, label))
        drawing.boxes(left, right, 1, _ROW - 1, fill, label)
    held = np.minimum(np.diff(trace.seconds, append=trace.end), trace.reach_s)
    top = _ROW
    for name, (label, bad) in _FLAGS.items():
        if name in trace.readings:
            raised = trace.readings[name] == bad
            spans = Steps.union(trace.seconds[raised], (trace.seconds + held)[raised])
            left, right = map(x, spans.where())
            drawing.text(LEFT - 4, top + _ROW / 2, label, "end", 8)
            drawing.boxes(left, right, top + 1, top + _ROW - 1, Fill(MUTED))
            top += _ROW
    return top


def _panel(drawing: Drawing, trace: Trace, name: str, x: Scale, top: int) -> None:
    values, limits = _values_and_limits(trace, name)
    seconds, values = _envelope(trace.seconds, values)
    if name == "ber":
        y = Scale(_LOWEST_BER_EXPONENT - 0.6, 0, top + _PANEL, top)
        ticks = {float(exponent): f"1e{exponent}" for exponent in (-9, -6, -3)}
    else:
        shown = np.append(values, [limit for limit in limits.values() if limit is not None])
        low, high = (shown.min(), shown.max()) if len(shown) else (0, 0)
        least = _LEAST_RANGE_DB if name.endswith(("_db", "_dbm")) else 1
        middle, half = (low + high) / 2, max(1.3 * (high - low), least, abs(high) / 1e6) / 2
        y = Scale(middle - half, middle + half, top + _PANEL, top)
        ticks = value_ticks(y.low, y.high, 5)
    drawing.value_axis(y, ticks, _TITLES[name])
    # No line is drawn across time without readings.
    longest_step_s = max(2 * (trace.rules.interval_s or 1), (trace.end - trace.start) // 300)
    joined = np.diff(seconds, prepend=-longest_step_s - 1) <= longest_step_s
    drawing.curve(x(seconds), y(values), BLUE, joined, dot=2.5 if len(values) < 100 else 0)
    for place, (label, limit) in enumerate(limits.items()):
        if limit is not None and place == 0:
            drawing.level(y.at(limit), RED, DASHED)
            drawing.text(RIGHT, y.at(limit) + 5, label, "end", 7.5, RED)
        elif limit is not None:
            drawing.level(y.at(limit), MUTED, DOTTED)
            drawing.text(LEFT, y.at(limit) - 5, label, "start", 7.5)


def _values_and_limits(trace: Trace, name: str) -> tuple[Floats, dict[str, float | None]]:
    """The first limit is the severe one."""
    values, rules = trace.readings[name], trace.rules
    if name == "ber":
        if "lock" in trace.readings:  # an unlocked modem's BER means nothing
            values = np.where(trace.readings["lock"] == 0, np.nan, values)
        values = np.log10(np.clip(values, 10.0**_LOWEST_BER_EXPONENT, 1))
        return values, {"severe above": np.log10(rules.ber_threshold) if rules.judges_ber else None}
    if name == "errored_share":
        return values * 100, {"severe": 30}
    if name == "attenuation_db":
        return values, {"margin": rules.fade_margin_db, "counts as a fade": rules.clear_below_db}
    return values, {"minimum": rules.min_esn0_db} if name == "esn0_db" else {}


def _envelope(seconds: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Fewer points, with every peak kept."""
    known = np.isfinite(values)
    seconds, values = seconds[known], values[known]
    if len(values) <= _MOST_POINTS:
        return seconds, values
    starts = np.arange(0, len(values), -(-2 * len(values) // _MOST_POINTS))
    both = np.column_stack(
        [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    )
    return np.repeat(seconds[starts], 2), both.ravel()
