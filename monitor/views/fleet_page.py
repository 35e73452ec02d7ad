"""The status page: every link, the ones that need attention first."""

import math
from collections import Counter
from dataclasses import dataclass, field

from monitor.accounting.periods import iso
from monitor.config.model import Config
from monitor.live.states import State
from monitor.live.status import FleetStatus
from monitor.report.figures import Json, numbers
from monitor.views import wording
from monitor.views.health import Health
from monitor.views.html import filled

_LINKS_ON_A_PAGE = 100
_URGENCY = ("down", "silent", "up", "excluded")


@dataclass
class LinkRow:
    name: str
    state: str = "silent"
    since: str | None = None
    month_percent: float | None = None
    year_percent: float | None = None
    coverage_percent: float | None = None
    has_figures: bool = False
    budgets: list[Json] = field(default_factory=list)

    @property
    def tightest(self) -> Json | None:
        return min(self.budgets, key=lambda budget: budget["left"], default=None)

    @property
    def left(self) -> float:
        return float(self.tightest["left"]) if self.tightest else 2.0


def link_rows(status: FleetStatus) -> dict[str, LinkRow]:
    figures, states, rows = status.figures, status.states, {}
    month, year = figures.windows["month"], figures.windows["year"]
    columns = [
        numbers(values)
        for values in (
            100 - month.unavailability_percent,
            100 - year.unavailability_percent,
            month.coverage_percent,
        )
    ]
    for place, name in enumerate(status.names):  # `both` comes last, and stands for its link
        state = State(states.state[place])
        since = states.down_since[place] if state == State.DOWN else states.last_sample[place]
        month_percent, year_percent, coverage = (column[place] for column in columns)
        rows[name.link] = LinkRow(
            name.link,
            "excluded" if status.excluded[place] else state.name.lower(),
            None if state == State.UP else iso(int(since)),
            month_percent,
            year_percent,
            coverage,
            has_figures=True,
        )
    for each in figures.objectives:
        objective = each.group.objective
        budgeted = figures.windows[objective.period].budgeted[each.group.places].tolist()
        amounts = zip(
            each.group.places,
            each.budget.used.tolist(),
            each.budget.allowed.tolist(),
            budgeted,
            strict=True,
        )
        for place, used, allowed, whole in amounts:
            if math.isnan(allowed):
                continue
            in_percent = objective.measure == "unavailable_time" and whole
            rows[status.names[place].link].budgets.append(
                {
                    "name": each.group.name,
                    "direction": status.names[place].direction,
                    "period": objective.period,
                    "used": used,
                    "allowed": allowed,
                    "unit": "s" if objective.unit == "seconds" else objective.unit,
                    "left": wording.share_left(used, allowed),
                    "achieved": 100 - 100 * used / whole if in_percent else None,
                    "target": 100 - (objective.percent or 0),
                }
            )
    for name, excluded in zip(status.unheard, status.excluded[len(status.names) :], strict=True):
        row = rows.setdefault(name.link, LinkRow(name.link))
        row.state = "excluded" if excluded else "down" if row.state == "down" else "silent"
    return rows


def fleet_page(status: FleetStatus, health: Health, config: Config, search: str, page: int) -> str:
    rows = list(link_rows(status).values())
    counts = Counter(row.state for row in rows)
    counts["over"] = sum(row.left < 0 for row in rows)
    found = [row for row in rows if search.casefold() in row.name.casefold()]
    found.sort(key=lambda row: (min(_URGENCY.index(row.state), 2), row.left, row.name))
    pages = max(1, -(-len(found) // _LINKS_ON_A_PAGE))
    page = min(max(page, 1), pages)
    return filled(
        "fleet.html",
        title=config.title,
        zone=config.zone,
        now=iso(status.present),
        rows=found[(page - 1) * _LINKS_ON_A_PAGE : page * _LINKS_ON_A_PAGE],
        total=len(rows),
        counts=counts,
        troubles=[*_troubles(health), *status.advice[:5]],
        search=search,
        page=page,
        pages=pages,
    )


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
