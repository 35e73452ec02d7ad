"""Fade statistics (S.579 annex 4, 6 and 7), and what the rain models expected."""

from collections.abc import Callable
from dataclasses import asdict
from functools import partial

import numpy as np

from monitor.accounting.periods import Period, Unit, periods
from monitor.accounting.seconds.levels import (
    ATTENUATION_KNOWN,
    FADE_THRESHOLDS_DB,
    IN_FADES,
    IN_LONG_FADES,
)
from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import DAY_S, key
from monitor.accounting.totals.totals import ratio
from monitor.errors import InputError
from monitor.itu.fade_duration import long_fades
from monitor.itu.rain_attenuation import attenuation_db, percent_exceeded
from monitor.itu.rain_outlook import YEAR_S, outlook
from monitor.report.figures import Json, numbers, outages_begun, rows
from monitor.report.link import LinkReport

_DURATIONS_S = (1, 10, 30, 60, 180, 300, 600, 1200, 1800, 3600)
_DURATION_THRESHOLD_DB = 3  # as in S.579's tables


def if_modelled(predict: Callable[[], float], limits: list[str]) -> float | None:
    """None, and a note of why, where the model does not hold or lacks an input."""
    try:
        return predict()
    except InputError as error:
        limits += [str(error)] * (str(error) not in limits)
        return None


def fade_section(link: LinkReport, stream: int, settings: LinkSettings) -> Json | None:
    start, end = link.span(stream)
    (total,) = _tables(link, stream, [Period("", start, end)])
    if not total["observed_seconds"]:
        return None
    units: list[Unit] = ["month", "day"] if link.scope.by == "day" else ["month"]
    listed = {
        f"{unit}s": _tables(link, stream, periods(unit, start, end, link.reporting.zone))
        for unit in units
    }

    low, high = link.index.levels.ranges(
        IN_FADES.start + FADE_THRESHOLDS_DB.index(_DURATION_THRESHOLD_DB)
    )
    lengths = (high - low)[(low >= key(stream, start)) & (low < key(stream, end))]
    site, limits = settings.site, list[str]()

    def predicted(duration_s: int) -> float:
        (frequency,) = site.need("frequency_ghz")
        return long_fades(
            frequency, site.elevation(), _DURATION_THRESHOLD_DB, duration_s
        ).probability

    durations = [
        {
            "at_least_s": duration_s,
            "fades": int((lengths >= duration_s).sum()),
            "share": float((lengths >= duration_s).mean()) if len(lengths) else None,
            "predicted_share": if_modelled(partial(predicted, duration_s), limits)
            if site.frequency_ghz and (site.elevation_deg is not None or site.knows_geometry)
            else None,
        }
        for duration_s in _DURATIONS_S
    ]
    return {
        "total": total,
        **listed,
        "duration_threshold_db": _DURATION_THRESHOLD_DB,
        "durations": durations,
        "limits": limits,
    }


def _tables(link: LinkReport, stream: int, listed: list[Period]) -> list[Json]:
    low, high = link.bounds(stream, listed)
    seconds = link.index.levels.seconds(low, high)
    observed, long = seconds[:, ATTENUATION_KNOWN], seconds[:, IN_LONG_FADES]
    short, columns = seconds[:, IN_FADES] - long, []
    for place, threshold in enumerate(FADE_THRESHOLDS_DB):
        starts, _ = link.index.levels.ranges(IN_LONG_FADES.start + place)
        count = np.searchsorted(starts, high) - np.searchsorted(starts, low)
        figures = {
            "threshold_db": [threshold] * len(listed),
            "short_seconds": short[:, place].tolist(),
            "long_seconds": long[:, place].tolist(),
            "short_percent": numbers(ratio(100 * short[:, place], observed)),
            "long_percent": numbers(ratio(100 * long[:, place], observed)),
            "availability_factor": numbers(
                ratio(short[:, place], short[:, place] + long[:, place])
            ),
            "long_fades": count.tolist(),
            "long_fades_per_day": numbers(ratio(DAY_S * count, observed)),
        }
        columns.append(rows(figures))
    return [
        ({"period": period.label} if period.label else {})
        | {"observed_seconds": known, "thresholds": list(thresholds)}
        for period, known, thresholds in zip(
            listed, observed.tolist(), zip(*columns, strict=True), strict=True
        )
    ]


def rain_section(link: LinkReport, stream: int, settings: LinkSettings, entry: Json) -> Json | None:
    site, total, limits = settings.site, entry["total"], list[str]()
    if site.rain_rate_mm_h is None:
        return None
    try:
        path = site.rain_path()
    except InputError as error:
        return {"limits": [str(error)]}
    margin_db = link.history.schedule.rules_at(stream, link.span(stream)[1] - 1).margin_db
    expected = (
        asdict(outlook(path, margin_db))
        if margin_db
        else {"limits": ["set fade_margin_db to predict availability"]}
    )
    limits += expected.pop("limits")
    observed = total["available_seconds"] + total["unavailable_seconds"]
    in_rain = outages_begun(entry, "propagation")
    objective = settings.objectives["propagation-year"].percent
    return {
        "margin_db": margin_db,
        "predicted": expected,
        "measured": {
            "unavailability_percent": 100
            * total["unavailable_seconds_by_cause"]["propagation"]
            / observed
            if observed
            else None,
            "outages_per_year": in_rain * YEAR_S / observed if observed else None,
            "unattributed_seconds": total["unavailable_seconds_by_cause"]["unattributed"],
            "years": observed / YEAR_S,
        },
        "objective_percent": objective,
        "margin_needed_db": if_modelled(partial(attenuation_db, path, objective), limits)
        if objective
        else None,
        "exceedance": [
            {
                "threshold_db": threshold,
                "predicted_percent": if_modelled(partial(percent_exceeded, path, threshold), []),
            }
            for threshold in FADE_THRESHOLDS_DB
        ],
        "limits": limits,
    }
