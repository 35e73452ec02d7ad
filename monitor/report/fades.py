"""Fade statistics (S.579 annex 4, 6 and 7), and what the rain models expected."""

from collections.abc import Callable
from dataclasses import asdict
from functools import lru_cache, partial

import numpy as np

from monitor.accounting.seconds.bins import (
    ATTENUATION_KNOWN,
    IN_FADES,
    IN_LONG_FADES,
    LONG_FADES,
    SHORT_FADES,
)
from monitor.accounting.seconds.levels import DURATION_THRESHOLD_DB, FADE_THRESHOLDS_DB
from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import DAY_S
from monitor.accounting.totals.totals import ratio
from monitor.errors import InputError
from monitor.itu.fade_duration import long_fades
from monitor.itu.rain_attenuation import attenuation_db, percent_exceeded
from monitor.itu.rain_outlook import YEAR_S, outlook
from monitor.itu.site import Site
from monitor.report.figures import Json, numbers, outages_begun, rows
from monitor.report.link import LinkReport
from monitor.report.listing import Listing

_DURATIONS_S = (1, 10, 30, 60, 180, 300, 600, 1200, 1800, 3600)


def if_modelled(predict: Callable[[], float], limits: list[str]) -> float | None:
    """None, and a note of why, where the model does not hold or lacks an input."""
    try:
        return predict()
    except InputError as error:
        limits += [str(error)] * (str(error) not in limits)
        return None


def fade_sections(link: LinkReport) -> dict[int, Json]:
    """By stream, for those with a known attenuation."""
    whole = link.listing(None, link.directions)
    known = link.statistics.seconds.between(*link.bounds(whole))[:, ATTENUATION_KNOWN]
    streams = whole.stream[known > 0].tolist()
    if not streams:
        return {}
    whole = link.listing(None, streams)
    totals, months = fade_tables(link, whole), fade_tables(link, link.listing("month", streams))
    low, high = link.bounds(whole)
    start, end = link.statistics.long_fades
    counts = [
        np.diff(np.searchsorted(start[end - start >= each], [low, high]), axis=0)[0]
        for each in _DURATIONS_S
    ]
    counts[0] = counts[0] + link.statistics.fades.between(low, high)[:, SHORT_FADES]
    return {
        stream: {
            "total": totals[stream][0],
            "months": months[stream],
            "duration_threshold_db": DURATION_THRESHOLD_DB,
            **_durations(own, link.link_set.settings[stream].site),
        }
        for stream, own in zip(streams, np.transpose(counts).tolist(), strict=True)
    }


def _durations(counts: list[int], site: Site) -> Json:
    limits = list[str]()
    is_known = site.frequency_ghz and (site.elevation_deg is not None or site.knows_geometry)
    path = (*site.need("frequency_ghz"), site.elevation()) if is_known else None
    durations = [
        {
            "at_least_s": duration_s,
            "fades": count,
            "share": count / counts[0] if counts[0] else None,
            "predicted_share": path
            and if_modelled(partial(_predicted_share, *path, duration_s), limits),
        }
        for duration_s, count in zip(_DURATIONS_S, counts, strict=True)
    ]
    return {"durations": durations, "limits": limits}


@lru_cache(maxsize=4096)
def _predicted_share(frequency_ghz: float, elevation_deg: float, duration_s: int) -> float:
    return long_fades(frequency_ghz, elevation_deg, DURATION_THRESHOLD_DB, duration_s).probability


def fade_tables(link: LinkReport, listed: Listing) -> dict[int, list[Json]]:
    low, high = link.bounds(listed)
    seconds = link.statistics.seconds.between(low, high)
    counts = link.statistics.fades.between(low, high)[:, LONG_FADES]
    observed, long = seconds[:, ATTENUATION_KNOWN], seconds[:, IN_LONG_FADES]
    short, columns = seconds[:, IN_FADES] - long, []
    for place, threshold in enumerate(FADE_THRESHOLDS_DB):
        figures = {
            "threshold_db": [threshold] * len(low),
            "short_seconds": short[:, place].tolist(),
            "long_seconds": long[:, place].tolist(),
            "short_percent": numbers(ratio(100 * short[:, place], observed)),
            "long_percent": numbers(ratio(100 * long[:, place], observed)),
            "availability_factor": numbers(
                ratio(short[:, place], short[:, place] + long[:, place])
            ),
            "long_fades": counts[:, place].tolist(),
            "long_fades_per_day": numbers(ratio(DAY_S * counts[:, place], observed)),
        }
        columns.append(rows(figures))
    tables = [
        ({"period": label} if label else {})
        | {"observed_seconds": known, "thresholds": list(thresholds)}
        for label, known, thresholds in zip(
            listed.labels, observed.tolist(), zip(*columns, strict=True), strict=True
        )
    ]
    return listed.by_stream(tables)


def rain_section(link: LinkReport, stream: int, settings: LinkSettings, entry: Json) -> Json | None:
    site, total, limits = settings.site, entry["total"], list[str]()
    if site.rain_rate_mm_h is None:
        return None
    try:
        path = site.rain_path()
    except InputError as error:
        return {"limits": [str(error)]}
    margin_db = link.last_rules(stream).margin_db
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
