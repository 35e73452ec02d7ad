"""The HTTP application: its routes, its guards, and how errors are answered."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from monitor.daemon import (
    entry_forms,
    entry_routes,
    figure_routes,
    incident_routes,
    page_routes,
    sample_routes,
    script_routes,
    signal_routes,
    statement_routes,
)
from monitor.daemon.access import RequestError
from monitor.daemon.audience import admit, told
from monitor.daemon.bodies import BODY_ROOM, BodyRoom, json_response
from monitor.daemon.connections import Connection
from monitor.daemon.cross_site import is_form, is_from_another_site
from monitor.daemon.logging import Limited
from monitor.daemon.readers import READERS, Readers
from monitor.daemon.services import SERVICES, Services
from monitor.errors import InputError, StoreError
from monitor.store.trail import NoSuchEntryError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_NOTHING_FROM_OUTSIDE = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; "
    "img-src data:; form-action 'self'; base-uri 'none'"
)
_ANY_HOST = (
    "figures were read under another name than localhost, as by a proxy or by a web page that "
    "should not; list the right names in [server] allowed_hosts"
)
_daily = Limited(quiet_s=86_400)


def application(services: Services) -> web.Application:
    app = web.Application(middlewares=[_guarded])
    app[SERVICES], app[READERS], app[BODY_ROOM] = services, Readers(services), BodyRoom()
    app.cleanup_ctx.append(app[READERS].lifetime)
    app.on_response_prepare.append(add_headers)
    for module in (
        sample_routes,
        figure_routes,
        entry_forms,
        entry_routes,
        page_routes,
        incident_routes,
        script_routes,
        signal_routes,
        statement_routes,
    ):
        app.add_routes(module.routes)
    return app


@web.middleware
async def _guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
    access, only_reads = request.app[SERVICES].settings.access, request.method in ("GET", "HEAD")
    try:
        async with Connection.of(request).serving(stops_with_client=only_reads):
            if not only_reads:
                _refuse_other_sites(request)
            if not only_reads and not is_form(request):
                access.check_write(request)
            elif not request.path.startswith("/-/"):
                admit(request, access.check_read(request))
                if (host := access.unchecked_host(request)) is not None:
                    _daily.warning("host", _ANY_HOST, host=host[:200])
            return await handler(request)
    except RequestError as error:
        return refusal(error.status, error)
    except StoreError as error:
        return refusal(503, StoreError(told(request, error)))
    except InputError as error:
        return refusal(404 if isinstance(error, NoSuchEntryError) else 400, error)


def _refuse_other_sites(request: web.Request) -> None:
    if is_from_another_site(request):
        raise RequestError(
            415 if request.content_type == "text/plain" else 403,  # as line protocol's routes do
            "a page of another site may not write here. If it is this daemon's own, have the "
            "proxy pass Host or X-Forwarded-Host on, with the port",
        )


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers["X-Content-Type-Options"] = "nosniff"
    # Pages that cannot write may be part of a wall display.
    framing = "; frame-ancestors 'none'" * ("X-Frame-Options" in response.headers)
    response.headers["Content-Security-Policy"] = _NOTHING_FROM_OUTSIDE + framing
    response.headers.setdefault("Cache-Control", "no-store")


def refusal(status: int, error: Exception) -> web.Response:
    response = json_response({"error": str(error).encode(errors="replace").decode()}, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = 'Basic realm="satlink"'
    if status == 503:
        response.headers["Retry-After"] = "2"
    return response
