"""Routes for operators' entries, and for the links' names."""

import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

from aiohttp import web

from monitor.accounting.timeline.entries import EntryKind
from monitor.config.tables import struct_from, table_at
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import body_of, json_response
from monitor.daemon.logging import log
from monitor.daemon.services import SERVICES
from monitor.payloads import decode_json
from monitor.store import operations
from monitor.store.entry_requests import EntryRequest, RenameRequest, RetireRequest, Signed

T = TypeVar("T")

routes = web.RouteTableDef()
_PATH = "/api/v1/{kind:exclusion|attribution|discard}s"
_LINK_OPERATIONS: dict[str, tuple[type, Callable[..., operations.Json]]] = {
    "rename": (RenameRequest, operations.rename_link),
    "retire": (RetireRequest, operations.retire_link),
    "reinstate": (Signed, operations.reinstate_link),
}


def _kind(request: web.Request) -> EntryKind:
    return cast(EntryKind, request.match_info["kind"])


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
    item = await services.with_store(
        lambda store: operations.add_entry(
            store, _kind(request), asked, services.config(), int(time.time())
        )
    )
    log.info("entry added", **item)
    return json_response(item, 201)


@routes.post(_PATH + "/{id:[0-9]{1,18}}/withdraw")
async def withdraw(request: web.Request) -> web.Response:
    signed, number = await _asked(request, Signed), int(request.match_info["id"])
    item = await request.app[SERVICES].with_store(
        lambda store: operations.withdraw_entry(
            store, _kind(request), number, signed, int(time.time())
        )
    )
    log.info("entry withdrawn", **item)
    return json_response(item)


@routes.get("/api/v1/links")
async def links(request: web.Request) -> web.Response:
    services = request.app[SERVICES]
    return json_response(
        await services.with_store(
            lambda store: operations.link_listing(store, services.config(), int(time.time()))
        )
    )


@routes.post("/api/v1/links/{link:.+}/{operation:rename|retire|reinstate}")
async def change_link(request: web.Request) -> web.Response:
    shape, operation = _LINK_OPERATIONS[request.match_info["operation"]]
    services, link = request.app[SERVICES], request.match_info["link"]
    asked: object = await _asked(request, shape)
    item = await services.with_store(
        lambda store: operation(store, link, asked, services.config(), int(time.time()))
    )
    log.info("entry withdrawn" if item["withdrawn"] else "entry added", **item)
    return json_response(item, 200 if item["withdrawn"] else 201)
