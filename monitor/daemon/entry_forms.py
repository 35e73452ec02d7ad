"""Routes of the pages that make, list and withdraw entries."""

import time
from functools import partial

from aiohttp import web

from monitor.config.tables import struct_from
from monitor.daemon.access import RequestError
from monitor.daemon.cross_site import takes_a_form
from monitor.daemon.forms import (
    Failure,
    Fields,
    StaleFormError,
    confirmed,
    fields_of,
    form_page,
    sealed,
    see_other,
)
from monitor.daemon.incident_routes import addressed_incident
from monitor.daemon.logging import log
from monitor.daemon.page_routes import html_page, page_number
from monitor.daemon.readers import READERS
from monitor.daemon.services import SERVICES
from monitor.errors import InputError
from monitor.report.figures import Json
from monitor.store.entry_requests import Signed
from monitor.store.proposals import OvertakenError, Proposal, carry_out
from monitor.views import entry_form
from monitor.views.entry_form import Choice, Preview
from monitor.views.entry_list import entries_page

routes = web.RouteTableDef()


@routes.get("/entry")
@routes.post("/entry")
@takes_a_form
async def entry(request: web.Request) -> web.Response:
    fields, readers = await fields_of(request), request.app[READERS]
    zone, now = request.app[SERVICES].config().zone, int(time.time())
    choice, failure = Choice.of(fields), None
    if fields.get("do") == "save":
        try:
            return await _saved(request, fields, choice)
        except (InputError, RequestError) as error:
            failure = error
    incident = preview = None
    try:
        if choice.of_incident:
            incident = await _incident(request, choice)
        if request.method == "POST":
            ask = partial(entry_form.preview_of, choice=choice, incident=incident)
            preview = await readers.found(request, readers.effects, ask, Preview)
            choice = choice.as_proposed(preview.proposal, zone)
        else:
            choice = choice.in_local_time(zone, now)
    except (InputError, RequestError) as error:
        failure = error
    return await form_page(
        request,
        "entry.html",
        failure,
        fields=fields,
        choice=choice,
        incident=incident,
        preview=preview,
        plan=preview and sealed(request, preview.proposal, choice),
    )


async def _incident(request: web.Request, choice: Choice) -> Json:
    readers = request.app[READERS]
    async with readers.overviews.turn(request):
        find = partial(addressed_incident, request, await readers.status(), choice.link, choice.at)
        try:
            return (await readers.off_the_loop(find))[0]
        except InputError as error:
            raise RequestError(404, str(error)) from None


@routes.get("/withdraw")
@routes.post("/withdraw")
@takes_a_form
async def withdraw(request: web.Request) -> web.Response:
    fields, readers = await fields_of(request), request.app[READERS]
    which = fields.get("entry", ""), bool(fields.get("alone"))
    failure: Failure | None = None
    if fields.get("do") == "save":
        try:
            return await _saved(request, fields, which)
        except (InputError, RequestError) as error:
            failure = error
    try:
        ask = partial(entry_form.preview_of_withdrawal, number=which[0], alone=which[1])
        preview = await readers.found(request, readers.effects, ask, Preview)
    except (InputError, RequestError) as error:
        failure, preview = error, None
    plan = preview and sealed(request, preview.proposal, which)
    return await form_page(
        request, "withdraw.html", failure, fields=fields, preview=preview, plan=plan
    )


async def _saved(request: web.Request, fields: Fields, shown: object) -> web.Response:
    services, proposal = request.app[SERVICES], confirmed(request, fields, Proposal, shown)
    signed = struct_from(Signed, {name: fields.get(name, "") for name in ("reason", "author")}, "")
    try:
        numbers, is_repeat = await services.with_store(
            lambda store: carry_out(store, services.config(), proposal, signed, int(time.time()))
        )
    except OvertakenError as error:
        raise StaleFormError(str(error)) from None
    if not is_repeat:
        log.info(
            "entries withdrawn" if proposal.withdrawn else "entries added",
            kind=proposal.kind,
            first_id=numbers[0],
            count=len(numbers),
            reason=signed.reason,
            author=signed.author,
        )
    return see_other(f"entries?done={numbers[0]}")


@routes.get("/entries")
@html_page
async def entries(request: web.Request) -> bytes:
    link, done = (request.query.get(name, "").strip() for name in ("link", "done"))
    question = partial(entries_page, link=link, done=done, page=page_number(request))
    return await request.app[READERS].page(request, question)
