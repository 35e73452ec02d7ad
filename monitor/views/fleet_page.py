"""The status page: every link, the ones that need attention first."""

from collections import Counter

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.steps import Floats
from monitor.config.model import Config
from monitor.live.states import State
from monitor.live.status import FleetStatus
from monitor.report.scope import Selection
from monitor.views import wording
from monitor.views.fleet_totals import month_totals
from monitor.views.health import Health
from monitor.views.html import filled
from monitor.views.link_rows import link_rows, with_unheard

_LINKS_ON_A_PAGE = 100
_TOTALS_ON_A_PAGE = 50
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
) -> str:
    (states, left), owners = _states_and_budgets(status), status.owners
    if selection:
        admits = owners.config.admitting(selection)
        states = {link: state for link, state in states.items() if admits(link)}
    over = {link for link, share in left.items() if share < 0} & states.keys()
    doubted = {name.link for name, doubts in status.doubts.items() if doubts} & states.keys()
    counts = Counter(states.values())
    counts["over"], counts["doubted"] = len(over), len(doubted)
    sought = search.casefold()
    found = sorted(
        (_URGENCY[state], link not in doubted, left.get(link, _NO_BUDGET), link)
        for link, state in states.items()
        if sought in link.casefold()
    )
    pages = max(1, -(-len(found) // _LINKS_ON_A_PAGE))
    page = min(max(page, 1), pages)
    shown = [each[-1] for each in found[(page - 1) * _LINKS_ON_A_PAGE : page * _LINKS_ON_A_PAGE]]
    rows = link_rows(status, shown)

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
        customers=sorted(owners.config.customers),
        selection=selection,
        totals=month_totals(status, states, over) if owners else [],
        most_totals=_TOTALS_ON_A_PAGE,
        counts=counts,
        troubles=[*_troubles(health), *status.advice[:5]],
        search=search,
        page=page,
        pages=pages,
    )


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
    ]
