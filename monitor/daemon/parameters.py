"""Parameters that several routes take."""

from collections.abc import Sequence

from aiohttp import web

from monitor.daemon.access import RequestError
from monitor.daemon.audience import check_own, customer_of
from monitor.daemon.services import SERVICES
from monitor.errors import InputError, quoted, suggestion
from monitor.report.scope import Selection, selection_from


def only_known(request: web.Request, parameters: Sequence[str]) -> None:
    """A misspelt one would otherwise silently widen the answer."""
    for name in set(request.query) - set(parameters):
        raise InputError(f"unknown parameter {quoted(name)}; {suggestion(name, parameters)}")


def selection_of(request: web.Request) -> Selection:
    """A form sends an empty value for "any". A customer's is always of its own links."""
    asked = selection_from(
        *(filter(None, request.query.getall(n, ())) for n in ("customer", "tag"))
    )
    if (customer := customer_of(request)) is None:
        return asked
    if set(asked.customers) - {customer}:
        raise RequestError(403, "this token is another customer's")
    own = request.app[SERVICES].config().tags_of(customer) if asked.tags else []
    for tag in asked.tags:
        check_own(tag, {*own, *(label.partition("=")[0] for label in own)}, "tag")
    return Selection((customer,), asked.tags)


def takes_gzip(request: web.Request) -> bool:
    return "gzip" in request.headers.get("Accept-Encoding", "").lower()
