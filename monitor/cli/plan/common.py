"""What the topics share: how a site is described, and how an answer is given."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer
from typer import Option

from monitor.cli.shell import emit
from monitor.errors import InputError, quoted, suggestion

if TYPE_CHECKING:
    from monitor.accounting.settings import LinkSettings
    from monitor.itu.site import Site


def number(explanation: str) -> Any:
    def finite(value: float | None) -> float | None:
        if value is not None and not math.isfinite(value):
            raise typer.BadParameter("it must be a finite number")
        return value

    return Option(metavar="N", help=explanation, callback=finite)


Link = Annotated[
    str | None, Option(metavar="NAME", help="Take the rest from this link's settings.")
]
Direction = Annotated[str, Option(metavar="NAME", help="Of that link.")]
Latitude = Annotated[float | None, number("The station's; north is positive.")]
Longitude = Annotated[float | None, number("The station's; east is positive.")]
Satellite = Annotated[float | None, number("East is positive.")]
Frequency = Annotated[float | None, number("Of the path.")]


def link_settings(config_file: Path | None, link: str | None, direction: str) -> "LinkSettings":
    from monitor.accounting.names import StreamName
    from monitor.config.load import load_config

    links = load_config(config_file).links
    listed = sorted({name.link for name in links.listed()})
    if link is None and len(listed) == 1:
        link = listed[0]
    if (link or listed) and link not in listed:
        problem = (
            "give --link" if link is None else f"no link in the settings is called {quoted(link)}"
        )
        raise InputError(
            f"{problem}; {suggestion(link or '', listed)}"
            if listed
            else f"{problem}; give --config"
        )
    directions = {
        "rx",
        "tx",
        "both",
        *(name.direction for name in links.listed() if name.link == link),
    }
    if direction not in directions:
        raise InputError(
            f"there is no direction {quoted(direction)}; {suggestion(direction, sorted(directions))}"
        )
    return links.settings(StreamName(link or "", direction))


def site_from(base: "Site", options: dict[str, Any]) -> "Site":
    """The settings' site, with the options that were given over it."""
    import msgspec

    from monitor.config.tables import struct_from

    given = {name: value for name, value in options.items() if value is not None}
    site = struct_from(type(base), msgspec.structs.asdict(base) | given, "")
    moved = given.keys() & {"latitude_deg", "longitude_deg", "satellite_longitude_deg"}
    if moved and site.knows_geometry and "elevation_deg" not in given:
        return msgspec.structs.replace(site, elevation_deg=None)  # it was the old path's
    return site


def answer(figures: dict[str, Any], form: str) -> None:
    from monitor.views.plan import answer_text
    from monitor.views.rendering import as_json

    emit(as_json(figures) if form == "json" else answer_text(figures))
