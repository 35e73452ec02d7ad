"""Routes of the status page."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import wraps
from importlib.resources import files
from typing import TYPE_CHECKING

from aiohttp import web

from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.views.fleet_page import fleet_page, link_rows
from monitor.views.html import filled

if TYPE_CHECKING:
    from monitor.views.link_page import LinkPages

routes = web.RouteTableDef()


def _page(
    build: Callable[[web.Request], Awaitable[str]],
) -> Callable[[web.Request], Awaitable[web.Response]]:
    @wraps(build)
    async def handler(request: web.Request) -> web.Response:
        try:
            return web.Response(text=await build(request), content_type="text/html")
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
async def fleet(request: web.Request) -> str:
    services = request.app[SERVICES]
    status = await services.bookkeeper.status()
    search = request.query.get("q", "").strip()
    return await asyncio.to_thread(
        fleet_page,
        status,
        services.health.frozen(),
        services.config(),
        search,
        _page_number(request),
    )


@routes.get("/link")
@_page
async def link(request: web.Request) -> str:
    status = await request.app[SERVICES].bookkeeper.status()

    def overview(pages: "LinkPages") -> str:
        row = link_rows(status).get(request.query["link"])
        if row is None:
            raise InputError("this link has only just begun; try again")
        return pages.overview(row, request.query.get("day"), _page_number(request))

    return await _of_link(request, overview)


@routes.get("/outage")
@_page
async def outage(request: web.Request) -> str:
    return await _of_link(request, lambda pages: pages.outage(request.query.get("at", "")))


@routes.get("/refresh.js")
async def script(_: web.Request) -> web.Response:
    text = (files("monitor.views") / "templates/refresh.js").read_text()
    return web.Response(text=text, content_type="text/javascript")


async def _of_link(request: web.Request, show: Callable[["LinkPages"], str]) -> str:
    services, now = request.app[SERVICES], int(time.time())

    def build(store: Store) -> str:
        from monitor.views.link_page import LinkPages  # loads matplotlib, so not on the event loop

        with snapshot(store, now) as stored:
            (history,) = stored.histories([request.query.get("link", "")])
            if not len(history.runs):
                raise InputError("\n".join(history.advice()) or "this link has no samples yet")
            report = LinkReport(
                history, services.config().reporting(stored.entries), Scope(by="day")
            )
            return show(LinkPages(report, stored.samples, request.query.get("direction"), now))

    return await services.with_store(build)
