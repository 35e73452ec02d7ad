"""Routes of the status page."""

from collections.abc import Awaitable, Callable, Iterable
from functools import partial, wraps

from aiohttp import web

from monitor.daemon import questions
from monitor.daemon.audience import customer_of, told
from monitor.daemon.parameters import selection_of
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError
from monitor.views.fleet_page import fleet_page
from monitor.views.html import filled

routes = web.RouteTableDef()


def html_page(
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
            operator = customer_of(request) is None
            text = filled(
                "problem.html", title=title, problem=told(request, error), operator=operator
            )
            return web.Response(
                text=text,
                content_type="text/html",
                status=503 if isinstance(error, StoreError) else 404,
            )

    return handler


def page_number(request: web.Request) -> int:
    text = request.query.get("page", "")
    return int(text) if text.isascii() and text.isdigit() and len(text) < 9 else 1


@routes.get("/")
@html_page
async def fleet(request: web.Request) -> bytes:
    services, query = request.app[SERVICES], request.query
    build = partial(
        fleet_page,
        health=services.health.frozen(),
        config=services.config(),
        search=query.get("q", "").strip(),
        page=page_number(request),
        selection=selection_of(request),
        state=query.get("state", ""),
        customer=customer_of(request),
    )
    return await request.app[READERS].overview(request, build)


@routes.get("/link")
@html_page
async def link(request: web.Request) -> bytes:
    return await _of_link(request, partial(questions.link_page, page=page_number(request)))


@routes.get("/outage")
@html_page
async def outage(request: web.Request) -> bytes:
    return await _of_link(request, questions.outage_page)


async def _of_link(request: web.Request, question: Callable[..., Iterable[str]]) -> bytes:
    return await request.app[READERS].page(request, partial(question, query=dict(request.query)))
