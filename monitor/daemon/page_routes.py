"""Routes of the status page."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from functools import wraps
from importlib.resources import files

from aiohttp import web

from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError
from monitor.live.fleet import Fleet
from monitor.report.link import LinkReport
from monitor.report.scope import Scope
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.views.fleet_page import fleet_page
from monitor.views.html import filled
from monitor.views.link_page import LinkPages
from monitor.views.link_rows import link_row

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
    def overview(pages: LinkPages, store: Store, now: int) -> str:
        name = store.trail.renames().link(request.query["link"])
        if name in store.trail.retired():
            raise InputError(f"{name} is retired; its reports are still there")
        row = link_row(Fleet(store, [name]).status(request.app[SERVICES].config(), now), name)
        if row is None:
            raise InputError("this link has only just begun; try again")
        return pages.overview(row, request.query.get("day"), _page_number(request))

    return await _of_link(request, overview)


@routes.get("/outage")
@_page
async def outage(request: web.Request) -> str:
    return await _of_link(request, lambda pages, *_: pages.outage(request.query.get("at", "")))


@routes.get("/refresh.js")
async def script(_: web.Request) -> web.Response:
    text = (files("monitor.views") / "templates/refresh.js").read_text()
    return web.Response(text=text, content_type="text/javascript")


async def _of_link(request: web.Request, show: Callable[[LinkPages, Store, int], str]) -> str:
    """Reads only this link's part of the store, so the size of the fleet costs nothing."""
    services, now, links = request.app[SERVICES], int(time.time()), [request.query.get("link", "")]

    def build(store: Store) -> str:
        with snapshot(store, now, links) as stored:
            reporting = stored.reporting(services.config())
            (history,) = stored.histories(links)
            if not history.judged:
                raise InputError("\n".join(history.advice()) or "this link has no samples yet")
            report = LinkReport(history, reporting, Scope(by="day"))
            return show(
                LinkPages(report, stored.samples, request.query.get("direction"), now), store, now
            )

    return await services.with_store(build)
