"""Measured against predicted."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, NullFormatter

from monitor.report.figures import Json
from monitor.views.plots.canvas import INK, MUTED, canvas, style_of
from monitor.views.plots.palette import BLUE, NO_DATA_FILL, RED

_FEWEST_FADES = 5


def analysis_plots(stream: Json) -> dict[str, Markup]:
    """Only those with enough points to have a shape. The findings give the rest in words."""
    plots = {}
    fades = stream.get("fades")
    depths = fades["total"]["thresholds"] if fades else ()
    if fades and len({each["short_seconds"] + each["long_seconds"] for each in depths} - {0}) > 2:
        plots["Time above each attenuation"] = _exceedance(fades, stream.get("rain", {}))
    if fades and fades["durations"][0]["fades"] >= _FEWEST_FADES:
        plots[f"Lengths of {fades['duration_threshold_db']} dB fades"] = _durations(fades)
    curve = stream.get("what_if", {}).get("curve", ())
    if len({each["unavailable_seconds"] for each in curve}) > 2:
        plots["With another margin"] = _what_if(stream["what_if"])
    if "interference" in stream:
        plots["Interference against the S.1432 mask"] = _interference(stream["interference"])
    if "hf" in stream:
        plots["Hourly S/N: median and deciles"] = _hf(stream["hf"])
    transits = stream.get("sun", {}).get("transits", [])[-24:]
    if len(transits) > 1 and any(each["unavailable_seconds"] for each in transits):
        minutes = {
            title: [each[name] / 60 for each in transits]
            for title, name in (
                ("predicted window", "seconds"),
                ("unavailable in it", "unavailable_seconds"),
            )
        }
        plots["Sun transits"] = _pairs(
            [each["start"][5:10] for each in transits], minutes, "minutes"
        )
    years = stream.get("fixed_link", {}).get("years", ())
    if len(years := [each for each in years if each["cost_seconds"] is not None]) > 1:
        minutes = {
            name: [each[f"{name}_seconds"] / 60 for each in years] for name in ("allowed", "cost")
        }
        plots["The cost of interference in each year"] = _pairs(
            [each["period"] for each in years], minutes, "minutes"
        )
    return plots


def _positive(values: Sequence[float | None]) -> list[float]:
    """A logarithmic axis has no place for 0."""
    return [value or np.nan for value in values]


def _logarithmic(axes: Axes, which: str, label: str) -> None:
    axes.set(**{f"{which}scale": "log", f"{which}label": label})
    axis = getattr(axes, f"{which}axis")
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
    axis.set_tick_params(which="minor", length=0)
    low, high = axis.get_view_interval()
    axes.set(
        **{f"{which}lim": (10 ** np.floor(np.log10(low)), high if high > 10 * low else 10 * low)}
    )


def _exceedance(fades: Json, rain: Json) -> Markup:
    with canvas("The share of time above each attenuation") as drawing:
        axes, table = drawing.figure.subplots(), fades["total"]["thresholds"]
        measured = _positive([each["short_percent"] + each["long_percent"] for each in table])
        depths = [each["threshold_db"] for each in table]
        axes.plot(depths, measured, "o-", color=BLUE, markersize=4, label="measured")
        if any(predicted := [each["predicted_percent"] for each in rain.get("exceedance", ())]):
            axes.plot(
                depths,
                _positive(predicted),
                "s--",
                color=MUTED,
                markersize=3,
                label="rain by P.618",
            )
        _logarithmic(axes, "y", "% of the time")
        axes.set(xlabel="attenuation, dB", xticks=depths)
        drawing.legend(axes)
    return drawing.svg


def _durations(fades: Json) -> Markup:
    with canvas("The share of fades that last at least so long") as drawing:
        axes, table = drawing.figure.subplots(), fades["durations"]
        lengths = [each["at_least_s"] for each in table]
        axes.plot(
            lengths,
            [100 * each["share"] for each in table],
            "o-",
            color=BLUE,
            markersize=4,
            label="measured",
        )
        if table[0]["predicted_share"] is not None:
            predicted = [100 * each["predicted_share"] for each in table]
            axes.plot(lengths, predicted, "s--", color=MUTED, markersize=3, label="P.1623")
        _logarithmic(axes, "x", "at least, s")
        axes.set(ylabel="% of fades", ylim=(0, 105), xlim=(0.8, 4500))
        drawing.legend(axes)
    return drawing.svg


def _what_if(section: Json) -> Markup:
    with canvas("Unavailable time against fade margin") as drawing:
        axes, curve = drawing.figure.subplots(), section["curve"]
        minutes = [each["unavailable_seconds"] / 60 for each in curve]
        axes.plot(
            [each["margin_db"] for each in curve],
            _positive(minutes),
            ".-",
            color=BLUE,
            markersize=3,
        )
        if section["margin_db"]:
            axes.axvline(section["margin_db"], color=INK, linewidth=0.9, label="present margin")
        for each, dashes in zip(section["objectives"], ("--", ":"), strict=False):
            if each["exceeded"] and each["margin_needed_db"]:
                axes.axvline(
                    each["margin_needed_db"],
                    color=RED,
                    linestyle=dashes,
                    label=f"meets {each['name'][:18]}",
                )
        if any(minutes):
            _logarithmic(axes, "y", "minutes unavailable")
        axes.set(xlabel="margin, dB")
        drawing.legend(axes)
    return drawing.svg


def _interference(section: Json) -> Markup:
    with canvas("The share of each month above each level of interference") as drawing:
        axes, mask = drawing.figure.subplots(), section["months"][0]["levels"]
        levels = [each["i_over_n_db"] for each in mask]
        axes.plot(
            levels,
            [each["limit_percent"] for each in mask],
            "s--",
            color=RED,
            markersize=3,
            label="limit",
        )
        for month in section["months"]:
            measured = _positive([each["percent"] for each in month["levels"]])
            axes.plot(
                levels, measured, "o-", color=BLUE, markersize=4, alpha=0.7, label="each month"
            )
        _logarithmic(axes, "y", "% of the month")
        axes.set(xlabel="I/N, dB", xticks=levels)
        drawing.legend(axes)
    return drawing.svg


def _hf(section: Json) -> Markup:
    with canvas("Each month's hourly S/N beside the predicted one") as drawing:
        axes, months = drawing.figure.subplots(), section["months"][-12:]
        for places, listed, colour, mark, label in (
            (range(1, len(months) + 1), months, BLUE, "o", "measured"),
            (range(1), [section["predicted"]], MUTED, "s", "predicted"),
        ):
            deciles = [
                [each[f"{side}_decile_db"] for each in listed] for side in ("lower", "upper")
            ]
            axes.errorbar(
                places,
                [each["snr_db"] for each in listed],
                deciles,
                fmt=mark,
                color=colour,
                capsize=3,
                label=label,
            )
        axes.axhline(section["required_snr_db"], color=RED, linestyle="--", label="required")
        axes.set_xticks(
            range(1, len(months) + 1), [each["period"][2:] for each in months], fontsize=7
        )
        axes.set(ylabel="S/N, dB", xlim=(-0.7, len(months) + 0.7))
        drawing.legend(axes)
    return drawing.svg


def _pairs(labels: list[str], both: dict[str, list[float]], unit: str) -> Markup:
    with canvas(" beside ".join(both)) as drawing:
        axes, places = drawing.figure.subplots(), np.arange(len(labels))
        (expected, first), (found, second) = both.items()
        axes.bar(places - 0.2, first, 0.38, label=expected, linewidth=0.6, **style_of(NO_DATA_FILL))
        axes.bar(places + 0.2, second, 0.38, label=found, facecolor=BLUE)
        axes.set_xticks(places, labels, fontsize=7.5, rotation=90 * (len(labels) > 8))
        spare = max(0, 4 - len(labels)) / 2
        axes.set(ylabel=unit, xlim=(-0.6 - spare, len(labels) - 0.4 + spare))
        drawing.legend(axes)
    return drawing.svg
