"""Equipment, sun transits, interference and HF reliability: measured beside expected."""

import numpy as np

from monitor.accounting.account import UNAVAILABLE, Kind
from monitor.accounting.levels import ABOVE_INTERFERENCE, INTERFERENCE_KNOWN
from monitor.accounting.periods import iso, periods
from monitor.accounting.runs import mean_readings
from monitor.accounting.steps import ints, key
from monitor.accounting.terms import LinkSettings
from monitor.accounting.totals import Tally
from monitor.itu import equipment, hf_circuit
from monitor.itu.rain_outlook import YEAR_S
from monitor.itu.satellite_interference import MASK
from monitor.report.figures import Json, outages_begun
from monitor.report.link import LinkReport


def equipment_section(settings: LinkSettings, entry: Json) -> Json | None:
    total = entry["total"]
    observed = total["available_seconds"] + total["unavailable_seconds"]
    if not settings.equipment or not observed:
        return None
    outages = outages_begun(entry, "equipment")
    return {
        "predicted": {
            "unavailability_percent": equipment.unavailability_percent(settings.equipment),
            "outages_per_year": equipment.outages_per_year(settings.equipment),
        },
        "measured": {
            "unavailability_percent": 100
            * total["unavailable_seconds_by_cause"]["equipment"]
            / observed,
            "outages_per_year": outages * YEAR_S / observed,
        },
    }


def sun_section(link: LinkReport, stream: int, settings: LinkSettings) -> Json | None:
    transits = settings.transits(*link.span(stream))
    if not transits:
        return None
    low, high = key(stream, ints([(each.start, each.end) for each in transits])).T
    seconds = Tally(link.account).seconds(
        low, high
    )  # before exclusions, which may be these very windows
    return {
        "transits": [
            {
                "start": iso(each.start),
                "end": iso(each.end),
                "seconds": each.end - each.start,
                "unavailable_seconds": int(kinds[UNAVAILABLE].sum()),
                "no_data_seconds": int(kinds[Kind.NO_DATA]),
            }
            for each, kinds in zip(transits, seconds, strict=True)
        ]
    }


def interference_section(link: LinkReport, stream: int, settings: LinkSettings) -> Json | None:
    months = periods("month", *link.span(stream), link.terms.zone)
    listed = [
        {
            "period": month.label,
            "observed_seconds": int(seconds[INTERFERENCE_KNOWN]),
            "levels": [
                {
                    "i_over_n_db": level,
                    "percent": 100 * above / int(seconds[INTERFERENCE_KNOWN]),
                    "limit_percent": limit,
                }
                for (level, limit), above in zip(
                    MASK.items(), seconds[ABOVE_INTERFERENCE].tolist(), strict=True
                )
            ],
        }
        for month, seconds in zip(
            months, link.tally.levels.seconds(*link.bounds(stream, months)), strict=True
        )
        if seconds[INTERFERENCE_KNOWN]
    ]
    return {"months": listed} if listed and not settings.fixed_link_sharing else None


def hf_section(link: LinkReport, stream: int, settings: LinkSettings) -> Json | None:
    if settings.hf is None or settings.min_esn0_db is None:
        return None
    required = (
        settings.min_esn0_db if settings.hf.required_snr_db is None else settings.hf.required_snr_db
    )
    runs = link.record.runs_of(stream)
    hours, means = mean_readings(runs[link.roster.exclusions.at(runs["first"]) == 0], 3600)
    months, listed = periods("month", *link.span(stream), link.terms.zone), []
    for month, low, high in zip(months, *link.bounds(stream, months), strict=True):
        hourly = means[(hours + 1800 >= low) & (hours + 1800 < high)]
        if len(hourly):
            lower, median, upper = np.percentile(hourly, [10, 50, 90]).tolist()
            spread = hf_circuit.Spread(median - required, median - lower, upper - median)
            listed.append(
                {
                    "period": month.label,
                    "hours": len(hourly),
                    "snr_db": median,
                    "lower_decile_db": spread.lower,
                    "upper_decile_db": spread.upper,
                    "bcr_from_these_percent": hf_circuit.reliability(spread),
                    "measured_percent": 100 * float((hourly >= required).mean()),
                }
            )
    predicted = hf_circuit.assess(settings.hf, required)
    return (
        {"required_snr_db": required, "predicted": predicted, "months": listed} if listed else None
    )
