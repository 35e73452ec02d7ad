"""Routes of the month's end: what is unsettled, closing, and the statements that were issued."""

import asyncio
from collections.abc import AsyncGenerator
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from aiohttp import web
from msgspec.structs import replace

from monitor.accounting.names import plain_name
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import json_response, streamed
from monitor.daemon.cross_site import takes_a_form
from monitor.daemon.forms import StaleFormError, confirmed, fields_of, form_page, sealed
from monitor.daemon.logging import log
from monitor.daemon.page_routes import html_page, page_number
from monitor.daemon.parameters import only_known, selection_of
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError
from monitor.report.figures import Json
from monitor.statements import pages
from monitor.statements.pages import Closed, Closing, Prospect
from monitor.times import period_bounds

routes = web.RouteTableDef()
_PIECE_BYTES = 2**18


@routes.get("/month-end")
@html_page
async def month_end(request: web.Request) -> bytes:
    readers = request.app[READERS]
    question = partial(pages.month_end_page, query=dict(request.query), page=page_number(request))
    return (await readers.found(request, readers.reports, question, str)).encode()


@routes.get("/close")
@routes.post("/close")
@takes_a_form
async def close(request: web.Request) -> web.Response:
    fields, readers = await fields_of(request), request.app[READERS]
    asked = Closing(fields.get("period", "").strip(), plain_name(fields.get("customer", "")))
    config, failure = request.app[SERVICES].config(), None
    if fields.get("do") == "save":
        try:
            results = await _closed(request, confirmed(request, fields, Closing, asked))
            return await form_page(request, "closed.html", None, asked=asked, results=results)
        except (InputError, RequestError) as error:
            failure = error
    prospect = plan = None
    try:
        period_bounds(asked.period, config.zone)
        if not config.customers:
            raise InputError('the settings name no customer; give a link customer = "NAME"')
        closing = asked
        if asked.customer:
            ask = partial(pages.prospect, period=asked.period, customer=asked.customer)
            prospect = await readers.found(request, readers.reports, ask, Prospect)
            closing = replace(asked, issue=prospect.issue, shown=prospect.digest)
        plan = sealed(request, closing, asked)
    except (InputError, RequestError) as error:
        failure = error
    return await form_page(
        request, "close.html", failure, asked=asked, prospect=prospect, plan=plan
    )


async def _closed(request: web.Request, asked: Closing) -> list[Closed]:
    """One customer's trouble does not keep the others from their statements."""
    if asked.customer:
        return [await _closed_for_one(request, asked)]
    results = []
    for customer in sorted(request.app[SERVICES].config().customers):
        try:
            results.append(await _closed_for_one(request, replace(asked, customer=customer)))
        except (InputError, RequestError) as error:
            results.append(Closed(customer, notes=[str(error)]))
    return results


async def _closed_for_one(request: web.Request, asked: Closing) -> Closed:
    readers = request.app[READERS]
    closed = await readers.found(
        request, readers.closings, partial(pages.close, asked=asked), Closed
    )
    if closed.statement is None:
        raise StaleFormError("the month has changed since it was shown")
    if closed.is_new:
        log.info("statement issued", **closed.statement)
    return closed


def _narrowed(request: web.Request) -> dict[str, Any]:
    customers = selection_of(request).customers
    return {
        "customer": customers[0] if customers else "",
        "period": request.query.get("period", ""),
    }


@routes.get("/statements")
@html_page
async def statements_page(request: web.Request) -> bytes:
    question = partial(pages.statements_page, page=page_number(request), **_narrowed(request))
    return await request.app[READERS].page(request, question)


@routes.get("/api/v1/statements")
async def statements(request: web.Request) -> web.Response:
    only_known(request, ("customer", "period"))
    readers, ask = request.app[READERS], partial(pages.statements, **_narrowed(request))
    listed = await readers.found(request, readers.pages, ask, list[Json])
    return json_response({"statements": listed})


@routes.get("/api/v1/statements/{digest:[0-9a-f]{64}}")
async def statement(request: web.Request) -> web.StreamResponse:
    only_known(request, ("customer",))
    readers, customer = request.app[READERS], _narrowed(request)["customer"]
    ask = partial(pages.statement_file, digest=request.match_info["digest"], customer=customer)
    if not (found := await readers.found(request, readers.pages, ask, list[str])):
        raise RequestError(404, "no statement has this SHA-256")
    path, name = found
    headers = {
        "Content-Type": "application/zip",
        "Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}",
    }
    return await streamed(request, _pieces(Path(path)), headers)


async def _pieces(path: Path) -> AsyncGenerator[bytes]:
    with await asyncio.to_thread(lambda: path.open("rb")) as file:
        while piece := await asyncio.to_thread(file.read, _PIECE_BYTES):
            yield piece
