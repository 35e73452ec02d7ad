"""The status page: every link, the ones that need attention first."""

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, Floats
from monitor.config.model import Config
from monitor.errors import InputError, quoted, suggestion
from monitor.live.incidents import Admits, Found, incidents_between
from monitor.live.states import State
from monitor.live.status import FleetStatus
from monitor.report.scope import Selection
from monitor.views import wording
from monitor.views.fleet_totals import month_totals
from monitor.views.health import Health
from monitor.views.html import filled
from monitor.views.link_rows import link_rows, with_unheard
from monitor.views.menus import menus
from monitor.views.paging import paged
from monitor.views.strips import strips

_LINKS_ON_A_PAGE = 100
_TOTALS_ON_A_PAGE = 50
_LARGEST_INCIDENTS, _OPEN_INCIDENTS = 4, 2
_STATES = {
    "down": "down",
    "silent": "silent",
    "up": "up",
    "excluded": "excluded",
    "doubted": "in doubt",
    "over": "over budget",
}
_EVERY_LINK = Selection()
_URGENCY = {"down": 0, "silent": 1, "up": 2, "excluded": 2}
_NO_BUDGET = 2.0  # sorts after any share that can be left


def fleet_page(
    status: FleetStatus,
    health: Health,
    config: Config,
    search: str,
    page: int,
    selection: Selection = _EVERY_LINK,
    state: str = "",
    customer: str | None = None,
) -> str:
    """For a `customer`, the selection must be of its links. It is told nothing of the daemon."""
    if state and state not in _STATES:
        raise InputError(f"there is no state {quoted(state)}; {suggestion(state, _STATES)}")
    (states, left), owners = _states_and_budgets(status), status.owners
    admits = owners.config.admitting(selection) if selection else None
    if admits:
        states = {link: each for link, each in states.items() if admits(link)}
    having: dict[str, set[str]] = {name: set() for name in _STATES}
    for link, each in states.items():
        having[each].add(link)
    having["over"] = {link for link, share in left.items() if share < 0} & states.keys()
    having["doubted"] = {name.link for name, own in status.doubts.items() if own} & states.keys()
    sought = search.casefold()
    found = sorted(
        (_URGENCY[states[link]], link not in having["doubted"], left.get(link, _NO_BUDGET), link)
        for link in (having[state] if state else states)
        if sought in link.casefold()
    )
    on_page = paged(len(found), page, _LINKS_ON_A_PAGE)
    shown = [each[-1] for each in found[on_page.rows]]
    rows = link_rows(status, shown)
    chosen = {each[-1] for each in found}.__contains__ if state or search else None
    span, recent = _recent(status, admits, chosen)

    def min_coverage(link: str, direction: str) -> float:
        return owners.config.links.settings(StreamName(link, direction)).min_coverage_percent

    return filled(
        "fleet.html",
        title=config.title,
        zone=config.zone,
        now=iso(status.present),
        rows=[rows[link] for link in shown],
        min_coverage=min_coverage,
        total=len(states),
        service_count=len(states.keys() & owners.config.services),
        owners=owners,
        operator=customer is None,
        menus=menus(owners, selection, customer),
        chosen={
            "q": search,
            "customer": () if customer else selection.customers,
            "tag": selection.tags,
        },
        selection=selection,
        state=state,
        states=_STATES,
        strips=strips(status, shown),
        incidents=recent.main(_LARGEST_INCIDENTS, _OPEN_INCIDENTS),
        incident_count=len(recent),
        recent_span=span,
        totals=month_totals(status, states, having["over"]) if owners else [],
        most_totals=_TOTALS_ON_A_PAGE,
        counts={name: len(links) for name, links in having.items()},
        troubles=[] if customer else [*_troubles(health), *status.advice[:5]],
        search=search,
        page=on_page,
    )


def _recent(status: FleetStatus, admits: Admits | None, links: Admits | None) -> tuple[str, Found]:
    """The last day's incidents, or after a quiet day the week's."""
    now = status.present
    if found := incidents_between(status, now - DAY_S, now + 1, admits, links):
        return "24 hours", found
    return "7 days", incidents_between(status, now - 7 * DAY_S, now + 1, admits, links)


def _states_and_budgets(status: FleetStatus) -> tuple[dict[str, str], dict[str, float]]:
    """All that sorting needs: each link's state, and the share left of its tightest budget."""
    links = [name.link for name in status.names]
    words = [*(state.name.lower() for state in State), "excluded"]
    codes = np.where(status.excluded[: len(links)], len(State), status.states.state)
    # `both` comes last, and stands for its link.
    states = {link: words[code] for link, code in zip(links, codes.tolist(), strict=True)}
    for name, excluded in zip(status.unheard, status.excluded[len(links) :], strict=True):
        states[name.link] = with_unheard(states.get(name.link, "silent"), excluded)
    left: dict[str, float] = {}
    for link, share in zip(links, _least_left(status).tolist(), strict=True):
        if share < left.get(link, _NO_BUDGET):
            left[link] = share
    return states, left


def _least_left(status: FleetStatus) -> Floats:
    left = np.full(len(status.names), _NO_BUDGET)
    for each in status.figures.objectives:
        places = each.group.places
        shares = wording.share_left(each.budget.used, each.budget.allowed)
        left[places] = np.fmin(left[places], shares)
    return left


def _troubles(health: Health) -> list[str]:
    down = [
        f"The source {label} is down: {each.detail or 'connecting'}"
        for label, each in health.sources.items()
        if not each.up
    ]
    return [
        *["The store is failing; see the daemon's log."] * bool(health.failing),
        *["The last change of settings was refused; the old ones still run."]
        * (not health.reloaded),
        *down[:5],
        *[f"{len(down) - 5} more sources are down."] * (len(down) > 5),
        *health.notification_troubles(),
    ]
