"""Fills the templates. Every value is escaped unless it is a plot."""

from collections.abc import Iterator
from functools import cache
from typing import Any
from urllib.parse import urlencode

from jinja2 import Environment, PackageLoader, StrictUndefined

from monitor import __version__
from monitor.views import incidents, pdf, services, wording
from monitor.views.doubts import TITLES
from monitor.views.plain_words import meaning


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("monitor.views"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals |= {
        "w": wording,
        "s": services,
        "i": incidents,
        "version": __version__,
        "url": _url,
        "doubt_titles": TITLES,
        "doubt_meaning": meaning,
        "operator": True,
        "has_pdf": pdf.is_installed,
    }
    environment.filters |= {
        "percent": wording.percent,
        "duration": wording.duration,
        "count": wording.count,
    }
    return environment


def _url(path: str, **query: object) -> str:
    """Relative, so that the pages also work under a proxy's prefix."""
    given = {name: value for name, value in query.items() if value}
    return f"{path}?{urlencode(given, doseq=True)}".rstrip("?")


def filled(template: str, **values: Any) -> str:
    return "".join(filled_in_pieces(template, **values))


def filled_in_pieces(template: str, **values: Any) -> Iterator[str]:
    pieces = _environment().get_template(template).stream(**values)
    pieces.enable_buffering(1000)
    return pieces
