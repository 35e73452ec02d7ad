"""The report's analysis in sentences, for the text report and the printed one."""

from collections.abc import Iterator

from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.report.figures import Json
from monitor.views import wording as w

_ENOUGH_KNOWN = 0.95


def findings_by_topic(stream: Json) -> dict[str, list[str]]:
    """Where a model does not hold, its prediction is left out. The JSON's `limits` say why."""
    topics = {
        "what_if": ("Margin", _what_if),
        "fades": ("Fades", _fades),
        "rain": ("Rain", _rain),
        "equipment": ("Equipment", _equipment),
        "sun": ("Sun", _sun),
        "fixed_link": ("The cost of interference", _fixed_link),
        "hf": ("HF reliability", _hf),
    }
    found = {
        title: list(tell(stream[name])) for name, (title, tell) in topics.items() if name in stream
    }
    found["Caution"] = list(_caveats(stream))
    return {title: lines for title, lines in found.items() if lines}


def _caveats(stream: Json) -> Iterator[str]:
    total = stream["total"]
    if "what_if" in stream:
        if stream["interval_s"] >= DECIDING_S:
            yield f"Samples {stream['interval_s']} s apart cannot show fades shorter than that."
        known = stream.get("fades", {}).get("total", {}).get("observed_seconds", 0)
        observed = total["available_seconds"] + total["unavailable_seconds"]
        if known < _ENOUGH_KNOWN * observed:
            yield (
                f"Attenuation was known for only {100 * known / observed:.0f} % of the time. Each "
                "gap in it cuts a fade short, so the figures on fades and margins may be far too low."
            )
        if stream["what_if"]["uses_esn0_without_lock"]:
            yield (
                "The figures on fades and margins use Es/N0 read without lock. "
                "They are wrong if the modem then holds its last value or shows a fixed one."
            )


def _what_if(section: Json) -> Iterator[str]:
    for each in section["objectives"]:
        needed, more, name = each["margin_needed_db"], each["more_db"], each["name"]
        if not each["exceeded"]:
            continue
        if needed is None:
            widest = section["curve"][-1]["margin_db"]
            yield f"No margin up to {widest:g} dB would have met {name}, as far as the readings tell."
        elif more is None:
            yield f"A margin of {needed:g} dB would have met {name}."
        else:
            yield f"{more:g} dB more margin ({needed:g} dB) would have met {name}."


def _fades(section: Json) -> Iterator[str]:
    threshold = section["duration_threshold_db"]
    (row,) = (each for each in section["total"]["thresholds"] if each["threshold_db"] == threshold)
    if row["availability_factor"] is not None:
        short, fades = row["short_seconds"], row["long_fades"]
        yield (
            f"Attenuation was above {threshold} dB for {w.duration(short + row['long_seconds'])}: "
            f"{w.counted(fades, 'fade')} of 10 s or more"
            + (
                f", and {100 * row['availability_factor']:.0f} % of it in shorter ones."
                if short
                else "."
            )
        )


def _beside(subject: str, predicted: Json, measured: Json) -> str:
    def side(figures: Json) -> str:
        share, count = figures["unavailability_percent"], figures.get("outages_per_year")
        return ("nothing" if share is None else f"{w.about(share)} %") + (
            f" at a rate of {w.about(count)} outages a year" if count else ""
        )

    unknown = measured["unattributed_seconds"]
    return f"{subject}: predicted {side(predicted)}; measured {side(measured)}" + (
        f", not counting {w.duration(unknown)} of unknown cause." if unknown else "."
    )


def _rain(section: Json) -> Iterator[str]:
    if section.get("predicted", {}).get("unavailability_percent") is not None:
        yield _beside(
            "Unavailable in rain (ITU-R P.618, P.1623)", section["predicted"], section["measured"]
        )
        yield "The prediction is for an average year; single years differ from it widely."
        if section["predicted"]["outages_per_year"] is None:
            yield "For this path it counts every fade beyond the margin, however short."
    if section.get("margin_needed_db") is not None:
        limit, margin = section["objective_percent"], section["margin_needed_db"]
        yield f"By ITU-R P.618, keeping within {limit:g} % of a year needs a margin of {margin:.1f} dB."


def _equipment(section: Json) -> Iterator[str]:
    yield _beside("Unavailable through equipment", section["predicted"], section["measured"])


def _sun(section: Json) -> Iterator[str]:
    predicted, lost = (
        sum(each[name] for each in section["transits"])
        for name in ("seconds", "unavailable_seconds")
    )
    count = len(section["transits"])
    yield (
        f"{w.counted(count, 'sun transit')} predicted, of {w.duration(predicted)} in all. "
        f"The link was unavailable for {w.duration(lost) if lost else 'none'} of that."
    )


def _fixed_link(section: Json) -> Iterator[str]:
    for year in section["years"]:
        mean, calm = year["mean_i_over_n_db"], year["mean_without_bursts_db"]
        lead = f"In {year['period']}, interference with a mean I/N of {mean:.1f} dB"
        if year["cost_seconds"] is None:
            yield (
                f"{lead} took {year['margin_loss_db']:.1f} dB of margin. Its cost in time needs "
                "recorded fades, and a margin between 2 and about 60 dB."
            )
        else:
            yield (
                f"{lead} took {year['margin_loss_db']:.1f} dB of margin in the fades. "
                f"That cost about {w.duration(year['cost_seconds'])}, "
                f"{'beyond' if year['exceeded'] else 'within'} the {section['allowance_percent']:g} % allowance of "
                f"{w.duration(year['allowed_seconds'])} (ITU-R F.758)."
            )
        if calm is not None and mean - calm >= 0.5:
            yield (
                f"Without bursts above 0 dB the mean was {calm:.1f} dB. "
                "If they were short-term interference, F.758 counts only that."
            )


def _hf(section: Json) -> Iterator[str]:
    for month in section["months"]:
        yield (
            f"{month['period']}: hourly S/N {month['snr_db']:.1f} dB, deciles -{month['lower_decile_db']:.1f} and "
            f"+{month['upper_decile_db']:.1f}; reliability {month['measured_percent']:.1f} % measured, "
            f"{section['predicted']['bcr_percent']:.1f} % predicted (ITU-R P.842)."
        )
        if lost := month["hours_without_signal"]:
            yield f"Hours without a signal count as failed, and are not in the S/N: {lost:,}."
