"""The HTTP application: its routes, its guards, and how errors are answered."""

from collections.abc import Awaitable, Callable

from aiohttp import web

from monitor.daemon import entry_routes, figure_routes, page_routes, sample_routes
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import json_response
from monitor.daemon.services import SERVICES, Services
from monitor.errors import InputError, StoreError
from monitor.store.trail import NoSuchEntryError

Handler = Callable[[web.Request], Awaitable[web.StreamResponse]]
_NOTHING_FROM_OUTSIDE = (
    "default-src 'none'; script-src 'self'; connect-src 'self'; style-src 'unsafe-inline'; "
    "img-src data:; form-action 'self'; base-uri 'none'"
)


def application(services: Services) -> web.Application:
    app = web.Application(middlewares=[_guarded])
    app[SERVICES] = services
    for module in (sample_routes, figure_routes, entry_routes, page_routes):
        app.add_routes(module.routes)
    return app


@web.middleware
async def _guarded(request: web.Request, handler: Handler) -> web.StreamResponse:
    access = request.app[SERVICES].settings.access
    try:
        if request.method not in ("GET", "HEAD"):
            access.check_write(request)
        elif not request.path.startswith("/-/"):
            access.check_read(request)
        response = await handler(request)
    except RequestError as error:
        response = _refusal(error.status, error)
    except StoreError as error:
        response = _refusal(503, error)
    except InputError as error:
        response = _refusal(404 if isinstance(error, NoSuchEntryError) else 400, error)
    response.headers["X-Content-Type-Options"] = "nosniff"
    response.headers["Content-Security-Policy"] = _NOTHING_FROM_OUTSIDE
    response.headers["Cache-Control"] = "no-store"
    return response


def _refusal(status: int, error: Exception) -> web.Response:
    response = json_response({"error": str(error).encode(errors="replace").decode()}, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = 'Basic realm="satlink"'
    if status == 503:
        response.headers["Retry-After"] = "2"
    return response
