import time
from dataclasses import asdict
from functools import partial
from typing import Annotated, Any

from typer import Option

from monitor.cli import options
from monitor.cli.plan import common
from monitor.cli.plan.common import answer, number
from monitor.errors import InputError


def rain(
    config_file: options.ConfigFile = None,
    link: common.Link = None,
    direction: common.Direction = "rx",
    latitude_deg: common.Latitude = None,
    elevation_deg: Annotated[float | None, number("Or give both longitudes.")] = None,
    longitude_deg: common.Longitude = None,
    satellite_longitude_deg: common.Satellite = None,
    frequency_ghz: common.Frequency = None,
    rain_rate_mm_h: Annotated[float | None, number("Exceeded for 0.01 % of the year.")] = None,
    rain_height_km: Annotated[float | None, number("The 0 C isotherm plus 0.36 km.")] = None,
    altitude_km: Annotated[float | None, number("The station's. Default: 0.")] = None,
    tilt_deg: Annotated[
        float | None, number("0 horizontal, 45 circular (default), 90 vertical.")
    ] = None,
    margin_db: Annotated[float | None, number("The fade margin.")] = None,
    objective_percent: Annotated[
        float | None, number("Of a year. Default: propagation-year's.")
    ] = None,
    form: options.PlainFormat = "text",
) -> None:
    """Expected availability in rain, and the margin that an objective needs (P.618, P.1623)."""
    from monitor.itu.rain_attenuation import attenuation_db
    from monitor.itu.rain_coefficients import specific_attenuation_db_per_km
    from monitor.itu.rain_outlook import outlook
    from monitor.report.fades import if_modelled

    settings = common.link_settings(config_file, link, direction)
    given = {
        "latitude_deg": latitude_deg,
        "elevation_deg": elevation_deg,
        "longitude_deg": longitude_deg,
        "satellite_longitude_deg": satellite_longitude_deg,
        "frequency_ghz": frequency_ghz,
        "rain_rate_mm_h": rain_rate_mm_h,
        "rain_height_km": rain_height_km,
        "altitude_km": altitude_km,
        "tilt_deg": tilt_deg,
    }
    path = common.site_from(settings.site, given).rain_path()
    margin_db = settings.margin_db if margin_db is None else margin_db
    if objective_percent is None:
        objective_percent = settings.objectives["propagation-year"].percent or 0.04
    expected: dict[str, Any] = {} if margin_db is None else asdict(outlook(path, margin_db))
    limits = list(expected.pop("limits", ()))
    figures = {
        "elevation_deg": path.elevation_deg,
        "rain_db_per_km": specific_attenuation_db_per_km(
            path.rain_rate_mm_h, path.frequency_ghz, path.elevation_deg, path.tilt_deg
        ),
        "margin_db": margin_db,
        **expected,
        "objective_percent": objective_percent,
        "margin_needed_db": if_modelled(partial(attenuation_db, path, objective_percent), limits),
        "limits": limits,
        "exceedance": [
            {"of_the_year_percent": percent, "attenuation_db": attenuation_db(path, percent)}
            for percent in (1, 0.3, 0.1, 0.03, 0.01, 0.003, 0.001)
        ],
    }
    answer(figures, form)


def fades(
    frequency_ghz: Annotated[float, number("10 to 50.")],
    elevation_deg: Annotated[float, number("5 to 60.")],
    threshold_db: Annotated[float, number("The depth of the fades.")] = 3,
    duration_s: Annotated[float, number("Count those longer than this.")] = 10,
    exceeded_percent: Annotated[
        float | None, number("The share of a year beyond the threshold, for a count.")
    ] = None,
    form: options.PlainFormat = "text",
) -> None:
    """How long fades last, and how many there are (P.1623)."""
    from monitor.itu.fade_duration import long_fades
    from monitor.itu.rain_outlook import YEAR_S
    from monitor.itu.ranges import require

    long = long_fades(frequency_ghz, elevation_deg, threshold_db, duration_s)
    figures = {"probability": long.probability, "share_of_fade_time": long.share_of_time}
    if exceeded_percent is not None:
        require("a year", "exceeded_percent", exceeded_percent, 0, 100)
        fade_s = YEAR_S * exceeded_percent / 100
        figures |= {
            "fades_per_year": long.per_fade_second * fade_s,
            "time_in_them_s": long.share_of_time * fade_s,
        }
    answer(figures, form)


def worst_month(
    annual_percent: Annotated[float | None, number("A share of the year.")] = None,
    worst_month_percent: Annotated[float | None, number("Or a share of the worst month.")] = None,
    q1: Annotated[float, number("P.841's regional factor.")] = 2.85,
    beta: Annotated[float, number("And its exponent.")] = 0.13,
    form: options.PlainFormat = "text",
) -> None:
    """From the year to the worst month or back, by P.841 and by S.579's factor of 5."""
    from monitor.itu import worst_month as p841

    if annual_percent is not None and worst_month_percent is None:
        year, month = annual_percent, p841.worst_month_percent(annual_percent, q1, beta)
        by_s579 = {"s579_worst_month_percent": min(100, year * p841.S579_FACTOR)}
    elif worst_month_percent is not None and annual_percent is None:
        year, month = p841.annual_percent(worst_month_percent, q1, beta), worst_month_percent
        by_s579 = {"s579_annual_percent": month / p841.S579_FACTOR}
    else:
        raise InputError("give either --annual-percent or --worst-month-percent")
    answer(
        {"annual_percent": year, "worst_month_percent": month, "factor": month / year} | by_s579,
        form,
    )


def margin(
    link: Annotated[str, Option(metavar="NAME")],
    config_file: options.ConfigFile = None,
    direction: common.Direction = "rx",
    period: options.Period = None,
    form: options.PlainFormat = "text",
) -> None:
    """What a stored link's unavailability would have been with other margins."""
    from monitor.config.load import load_config
    from monitor.report.scope import scope_from
    from monitor.store.snapshot import snapshot
    from monitor.store.store import Store

    config, now = load_config(config_file), int(time.time())
    with Store(config.store_path) as store, snapshot(store, now) as stored:
        streams = stored.report(
            config, scope_from(period, None, None, None, config.zone, now), [link]
        )["streams"]
    found = [
        each["what_if"] for each in streams if each["direction"] == direction and "what_if" in each
    ]
    if not found:
        raise InputError(
            f"{link} {direction} has no recorded attenuation of 2 dB or more to work from"
        )
    answer(found[0], form)
