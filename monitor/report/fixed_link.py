"""What measured interference cost a terrestrial link (F.758)."""

import math
from collections.abc import Callable

import numpy as np

from monitor.accounting.periods import Period, periods
from monitor.accounting.seconds.levels import above_every_interference_level
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import Floats, Ints, Table, ints
from monitor.accounting.totals.what_if import WIDEST_MARGIN_DB
from monitor.itu.fixed_link import SHARES_PERCENT
from monitor.itu.satellite_interference import margin_loss_db, noise_percent
from monitor.report.figures import Json
from monitor.report.link import LinkReport

Curve = tuple[Floats, Callable[[list[Period]], Ints]]
"""Margins, and a way to get each period's unavailable seconds with them."""


def fixed_link_section(
    link: LinkReport, stream: int, settings: LinkSettings, curve: Curve | None
) -> Json | None:
    """`curve` is None if the link never faded."""
    yearly, (start, end) = settings.objectives["propagation-year"], link.span(stream)
    if not settings.fixed_link_sharing or yearly.percent is None:
        return None
    runs, years = link.history.runs_of(stream), periods("year", start, end, link.reporting.zone)
    margin_db = link.history.schedule.rules_at(stream, end - 1).margin_db
    share_percent = SHARES_PERCENT[settings.fixed_link_sharing]
    allowances = yearly.budget(link.totals(stream, years, True)).allowed * share_percent / 100
    listed = []
    for year, low, high, allowed in zip(
        years, *link.bounds(stream, years, True), allowances.tolist(), strict=True
    ):
        inside = runs[(runs["first"] >= low) & (runs["first"] < high)]
        if (mean_db := _mean_db(inside)) is None:
            continue
        loss_db, cost = _loss_in_fades_db(inside), None
        if loss_db is None:
            loss_db = margin_loss_db(noise_percent(mean_db))
        if curve and margin_db and curve[0][0] <= margin_db <= WIDEST_MARGIN_DB - loss_db:
            # Without the interference, the margin would have been larger by what it takes.
            used = curve[1]([year])[:, 0]
            with_it, without = np.interp([margin_db, margin_db + loss_db], curve[0], used)
            cost = round(float(with_it - without), 1)
        listed.append(
            {
                "period": year.label,
                "mean_i_over_n_db": mean_db,
                "mean_without_bursts_db": _mean_db(
                    inside[~above_every_interference_level(ints(inside["code"]))]
                ),
                "margin_loss_db": loss_db,
                "cost_seconds": cost,
                "allowed_seconds": allowed,
                "exceeded": None if cost is None else cost > allowed,
            }
        )
    return {"allowance_percent": share_percent, "years": listed} if listed else None


def _loss_in_fades_db(runs: Table) -> float | None:
    """Interference costs time only while the margin is used up."""
    codes = runs["code"]
    faded = runs[
        (codes & SEVERE != 0) & (codes & Mark.FADED != 0) & (runs["interference_readings"] > 0)
    ]
    if not len(faded):
        return None
    readings = faded["interference_readings"]
    losses_db = 10 * np.log10(1 + faded["interference_sum"] / 1e6 / readings)
    return float(np.average(losses_db, weights=readings))


def _mean_db(runs: Table) -> float | None:
    readings = int(runs["interference_readings"].sum())
    millionths = max(float(runs["interference_sum"].sum(dtype=float)), 1)
    return 10 * math.log10(millionths / 1e6 / readings) if readings else None
