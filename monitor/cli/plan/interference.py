from dataclasses import asdict
from typing import Annotated, Any, Literal, get_args

from typer import Option

from monitor.cli import options
from monitor.cli.plan.common import answer, number
from monitor.errors import InputError, quoted

Level = Annotated[float | None, number("Interference over noise.")]


def interference(
    i_over_n_db: Level = None,
    interferer: Annotated[
        list[str] | None,
        Option(
            metavar="ORIGIN=I/N",
            help="Such as satellite=-9; origins: satellite, co-primary, other. May be repeated.",
        ),
    ] = None,
    frequency_reuse: Annotated[
        bool, Option("--frequency-reuse", help="The system reuses frequencies.")
    ] = False,
    form: options.PlainFormat = "text",
) -> None:
    """The interference budget of a satellite path (S.1432)."""
    from monitor.itu import satellite_interference as s1432

    listed = []
    for text in interferer or ():
        name, _, level = text.partition("=")
        try:
            (origin,) = (each for each in get_args(s1432.Origin) if each == name.strip())
            listed.append((origin, float(level)))
        except ValueError:
            raise InputError(
                f"--interferer {quoted(text)}: write it like satellite=-9, co-primary=-13 or other=-21"
            ) from None
    if listed and i_over_n_db is not None:
        raise InputError("give either --i-over-n-db or a list of --interferer")
    shares = s1432.budget(listed, frequency_reuse)
    used = shares[-1].used_percent if i_over_n_db is None else s1432.noise_percent(i_over_n_db)
    figures: dict[str, Any] = {
        "of_noise_percent": used,
        "margin_loss_db": s1432.margin_loss_db(used),
        "allowed_percent": shares[-1].allowed_percent,
        "allowed_margin_loss_db": s1432.margin_loss_db(shares[-1].allowed_percent),
        "budget": [
            asdict(share) | {"exceeded": share.exceeded}
            if listed
            else {"origin": share.origin, "allowed_percent": share.allowed_percent}
            for share in shares
        ],
        "mask": [
            {"i_over_n_db": level, "of_a_month_percent": share}
            for level, share in s1432.MASK.items()
        ],
    }
    answer(figures, form)


def fixed_link(
    i_over_n_db: Annotated[
        float | None, number("Default: the limit for the band and the sharing.")
    ] = None,
    frequency_ghz: Annotated[float | None, number("For the limit of I/N.")] = None,
    sharing: Annotated[
        Literal[
            "co-primary",
            "other",
            "ultra-wideband",
            "ultra-wideband-indoor",
            "high-altitude-platform",
        ],
        Option(),
    ] = "co-primary",
    margin_db: Annotated[float | None, number("For the cost in rain: the fade margin,")] = None,
    unavailability_percent: Annotated[
        float | None, number("and the unavailability that it gives.")
    ] = None,
    objective_percent: Annotated[
        float | None, number("A section's objective, to be divided.")
    ] = None,
    hops: Annotated[int, Option(metavar="N", help="In that section.")] = 1,
    noise_figure_db: Annotated[float | None, number("For the receiver's levels.")] = None,
    bandwidth_mhz: Annotated[float, number("Of the channel.")] = 1,
    required_snr_db: Annotated[
        float | None, number("For BER 1e-6, such as 26.5 for 64-QAM.")
    ] = None,
    power_dbw: Annotated[float | None, number("For the e.i.r.p.")] = None,
    gain_dbi: Annotated[float, number("The antenna's.")] = 0,
    feeder_loss_db: Annotated[float, number("Between the two.")] = 0,
    form: options.PlainFormat = "text",
) -> None:
    """Interference into a terrestrial link, and what it costs (F.758)."""
    from monitor.itu import fixed_link as f758
    from monitor.itu.satellite_interference import margin_loss_db, noise_percent

    figures: dict[str, Any] = {}
    if objective_percent is not None:
        figures["objective_percent"] = f758.apportion(objective_percent, hops)
    if power_dbw is not None:
        figures["eirp_dbw"] = f758.eirp_dbw(power_dbw, gain_dbi, feeder_loss_db)
    limit = None if frequency_ghz is None else f758.long_term_limit_db(frequency_ghz, sharing)
    level = limit if i_over_n_db is None else i_over_n_db
    if (margin_db is None) != (unavailability_percent is None):
        raise InputError("--margin-db and --unavailability-percent go together")
    if level is None:
        if not figures or margin_db is not None or noise_figure_db is not None:
            raise InputError(
                "give --i-over-n-db, or --frequency-ghz to take the limit for that band"
            )
        return answer(figures, form)
    loss_db = margin_loss_db(noise_percent(level))
    figures |= {
        "i_over_n_db": level,
        "i_over_n_limit_db": limit,
        "margin_loss_db": loss_db,
        "multipath_degradation_percent": f758.multipath_degradation_percent(level, diversity=False),
        "multipath_degradation_with_diversity_percent": f758.multipath_degradation_percent(
            level, diversity=True
        ),
    }
    if margin_db is not None and unavailability_percent is not None:
        rise = f758.rain_unavailability_rise_percent(margin_db, unavailability_percent, loss_db)
        figures["unavailability_rise_percent"] = rise
    if noise_figure_db is not None:
        permitted = level if limit is None else limit
        figures |= asdict(f758.receiver(noise_figure_db, bandwidth_mhz, permitted, required_snr_db))
    if frequency_ghz is not None and frequency_ghz > 17:
        figures["limits"] = [
            "the multipath figures are for below about 17 GHz; above that, rain dominates"
        ]
    return answer(figures, form)
