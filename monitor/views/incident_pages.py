"""The list of incidents, and an incident's page."""

from monitor.accounting.periods import from_iso, iso
from monitor.live.incidents import Found
from monitor.live.status import FleetStatus
from monitor.report.figures import Json
from monitor.report.scope import Selection
from monitor.views.html import filled
from monitor.views.menus import menus
from monitor.views.paging import paged

_INCIDENTS_ON_A_PAGE = 50
_OUTAGES_ON_A_PAGE = 50
_AROUND_S = 120


def incidents_page(
    status: FleetStatus,
    found: Found,
    selection: Selection,
    asked: dict[str, str],
    page: int,
    customer: str | None,
) -> str:
    """`asked` has the range and the link, as they were typed."""
    shown = paged(len(found), page, _INCIDENTS_ON_A_PAGE)
    return filled(
        "incidents.html",
        **_common(status, customer),
        incidents=found.newest(_INCIDENTS_ON_A_PAGE, shown.rows.start),
        total=len(found),
        menus=menus(status.owners, selection, customer),
        selection=selection,
        asked=asked,
        page=shown,
    )


def incident_page(
    status: FleetStatus, incident: Json, link: str, at: str, page: int, customer: str | None
) -> str:
    """`link` and `at` are those of one of its outages."""
    shown = paged(len(incident["outages"]), page, _OUTAGES_ON_A_PAGE)
    start, end = from_iso(incident["start"]), from_iso(incident["end"])
    around_s = max(_AROUND_S, (end - start) // 5)
    return filled(
        "incident.html",
        **_common(status, customer),
        incident=incident,
        outages=incident["outages"][shown.rows],
        link=link,
        at=at,
        plotted=(iso(max(start - around_s, 0)), None if incident["open"] else iso(end + around_s)),
        page=shown,
    )


def _common(status: FleetStatus, customer: str | None) -> Json:
    config = status.owners.config
    return {
        "title": config.title,
        "zone": config.zone,
        "now": iso(status.present),
        "operator": customer is None,
    }
