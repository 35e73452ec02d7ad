"""Routes for operators' entries, and for the links' names."""

import time
from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from aiohttp import web

from monitor.accounting.timeline.entries import EntryKind
from monitor.config.tables import struct_from, table_at
from monitor.daemon import questions
from monitor.daemon.access import RequestError
from monitor.daemon.bodies import body_of, json_response, streamed
from monitor.daemon.logging import log
from monitor.daemon.reader import Question
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError
from monitor.payloads import decode_json
from monitor.store import operations
from monitor.store.entry_requests import (
    EntryRequest,
    RenameRequest,
    RetireRequest,
    Signed,
    WithdrawalRequest,
)
from monitor.views.effects import unchecked, warnings_of_entry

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


async def _listed(request: web.Request, question: Question) -> web.StreamResponse:
    readers = request.app[READERS]
    async with readers.pages.turn(request):
        return await streamed(
            request, readers.answer(request, question), {"Content-Type": "application/json"}
        )


@routes.get(_PATH)
async def listing(request: web.Request) -> web.StreamResponse:
    return await _listed(request, partial(questions.entries, kind=_kind(request)))


@routes.post(_PATH)
async def add(request: web.Request) -> web.Response:
    services, asked = request.app[SERVICES], await _asked(request, EntryRequest)
    item = await services.with_store(
        lambda store: operations.add_entry(
            store, _kind(request), asked, services.config(), int(time.time())
        )
    )
    log.info("entry added", **item)
    if item["kind"] != "discard" and (warnings := await _warnings(request, item["id"])):
        item["warnings"] = warnings
    return json_response(item, 201)


async def _warnings(request: web.Request, number: int) -> list[str]:
    readers, question = request.app[READERS], partial(warnings_of_entry, number=number)
    try:
        return await readers.found(request, readers.effects, question, list[str])
    except (InputError, RequestError) as error:
        return [unchecked(error)]


@routes.post(_PATH + "/{id:[0-9]{1,18}}/withdraw")
async def withdraw(request: web.Request) -> web.Response:
    asked, number = await _asked(request, WithdrawalRequest), int(request.match_info["id"])
    operation = operations.withdraw_action if asked.together else operations.withdraw_entry
    withdrawn = await request.app[SERVICES].with_store(
        lambda store: operation(store, _kind(request), number, asked, int(time.time()))
    )
    for item in withdrawn if isinstance(withdrawn, list) else [withdrawn]:
        log.info("entry withdrawn", **item)
    return json_response(withdrawn)


@routes.get("/api/v1/links")
async def links(request: web.Request) -> web.StreamResponse:
    return await _listed(request, questions.links)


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
