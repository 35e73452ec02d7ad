"""Unavailability against margin, and what measured interference cost a fixed link (F.758)."""

import math

import numpy as np

from monitor.accounting.coverage import cover
from monitor.accounting.levels import depth_db
from monitor.accounting.objectives import Objective
from monitor.accounting.periods import Period, periods
from monitor.accounting.runs import thinned
from monitor.accounting.steps import END_OF_TIME, Ints, Steps, ints, key
from monitor.accounting.terms import LinkSettings
from monitor.accounting.what_if import WhatIf
from monitor.itu.fixed_link import SHARES_PERCENT
from monitor.itu.satellite_interference import margin_loss_db
from monitor.report.figures import Json, rows
from monitor.report.link import LinkReport


def margin_sections(link: LinkReport, stream: int, settings: LinkSettings) -> Json:
    record, (start, end) = link.record, link.span(stream)
    runs = record.runs_of(stream)
    if not depth_db(ints(runs["code"])).any():
        return {}
    margin_db = record.rulebook.rules_at(stream, end - 1).margin_db
    own = Steps.ranges(key([stream]), key([stream], END_OF_TIME))
    covered = cover(thinned(runs, record.rulebook), record.rulebook, record.watch)
    what_if = WhatIf(covered, link.tally.account.timeline.within(own), margin_db or 0)

    def unavailable(listed: list[Period], from_their_start: bool) -> Ints:
        low, high = (bound - key(stream) for bound in link.bounds(stream, listed, from_their_start))
        return what_if.unavailable_seconds(low, high)

    whole = [Period("", start, end)]
    seconds, observed = (
        unavailable(whole, False)[:, 0],
        max(int(link.totals(stream, whole).observed[0]), 1),
    )
    curve = {
        "margin_db": what_if.margins_db.tolist(),
        "unavailable_seconds": seconds.tolist(),
        "unavailability_percent": (100 * seconds / observed).tolist(),
    }
    needs = []
    for title, objective in link.roster.objectives(stream, settings).items():
        if objective.measure == "unavailable_time" and set(objective.causes) == {
            "propagation",
            "unattributed",
        }:
            listed = periods(objective.period, start, end, link.terms.zone)
            needs.append(
                {"name": title}
                | _need(
                    link, stream, objective, listed, unavailable(listed, True), what_if, margin_db
                )
            )
    sections = {"what_if": {"margin_db": margin_db, "curve": rows(curve), "objectives": needs}}

    yearly = settings.objectives["propagation-year"]
    if settings.fixed_link_sharing and margin_db and yearly.percent is not None:
        years = periods("year", start, end, link.terms.zone)
        share = SHARES_PERCENT[settings.fixed_link_sharing] / 100
        allowances = yearly.budget(link.totals(stream, years, True)).allowed * share
        costs = _interference_costs(
            link, stream, years, unavailable(years, True), what_if, margin_db
        )
        listing = [
            cost | {"allowed_seconds": allowed, "exceeded": cost["cost_seconds"] > allowed}
            for cost, allowed in zip(costs, allowances.tolist(), strict=True)
            if cost
        ]
        sections["fixed_link"] = (
            {"allowance_percent": 100 * share, "years": listing} if listing else {}
        )
    return sections


def _need(
    link: LinkReport,
    stream: int,
    objective: Objective,
    listed: list[Period],
    used: Ints,
    what_if: WhatIf,
    margin_db: float | None,
) -> Json:
    """The least margin with which no period would have exceeded the objective."""
    budget = objective.budget(link.totals(stream, listed, True))
    exceeded = bool(budget.exceeded.any())
    enough = (used <= budget.allowed).all(axis=1)
    if exceeded and margin_db:
        enough &= what_if.margins_db > margin_db
    needed_db = float(what_if.margins_db[enough.argmax()]) if enough.any() else None
    more_db = round(needed_db - margin_db, 6) if needed_db and margin_db else None
    return {"exceeded": exceeded, "margin_needed_db": needed_db, "more_db": more_db}


def _interference_costs(
    link: LinkReport,
    stream: int,
    years: list[Period],
    used: Ints,
    what_if: WhatIf,
    margin_db: float,
) -> list[Json]:
    """Without the interference, the margin would have been larger by what its mean level takes."""
    runs, costs = link.record.runs_of(stream), []
    low, high = link.bounds(stream, years, True)
    for place, year in enumerate(years):
        inside = runs[(runs["first"] >= low[place]) & (runs["first"] < high[place])]
        readings = int(inside["interference_readings"].sum())
        mean = max(float(inside["interference_sum"].sum(dtype=float)), 1) / 1e6 / max(readings, 1)
        loss_db = margin_loss_db(100 * mean)
        with_it, without = np.interp(
            [margin_db, margin_db + loss_db], what_if.margins_db, used[:, place]
        )
        cost = {
            "period": year.label,
            "mean_i_over_n_db": 10 * math.log10(mean),
            "margin_loss_db": loss_db,
            "cost_seconds": round(float(with_it - without), 1),
        }
        costs.append(cost if readings else {})
    return costs
