"""A stream's readings second by second, under what each second was."""

from datetime import tzinfo
from typing import Any

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from monitor.accounting.steps import Floats, Ints, Steps
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.report.trace import Trace
from monitor.views.plots.canvas import (
    BLUE,
    EXCLUDED_STYLE,
    MUTED,
    NO_DATA_STYLE,
    ORANGE,
    RED,
    canvas,
    days,
    time_axis,
)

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
_AVAILABLE: tuple[str, dict[str, Any]] = "available", {"facecolor": "#4c9a6a"}
_KINDS: dict[int, tuple[str, dict[str, Any]]] = {
    Kind.CLEAR: _AVAILABLE,
    Kind.ERRORED: _AVAILABLE,
    Kind.SEVERE: ("severe, under 10 s", {"facecolor": ORANGE, "hatch": "||||"}),
    **dict.fromkeys(
        range(UNAVAILABLE.start, UNAVAILABLE.stop),
        ("unavailable", {"facecolor": RED, "hatch": "xxxx"}),
    ),
    Kind.NO_DATA: ("no data", NO_DATA_STYLE),
    Kind.EXCLUDED: ("excluded", EXCLUDED_STYLE),
}
_FLAGS = {
    "lock": ("no lock", 0),
    "ses": ("SES flag", 1),
    "defect": ("defect", 1),
    "fault": ("alarm", 1),
}


def signal_plot(trace: Trace, zone: tzinfo) -> Markup:
    names = [name for name in _TITLES if name in trace.readings][:4]
    flags = [name for name in _FLAGS if name in trace.readings]
    heights = [0.2 * (1 + len(flags)), *[0.95] * len(names)]
    with canvas("The readings, and what each second was", sum(heights) + 0.9) as drawing:
        strip, *panels = drawing.figure.subplots(
            len(heights), sharex=True, height_ratios=heights, squeeze=False
        )[:, 0]
        _strip(strip, trace, flags)
        for axes, name in zip(panels, names, strict=True):
            _panel(axes, trace, name)
        time_axis(strip, trace.start, trace.end, zone)
        drawing.legend(strip)
    return drawing.svg


def _strip(axes: Axes, trace: Trace, flags: list[str]) -> None:
    for label, style in dict(_KINDS.values()).items():
        spans = [(low, high) for low, high, kind in trace.kinds if _KINDS[kind][0] == label]
        if spans:
            _bars(axes, 0, *np.array(spans).T, label=label, **style)
    held = np.minimum(np.diff(trace.seconds, append=trace.end), trace.rules.reach_s)
    for row, name in enumerate(flags, 1):
        raised = trace.readings[name] == _FLAGS[name][1]
        _bars(axes, row, trace.seconds[raised], (trace.seconds + held)[raised], facecolor=MUTED)
    axes.set_yticks(
        range(len(flags) + 1), ["state", *(_FLAGS[name][0] for name in flags)], fontsize=8
    )
    axes.set_ylim(len(flags) + 0.5, -0.5)
    axes.grid(False)


def _bars(axes: Axes, row: int, start: Ints, end: Ints, **style: Any) -> None:
    low, high = Steps.union(start, end).where()
    axes.broken_barh(
        list(zip(days(low), days(high - low), strict=True)), (row - 0.42, 0.84), **style
    )


def _panel(axes: Axes, trace: Trace, name: str) -> None:
    values, rules = trace.readings[name], trace.rules
    limits: dict[str, float | None] = {}
    if name == "ber":
        if "lock" in trace.readings:  # an unlocked modem's BER means nothing
            values = np.where(trace.readings["lock"] == 0, np.nan, values)
        values = np.log10(np.clip(values, 10.0**_LOWEST_BER_EXPONENT, 1))
        limits = {"severe above": np.log10(rules.ber_threshold) if rules.judges_ber else None}
        axes.set_ylim(_LOWEST_BER_EXPONENT - 0.6, 0)
        axes.set_yticks([-9, -6, -3])
        axes.yaxis.set_major_formatter(FuncFormatter(lambda exponent, _: f"1e{exponent:.0f}"))
    else:
        axes.yaxis.set_major_locator(MaxNLocator(3))
    if name == "errored_share":
        values, limits = values * 100, {"severe": 30}
    elif name == "attenuation_db":
        limits = {"margin": rules.fade_margin_db, "counts as a fade": rules.fade_threshold_db}
    elif name == "esn0_db":
        limits = {"minimum": rules.min_esn0_db}

    seconds, values = _with_gaps(
        *_envelope(trace.seconds, values),
        max(2 * (rules.interval_s or 1), (trace.end - trace.start) // 300),
    )
    axes.plot(
        days(seconds),
        values,
        color=BLUE,
        linewidth=1,
        marker="." if len(values) < 60 else "",
        markersize=3,
    )
    for place, (label, limit) in enumerate(limits.items()):
        if limit is not None:
            colour = MUTED if place else RED
            axes.axhline(limit, color=colour, linestyle=":" if place else "--", linewidth=0.9)
            axes.annotate(
                label,
                (1 - place, limit),
                (0, 2 if place else -2),
                xycoords=("axes fraction", "data"),
                textcoords="offset points",
                ha="left" if place else "right",
                va="bottom" if place else "top",
                fontsize=7.5,
                color=colour,
            )
    for low, high, kind in trace.kinds:
        if _KINDS[kind][0] == "unavailable":
            axes.axvspan(days(low), days(high), facecolor=RED, alpha=0.1)
    axes.set_ylabel(_TITLES[name], fontsize=8)
    axes.margins(y=0.15)
    bottom, top = axes.get_ylim()
    if name.endswith(("_db", "_dbm")) and top - bottom < _LEAST_RANGE_DB:
        axes.set_ylim((bottom + top - _LEAST_RANGE_DB) / 2, (bottom + top + _LEAST_RANGE_DB) / 2)


def _envelope(seconds: Ints, values: Floats) -> tuple[Ints, Floats]:
    """Fewer points, with every peak kept."""
    known = ~np.isnan(values)
    seconds, values = seconds[known], values[known]
    if len(values) <= _MOST_POINTS:
        return seconds, values
    starts = np.arange(0, len(values), -(-2 * len(values) // _MOST_POINTS))
    both = np.column_stack(
        [np.minimum.reduceat(values, starts), np.maximum.reduceat(values, starts)]
    )
    return np.repeat(seconds[starts], 2), both.ravel()


def _with_gaps(seconds: Ints, values: Floats, longest_step_s: int) -> tuple[Ints, Floats]:
    """So that no line is drawn across time without readings."""
    gaps = np.flatnonzero(np.diff(seconds) > longest_step_s) + 1
    return np.insert(seconds, gaps, seconds[gaps]), np.insert(values, gaps, np.nan)
