import time
from typing import Annotated, Any, Literal

from typer import Option

from monitor.cli import options
from monitor.cli.plan import common
from monitor.cli.plan.common import answer, number
from monitor.cli.shell import emit


def sun(
    config_file: options.ConfigFile = None,
    link: Annotated[
        str | None, Option(metavar="NAME", help="Default: every link with a site.")
    ] = None,
    latitude_deg: common.Latitude = None,
    longitude_deg: common.Longitude = None,
    satellite_longitude_deg: common.Satellite = None,
    dish_m: Annotated[float | None, number("The antenna's diameter.")] = None,
    frequency_ghz: common.Frequency = None,
    period: Annotated[
        str | None, Option(metavar="YEAR", help="Or a month. Default: the next 365 days.")
    ] = None,
    form: Annotated[
        Literal["text", "json", "ics"], Option("--format", help="ics is iCalendar.")
    ] = "text",
) -> None:
    """When the sun passes through the beam (S.1525). Times are UTC."""
    from monitor.accounting.periods import iso, moment
    from monitor.config.load import load_config
    from monitor.itu.site import Site
    from monitor.times import period_bounds
    from monitor.views.plan import transit_calendar

    config, now = load_config(config_file), int(time.time())
    start, end = period_bounds(period, config.zone) if period else (now, now + 365 * 86_400)
    given = {
        "latitude_deg": latitude_deg,
        "longitude_deg": longitude_deg,
        "satellite_longitude_deg": satellite_longitude_deg,
        "dish_m": dish_m,
        "frequency_ghz": frequency_ghz,
    }
    sites: list[tuple[dict[str, str], Site]] = [
        (name._asdict(), common.site_from(settings.site, given))
        for name in sorted(config.links.listed())
        if link in (None, name.link)
        and (settings := config.links.settings(name)).transits(now, now + 366 * 86_400)
    ] or [({}, common.site_from(common.link_settings(config_file, link, "rx").site, given))]
    transits: list[dict[str, Any]] = [
        named
        | {"start": iso(each.start), "peak": iso(each.peak), "end": iso(each.end)}
        | {"seconds": each.end - each.start, "closest_deg": round(each.closest_deg, 3)}
        for named, site in sites
        for each in site.transits(start, end)
    ]
    transits.sort(key=lambda each: each["start"])
    if form == "ics":
        emit(transit_calendar(transits, moment(now)))
    else:
        answer({"total_s": sum(each["seconds"] for each in transits), "transits": transits}, form)
