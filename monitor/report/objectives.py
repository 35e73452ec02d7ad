"""The report's entries for objectives: one for each period."""

import math

from monitor.accounting.steps import ints
from monitor.accounting.totals.objectives import objective_status
from monitor.report.figures import Json
from monitor.report.link import LinkReport


def objective_rows(link: LinkReport) -> dict[int, list[Json]]:
    numbers, in_scope = ints(list(link.link_set.names)), set(link.streams)
    found: dict[int, dict[str, list[Json]]] = {}
    for title, objective, coverage_percent, places in link.link_set.objective_groups():
        streams = [n for n in numbers[places].tolist() if n in in_scope]
        if objective.i_over_n_above_db is not None:
            streams = [n for n in streams if "i_over_n_db" in link.history.fields.get(n, ())]
        if not streams:
            continue
        listed = link.listing(objective.period, streams)
        # A report on March must show the year's budget as it stood at the end of March.
        totals = link.totals(listed, from_their_start=True)
        budget = objective.budget(totals)
        verdicts = objective_status(budget, totals, coverage_percent).tolist()
        columns = (
            listed.stream.tolist(),
            listed.labels,
            budget.allowed.tolist(),
            budget.used.tolist(),
            verdicts,
        )
        percent, unit, measure = objective.percent, objective.unit, objective.measure
        for stream, label, allowed, used, verdict in zip(*columns, strict=True):
            if not math.isnan(allowed):
                found.setdefault(stream, {}).setdefault(title, []).append(
                    {
                        "name": title,
                        "period": label,
                        "limit_percent": percent,
                        "allowed_seconds": None,
                        "used_seconds": None,
                        f"allowed_{unit}": allowed,
                        f"used_{unit}": used,
                        "status": verdict,
                        "measure": measure,
                        "causes": [] if measure == "interference_time" else list(objective.causes),
                        "i_over_n_above_db": objective.i_over_n_above_db,
                        "clause": objective.clause,
                    }
                )
    return {
        stream: [
            row for title in link.link_set.settings[stream].objectives for row in own.get(title, ())
        ]
        for stream, own in found.items()
    }
