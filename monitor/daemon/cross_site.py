"""Keeps other sites from making a browser write.

A token does not, since a browser sends its Basic credentials with any site's request. Nor would a
cookie, which another port of the same host shares.
"""

import hmac
import secrets
from collections.abc import Callable
from typing import TypeVar

from aiohttp import web

Route = TypeVar("Route", bound=Callable[..., object])

_KEY = secrets.token_bytes(32)
_form_routes: set[object] = set()


def takes_a_form(route: Route) -> Route:
    """Any reader may post to it. Before it writes it must check the ticket and the write token."""
    _form_routes.add(route)
    return route


def is_form(request: web.Request) -> bool:
    return request.match_info.handler in _form_routes


def origin_of(request: web.Request) -> str | None:
    """The host and port of the page that sent this. Programs name none."""
    origin = request.headers.get("Origin")
    return None if origin is None else origin.lower().partition("://")[2]


def is_from_another_site(request: web.Request) -> bool:
    if (site := request.headers.get("Sec-Fetch-Site")) is not None:
        return site not in ("same-origin", "none")
    # Over plain HTTP browsers send that only to localhost. A proxy may have replaced the Host, so
    # a form goes by its ticket.
    if (origin := origin_of(request)) is None or is_form(request):
        return False
    hosts = request.headers.get("Host", ""), request.headers.get("X-Forwarded-Host", "")
    return not origin or origin not in (each.partition(",")[0].strip().lower() for each in hosts)


def ticket(request: web.Request, content: bytes) -> str:
    """Proof that a form is one which this process showed, and with this content.

    Another site cannot read it. One that fetches a form of its own lacks the user's credentials,
    and so gets a ticket that is no good with them.
    """
    credentials = request.headers.get("Authorization", "").encode(errors="replace")
    return hmac.new(_KEY, credentials + b"\n" + content, "sha256").hexdigest()
