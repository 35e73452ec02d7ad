"""Routes that give figures and health."""

import re
import time
from functools import partial

from aiohttp import web

from monitor.daemon import questions
from monitor.daemon.audience import customer_of
from monitor.daemon.bodies import streamed
from monitor.daemon.parameters import only_known, selection_of
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError, StoreError, quoted, suggestion
from monitor.report.scope import scope_from
from monitor.views.metrics import CONTENT_TYPE, exposition
from monitor.views.rendering import CONTENT_TYPES
from monitor.views.spreadsheet import checked_table

routes = web.RouteTableDef()
_REPORT_PARAMETERS = (
    "link",
    "customer",
    "tag",
    "period",
    "from",
    "to",
    "by",
    "format",
    "table",
    "annex",
    "download",
)
_YES_OR_NO = {"true": True, "false": False, "1": True, "0": False}


@routes.get("/-/healthy")
async def healthy(_: web.Request) -> web.Response:
    return web.Response(text="healthy\n")


@routes.get("/-/ready")
async def ready(request: web.Request) -> web.Response:
    services = request.app[SERVICES]
    reason = services.why_not_storing()
    if reason is None and not services.bookkeeper.has_history:
        reason = "reading the ledger"
    if reason and not services.settings.access.may_read(request):
        reason = "not ready"  # the reason may name files and links
    return web.Response(text=f"{reason or 'ready'}\n", status=503 if reason else 200)


@routes.get("/metrics")
async def metrics(request: web.Request) -> web.StreamResponse:
    services, readers = request.app[SERVICES], request.app[READERS]
    async with readers.scrapes.turn(request):
        try:
            status = await readers.status()
        except StoreError:
            status = None  # the daemon's own health must still get out
            services.health.store_failed("read")
        services.health.ready = services.why_not_storing() is None
        essential = services.config().metrics.series == "essential"
        pieces = exposition(status, services.health.frozen(), essential, customer_of(request))
        return await streamed(request, readers.in_turn(pieces), {"Content-Type": CONTENT_TYPE})


@routes.get("/api/v1/report")
async def report(request: web.Request) -> web.StreamResponse:
    services, readers, query = request.app[SERVICES], request.app[READERS], request.query
    only_known(request, _REPORT_PARAMETERS)
    form = query.get("format", "json")
    if form not in CONTENT_TYPES:
        raise InputError(f"unknown format {quoted(form)}; {suggestion(form, CONTENT_TYPES)}")
    config, now = services.config(), int(time.time())
    scope = scope_from(
        query.get("period"), query.get("from"), query.get("to"), query.get("by"), config.zone, now
    )
    links, table = query.getall("link", ()), query.get("table", "periods")
    selection = selection_of(request)
    if form == "csv":
        checked_table(table)
    if (annex := query.get("annex")) is not None and annex not in _YES_OR_NO:
        raise InputError(f"annex cannot be {quoted(annex)}; {suggestion(annex, _YES_OR_NO)}")
    headers = {"Content-Type": CONTENT_TYPES[form]}
    if "download" in query:
        parts = [
            "availability",
            *[*links, *selection.customers, *selection.tags][:3],
            query.get("period", ""),
        ]
        name = re.sub(r"[^A-Za-z0-9]+", "-", " ".join(parts)).strip("-")[:100]
        headers["Content-Disposition"] = f'attachment; filename="{name}.{form}"'
    question = partial(
        questions.report,
        scope=scope,
        named=links,
        selection=selection,
        form=form,
        table=table,
        annex=_YES_OR_NO.get(annex or ""),
    )
    async with readers.reports.turn(request):
        return await streamed(request, readers.answer(request, question), headers)
