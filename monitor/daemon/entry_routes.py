"""Routes that add, list and withdraw operators' entries."""

import time
from typing import Any, TypeVar

from aiohttp import web

from monitor.accounting.timeline.entries import EntryKind
from monitor.config.tables import struct_from, table_at
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import body_of, json_response
from monitor.daemon.logging import log
from monitor.daemon.services import SERVICES
from monitor.payloads import decode_json
from monitor.store.entry_requests import EntryRequest, Signed
from monitor.store.store import Store
from monitor.store.trail import TrailItem

T = TypeVar("T")

routes = web.RouteTableDef()
_PATH = "/api/v1/{kind:exclusion|attribution}s"


def _kind(request: web.Request) -> EntryKind:
    return "exclusion" if request.match_info["kind"] == "exclusion" else "attribution"


async def _asked(request: web.Request, shape: type[T]) -> T:
    if request.content_type != "application/json":
        raise RequestError(415, "the Content-Type must be application/json")
    given: dict[str, Any] = table_at(decode_json(await body_of(request, 2**16)), "the body")
    return struct_from(shape, {"author": f"HTTP client {request.remote}"} | given, "")


@routes.get(_PATH)
async def listing(request: web.Request) -> web.Response:
    items = await request.app[SERVICES].with_store(lambda store: store.trail.items(_kind(request)))
    return json_response([item.as_json() for item in items])


@routes.post(_PATH)
async def add(request: web.Request) -> web.Response:
    services, asked = request.app[SERVICES], await _asked(request, EntryRequest)

    def enter(store: Store) -> TrailItem:
        known = store.catalog.numbers()
        return store.trail.add(
            asked.entry(_kind(request), services.config(), known, int(time.time()))
        )

    item = await services.with_store(enter)
    log.info("entry added", **item.as_json())
    return json_response(item.as_json(), 201)


@routes.post(_PATH + "/{id:[0-9]{1,18}}/withdraw")
async def withdraw(request: web.Request) -> web.Response:
    signed, number = await _asked(request, Signed), int(request.match_info["id"])
    item = await request.app[SERVICES].with_store(
        lambda store: store.trail.withdraw(
            _kind(request), number, signed.reason, signed.author, int(time.time())
        )
    )
    log.info("entry withdrawn", **item.as_json())
    return json_response(item.as_json())
