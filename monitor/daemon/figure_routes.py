"""Routes that give figures and health."""

import asyncio
import re
import time
from collections.abc import AsyncIterator, Iterator

from aiohttp import web

from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError, quoted, suggestion
from monitor.report.scope import scope_from
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.views.metrics import CONTENT_TYPE, exposition
from monitor.views.rendering import CONTENT_TYPES, render

routes = web.RouteTableDef()
_REPORT_PARAMETERS = ("link", "period", "from", "to", "by", "format", "table", "download")
_WRITE_BYTES = 2**18


@routes.get("/-/healthy")
async def healthy(_: web.Request) -> web.Response:
    return web.Response(text="healthy\n")


@routes.get("/-/ready")
async def ready(request: web.Request) -> web.Response:
    services = request.app[SERVICES]
    reason = services.why_not_storing()
    if reason is None and not services.bookkeeper.has_history:
        reason = "reading the ledger"
    return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.Response:
    services = request.app[SERVICES]
    try:
        status = await services.bookkeeper.status()
    except StoreError:
        status = None  # the daemon's own health must still get out
        services.health.store_failed("read")
    services.health.ready = services.why_not_storing() is None
    essential = services.config().metrics.series == "essential"
    pieces = exposition(status, services.health.frozen(), essential)
    return web.Response(body=_in_turn(pieces), headers={"Content-Type": CONTENT_TYPE})


async def _in_turn(pieces: Iterator[bytes | memoryview]) -> AsyncIterator[bytes]:
    """Made off the event loop, and no faster than the scraper reads."""

    def more() -> list[bytes | memoryview]:
        made, size = [], 0
        while size < _WRITE_BYTES and (piece := next(pieces, None)) is not None:
            made.append(piece)
            size += len(piece)
        return made

    while made := await asyncio.to_thread(more):
        for piece in made:
            for start in range(0, len(piece), _WRITE_BYTES):
                yield bytes(piece[start : start + _WRITE_BYTES])


@routes.get("/api/v1/report")
async def report(request: web.Request) -> web.Response:
    services, query = request.app[SERVICES], request.query
    for name in set(query) - set(_REPORT_PARAMETERS):
        raise InputError(
            f"unknown parameter {quoted(name)}; {suggestion(name, _REPORT_PARAMETERS)}"
        )
    form = query.get("format", "json")
    if form not in CONTENT_TYPES:
        raise InputError(f"unknown format {quoted(form)}; {suggestion(form, CONTENT_TYPES)}")
    config, now = services.config(), int(time.time())
    scope = scope_from(
        query.get("period"), query.get("from"), query.get("to"), query.get("by"), config.zone, now
    )

    def build(store: Store) -> bytes:
        with snapshot(store, now, query.getall("link", ())) as stored:
            figures = stored.report(config, scope, query.getall("link", ()))
        return render(figures, form, query.get("table", "periods")).encode()

    body = await services.with_store(build)
    response = web.Response(body=body, content_type=CONTENT_TYPES[form], charset="utf-8")
    if "download" in query:
        parts = ["availability", *query.getall("link", ())[:3], query.get("period", "")]
        name = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(parts)).strip("-")[:100]
        response.headers["Content-Disposition"] = f'attachment; filename="{name}.{form}"'
    return response
