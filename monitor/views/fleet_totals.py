"""This month's totals by customer and by tag, for the status page."""

from collections.abc import Collection, Mapping

import numpy as np

from monitor.live.status import FleetStatus
from monitor.report.figures import Json
from monitor.report.groups import SUMMED, Group, groups_of, total_row


def month_totals(
    status: FleetStatus, states: Mapping[str, str], over: Collection[str]
) -> list[Json]:
    """Of the links and services in `states`. `over` has those that are over a budget."""
    month = status.figures.windows["month"]
    columns = month.available, month.unavailable, month.no_data, month.outages.sum(axis=-1)
    figures = np.column_stack(columns)
    # `both` comes last, and stands for its link.
    places = {name.link: place for place, name in enumerate(status.names)}
    groups: dict[Group, list[str]] = {}
    for link in states:
        for group in groups_of(*status.owners.of(link)):
            groups.setdefault(group, []).append(link)
    rows = []
    for group, links in sorted(groups.items()):
        sums = figures[[places[link] for link in links if link in places]].sum(axis=0).tolist()
        counts = {
            "count": len(links),
            "down": sum(states[link] == "down" for link in links),
            "exceeded": sum(link in over for link in links),
        }
        rows.append(total_row(group, counts | dict(zip(SUMMED, sums, strict=True))))
    return rows
