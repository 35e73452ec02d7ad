"""Equipment, sun transits, interference and HF reliability: measured beside expected."""

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.seconds.bins import (
    ABOVE_INTERFERENCE,
    INTERFERENCE_KNOWN,
    amount,
    mean_readings,
)
from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import Ints, Table, floor_to, ints, key
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind
from monitor.itu import equipment, hf_circuit
from monitor.itu.rain_outlook import YEAR_S
from monitor.itu.satellite_interference import MASK
from monitor.report.figures import Json, outages_begun
from monitor.report.link import LinkReport

_HOUR_S = 3600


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
            "unattributed_seconds": total["unavailable_seconds_by_cause"]["unattributed"],
            "outages_per_year": outages * YEAR_S / observed,
        },
    }


def sun_section(link: LinkReport, stream: int, settings: LinkSettings) -> Json | None:
    transits = settings.transits(*link.span(stream))
    if not transits:
        return None
    low, high = key(stream, ints([(each.start, each.end) for each in transits])).T
    seconds = link.uncorrected.seconds(low, high)  # the exclusions may be these very windows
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
    if "i_over_n_db" not in link.history.fields.get(stream, ()):
        return None
    months = link.listing("month", [stream])
    listed = [
        {
            "period": month,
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
            months.labels, link.statistics.seconds.between(*link.bounds(months)), strict=True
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
    bins = link.bins_of(stream)
    bins = bins.compress(link.link_set.exclusions.at(bins["start"]) == 0)
    hours, means = mean_readings(bins, _HOUR_S)
    lost = _hours_without_signal(bins)
    heard = ~np.isin(hours, lost)
    hours, means = hours[heard], means[heard]
    months, listed = link.listing("month", [stream]), []
    for month, low, high in zip(months.labels, *link.bounds(months), strict=True):
        hourly = means[(hours + 1800 >= low) & (hours + 1800 < high)]
        hours_lost = int(((lost + 1800 >= low) & (lost + 1800 < high)).sum())
        if len(hourly):
            lower, median, upper = np.percentile(hourly, [10, 50, 90]).tolist()
            spread = hf_circuit.Spread(median - required, median - lower, upper - median)
            listed.append(
                {
                    "period": month,
                    "hours": len(hourly),
                    "hours_without_signal": hours_lost,
                    "snr_db": median,
                    "lower_decile_db": spread.lower,
                    "upper_decile_db": spread.upper,
                    "bcr_from_these_percent": hf_circuit.reliability(spread),
                    "measured_percent": 100
                    * int((hourly >= required).sum())
                    / (len(hourly) + hours_lost),
                }
            )
    predicted = hf_circuit.assess(settings.hf, required)
    return (
        {"required_snr_db": required, "predicted": predicted, "months": listed} if listed else None
    )


def _hours_without_signal(bins: Table) -> Ints:
    """Those in which the circuit was down, with no S/N, for longer than it gave one."""
    hours, places = np.unique(floor_to(bins["start"], _HOUR_S), return_inverse=True)
    down, read = (np.bincount(places, amount(bins, name)) for name in ("severe_unread", "readings"))
    return ints(hours[down > read])
