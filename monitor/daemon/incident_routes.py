"""Routes of the incidents. They come from the live status, so the store is not read."""

from collections.abc import Iterator
from datetime import timedelta

from aiohttp import web

from monitor.accounting.periods import iso, moment
from monitor.daemon.audience import check_own, customer_of
from monitor.daemon.bodies import streamed
from monitor.daemon.page_routes import html_page, page_number
from monitor.daemon.parameters import only_known, selection_of
from monitor.daemon.readers import READERS
from monitor.errors import InputError, quoted
from monitor.live.incidents import Admits, Found, incident_at, incidents_between
from monitor.live.status import FleetStatus
from monitor.report.figures import Json
from monitor.report.scope import scope_from
from monitor.store.entry_requests import known_link
from monitor.times import user_second
from monitor.views.incident_pages import incident_page, incidents_page
from monitor.views.rendering import json_pieces

routes = web.RouteTableDef()
_USUAL_DAYS = 30


@routes.get("/api/v1/incidents")
async def listing(request: web.Request) -> web.StreamResponse:
    only_known(request, ("from", "to", "period", "link", "customer", "tag"))
    readers = request.app[READERS]

    def pieces(status: FleetStatus) -> Iterator[bytes]:
        found = _asked_for(request, status, request.query.get("from"))
        yield from map(str.encode, json_pieces({"incidents": found or []}))

    async with readers.reports.turn(request):
        answer = readers.in_turn(pieces(await readers.status()))
        return await streamed(request, answer, {"Content-Type": "application/json"})


@routes.get("/incidents")
@html_page
async def many(request: web.Request) -> bytes:
    def build(status: FleetStatus) -> str:
        asked = {name: request.query.get(name, "") for name in ("from", "to", "link", "period")}
        if not (asked["from"] or asked["to"] or asked["period"]):
            today = moment(status.present, status.owners.config.zone).date()
            asked["from"] = str(today - timedelta(days=_USUAL_DAYS))
        found = _asked_for(request, status, asked["from"])
        return incidents_page(
            status, found, selection_of(request), asked, page_number(request), customer_of(request)
        )

    return await request.app[READERS].overview(request, build)


@routes.get("/incident")
@html_page
async def one(request: web.Request) -> bytes:
    def build(status: FleetStatus) -> str:
        link, at = (request.query.get(name, "") for name in ("link", "at"))
        found = addressed_incident(request, status, link, at)
        return incident_page(status, *found, page_number(request), customer_of(request))

    return await request.app[READERS].overview(request, build)


def addressed_incident(
    request: web.Request, status: FleetStatus, link: str, at: str
) -> tuple[Json, str, str]:
    """The incident that holds the link's outage, the link's present name, and the time in UTC."""
    link = _known(request, link, status)
    second = user_second(at, status.owners.config.zone, status.present)
    if (incident := incident_at(status, link, second, _admitting(request, status))) is None:
        raise InputError(
            f"the link {link} has no outage at {quoted(at)}; it may have been corrected or excluded"
        )
    return incident, link, iso(second)


def _asked_for(request: web.Request, status: FleetStatus, start: str | None) -> Found:
    config, query = status.owners.config, request.query
    scope = scope_from(
        query.get("period"), start, query.get("to"), None, config.zone, status.present
    )
    links = {_known(request, link, status) for link in query.getall("link", ()) if link}
    admits = _admitting(request, status)
    return incidents_between(
        status, scope.start, scope.end, admits, links.__contains__ if links else None
    )


def _admitting(request: web.Request, status: FleetStatus) -> Admits | None:
    selection = selection_of(request)
    return status.owners.config.admitting(selection) if selection else None


def _known(request: web.Request, link: str, status: FleetStatus) -> str:
    config, names = status.owners.config, [*status.names, *status.unheard]
    if (customer := customer_of(request)) is not None:
        check_own(link, {n.link for n in names if status.owners.of(n.link).customer == customer})
    return known_link(link, config, names, config.services)
