"""Routes of the status page."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial, wraps
from importlib.resources import files

from aiohttp import web

from monitor.daemon import questions
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError
from monitor.report.scope import selection_from
from monitor.views.fleet_page import fleet_page
from monitor.views.html import filled

routes = web.RouteTableDef()


def _page(
    build: Callable[[web.Request], Awaitable[bytes]],
) -> Callable[[web.Request], Awaitable[web.Response]]:
    @wraps(build)
    async def handler(request: web.Request) -> web.Response:
        try:
            return web.Response(
                body=await build(request), content_type="text/html", charset="utf-8"
            )
        except InputError as error:
            title = request.app[SERVICES].config().title
            text = filled("problem.html", title=title, problem=str(error))
            return web.Response(
                text=text,
                content_type="text/html",
                status=503 if isinstance(error, StoreError) else 404,
            )

    return handler


def _page_number(request: web.Request) -> int:
    text = request.query.get("page", "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 9 else 1


@routes.get("/")
@_page
async def fleet(request: web.Request) -> bytes:
    services, readers = request.app[SERVICES], request.app[READERS]
    search, page = request.query.get("q", "").strip(), _page_number(request)
    chosen = (filter(None, request.query.getall(name, ())) for name in ("customer", "tag"))
    selection = selection_from(*chosen)
    async with readers.overviews.turn(request):
        status, health = await readers.status(), services.health.frozen()
        build = partial(fleet_page, status, health, services.config(), search, page, selection)
        return (await readers.off_the_loop(build)).encode(errors="replace")


@routes.get("/link")
@_page
async def link(request: web.Request) -> bytes:
    return await _of_link(request, partial(questions.link_page, page=_page_number(request)))


@routes.get("/outage")
@_page
async def outage(request: web.Request) -> bytes:
    return await _of_link(request, questions.outage_page)


@routes.get("/refresh.js")
async def script(_: web.Request) -> web.Response:
    text = (files("monitor.views") / "templates/refresh.js").read_text()
    return web.Response(text=text, content_type="text/javascript")


async def _of_link(request: web.Request, question: Callable[..., Iterable[str]]) -> bytes:
    return await request.app[READERS].page(request, partial(question, query=dict(request.query)))
