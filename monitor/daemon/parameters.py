"""Parameters that several routes take."""

from collections.abc import Sequence

from aiohttp import web

from monitor.errors import InputError, quoted, suggestion
from monitor.report.scope import Selection, selection_from


def only_known(request: web.Request, parameters: Sequence[str]) -> None:
    """A misspelt one would otherwise silently widen the answer."""
    for name in set(request.query) - set(parameters):
        raise InputError(f"unknown parameter {quoted(name)}; {suggestion(name, parameters)}")


def selection_of(request: web.Request) -> Selection:
    """A form sends an empty value for "any"."""
    return selection_from(*(filter(None, request.query.getall(n, ())) for n in ("customer", "tag")))
