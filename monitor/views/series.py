"""The metrics of links, as columns of numbers."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.seconds.bins import ATTENUATION_KNOWN, IN_FADES, IN_LONG_FADES
from monitor.accounting.seconds.levels import FADE_THRESHOLDS_DB
from monitor.accounting.steps import Ints, Table, ints
from monitor.accounting.timeline.causes import CAUSES
from monitor.live.counters import COUNTED
from monitor.live.owners import Owner
from monitor.live.states import State
from monitor.live.status import WINDOWS, Figures, FleetStatus
from monitor.report.scope import tag_labels

_EXPORTED_FADES_DB = (3, 10)

HELP = {
    "satlink_link_info": "Always 1: the customer and the tags of a link or a service.",
    "satlink_tag_info": "Always 1: a series for each tag as NAME=VALUE, or one without a tag.",
    "satlink_available": "1 if up, 0 in an outage; absent while the stream is silent.",
    "satlink_silent": "1 while no usable sample arrives.",
    "satlink_excluded": "1 during excluded time.",
    "satlink_doubt": "1 while the figures may not mean what they seem to; absent otherwise.",
    "satlink_last_sample_timestamp_seconds": "The time of the newest sample.",
    "satlink_outage_start_timestamp_seconds": "The first second of the outage in progress.",
    "satlink_unavailable_seconds_total": "Settled unavailable seconds.",
    "satlink_available_seconds_total": "Settled available seconds.",
    "satlink_no_data_seconds_total": "Settled seconds without data.",
    "satlink_severely_errored_seconds_total": "Settled severe seconds in available time.",
    "satlink_outages_total": "Outages begun.",
    "satlink_unavailability_ratio": "Unavailable time over observed time.",
    "satlink_coverage_ratio": "Observed time over observed time and time without data.",
    "satlink_window_unavailable_seconds": "Unavailable seconds in the calendar month or year.",
    "satlink_worst_month_unavailability_ratio": "Of the worst of the last 12 months.",
    "satlink_objective_allowed_seconds": "What the objective allows in its present period.",
    "satlink_objective_used_seconds": "What has been used of that.",
    "satlink_objective_allowed_outages": "The outages it allows in its present period.",
    "satlink_objective_used_outages": "How many there have been.",
    "satlink_fade_seconds": "Time this month above an attenuation, in fades under 10 s and longer.",
    "satlink_sun_transit_start_timestamp_seconds": "Of the predicted transit in progress, or the next.",
    "satlink_sun_transit_end_timestamp_seconds": "Of that transit.",
    "satlink_bit_error_ratio": "The latest BER.",
    "satlink_worst_bit_error_ratio": "The highest BER in the last minute.",
    "satlink_attenuation_db": "The latest attenuation.",
    "satlink_worst_attenuation_db": "The highest attenuation in the last minute.",
    "satlink_fade_margin_db": "The attenuation that the settings count as severe.",
    "satlink_level_dbm": "The latest received level.",
    "satlink_worst_level_dbm": "The lowest received level in the last minute.",
    "satlink_esn0_db": "The latest Es/N0.",
    "satlink_worst_esn0_db": "The lowest Es/N0 in the last minute.",
}

# What the shipped Prometheus rules and the fleet dashboard read.
_ESSENTIAL = {
    "satlink_available",
    "satlink_silent",
    "satlink_excluded",
    "satlink_doubt",
    "satlink_unavailable_seconds_total",
    "satlink_worst_month_unavailability_ratio",
    "satlink_objective_allowed_seconds",
    "satlink_objective_used_seconds",
    "satlink_objective_allowed_outages",
    "satlink_objective_used_outages",
    "satlink_sun_transit_start_timestamp_seconds",
}
_ESSENTIAL_WINDOWS = {
    "satlink_unavailability_ratio": ("month", "year"),
    "satlink_coverage_ratio": ("month",),
}


@dataclass(frozen=True)
class Series:
    """One metric with one set of further labels. NaN stands for an absent series."""

    metric: str
    values: Table
    labels: dict[str, str] = field(default_factory=dict)
    places: Ints | None = None  # of the streams that the values belong to; None for all


def is_essential(series: Series) -> bool:
    windows = _ESSENTIAL_WINDOWS.get(series.metric, ())
    return series.metric in _ESSENTIAL or series.labels.get("window") in windows


def counter_series(counters: Ints) -> Iterator[Series]:
    for column, name in enumerate(COUNTED):
        if name in CAUSES:
            yield Series("satlink_unavailable_seconds_total", counters[:, column], {"cause": name})
        else:
            unit = "" if name == "outages" else "_seconds"
            yield Series(f"satlink_{name}{unit}_total", counters[:, column])


def figure_series(figures: Figures) -> Iterator[Series]:
    for window in WINDOWS:
        totals, labels = figures.windows[window], {"window": window}
        yield Series("satlink_unavailability_ratio", totals.unavailability_percent / 100, labels)
        yield Series("satlink_coverage_ratio", totals.coverage_percent / 100, labels)
        for column, cause in enumerate(CAUSES if window in ("month", "year") else ()):
            by_cause: Table = totals.by_cause[:, column]
            if cause == "customer":  # few links ever have it, and every series costs
                by_cause = np.where(by_cause > 0, by_cause, np.nan)
            yield Series("satlink_window_unavailable_seconds", by_cause, labels | {"cause": cause})
    yield Series("satlink_worst_month_unavailability_ratio", figures.worst_month_percent / 100)
    levels = figures.windows["month"].levels
    known = np.where(levels[:, ATTENUATION_KNOWN] > 0, 1, np.nan)
    for threshold in _EXPORTED_FADES_DB:
        place = FADE_THRESHOLDS_DB.index(threshold)
        long = levels[:, IN_LONG_FADES][:, place]
        for length, seconds in (("short", levels[:, IN_FADES][:, place] - long), ("long", long)):
            yield Series(
                "satlink_fade_seconds",
                seconds * known,
                {"threshold_db": str(threshold), "length": length},
            )
    for status in figures.objectives:
        group = status.group
        allowed = status.budget.allowed
        used = np.where(np.isnan(allowed), np.nan, status.budget.used)
        for side, values in (("allowed", allowed), ("used", used)):
            metric = f"satlink_objective_{side}_{group.objective.unit}"
            yield Series(metric, values, {"objective": group.name}, group.places)


def live_series(status: FleetStatus) -> Iterator[Series]:
    states = status.states
    yield Series(
        "satlink_available",
        np.where(states.state == State.SILENT, np.nan, states.state == State.UP),
    )
    yield Series(
        "satlink_silent", np.append(states.silent, [True] * len(status.unheard)).astype(bool)
    )
    yield Series("satlink_excluded", status.excluded)
    yield from _doubt_series(status)
    yield Series("satlink_last_sample_timestamp_seconds", states.last_sample)
    yield Series(
        "satlink_outage_start_timestamp_seconds",
        np.where(states.down_since, states.down_since, np.nan),
    )
    yield from counter_series(status.counters)
    yield from figure_series(status.figures)
    for bound, times in zip(("start", "end"), status.next_transit, strict=True):
        yield Series(f"satlink_sun_transit_{bound}_timestamp_seconds", times)
    yield Series("satlink_fade_margin_db", status.fade_margin_db)
    for name, readings in status.readings.items():
        yield Series(reading_metric(name), readings.latest)
        yield Series(reading_metric(name, worst=True), readings.worst)


def _doubt_series(status: FleetStatus) -> Iterator[Series]:
    places: dict[str, list[int]] = {}
    for place, name in enumerate([*status.names, *status.unheard] if status.doubts else ()):
        if doubts := status.doubts.get(name):
            for kind in {doubt.kind for doubt in doubts}:
                places.setdefault(kind, []).append(place)
    for label, doubted in sorted(places.items()):
        yield Series("satlink_doubt", np.ones(len(doubted)), {"kind": label}, ints(doubted))


def info_labels(owner: Owner) -> Iterator[tuple[str, dict[str, str]]]:
    """Of the info metrics, for the stream that stands for a link."""
    kind = {"kind": "service" if owner.is_service else "link"}
    tags = {f"tag_{re.sub('[^a-z0-9]', '_', tag.lower())}": v for tag, v in owner.tags.items()}
    yield "satlink_link_info", {"customer": owner.customer or ""} | kind | tags
    for label in tag_labels(owner.tags) or [""]:
        yield "satlink_tag_info", kind | {"tag": label}


def reading_metric(field: str, worst: bool = False) -> str:
    return f"satlink_{'worst_' * worst}{'bit_error_ratio' if field == 'ber' else field}"
