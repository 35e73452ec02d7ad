"""What measured interference cost a terrestrial link (F.758)."""

import math
from collections.abc import Callable

import numpy as np

from monitor.accounting.seconds.bins import amount
from monitor.accounting.seconds.levels import WIDEST_MARGIN_DB
from monitor.accounting.steps import Floats, Ints, Table
from monitor.itu.fixed_link import SHARES_PERCENT
from monitor.itu.satellite_interference import margin_loss_db, noise_percent
from monitor.report.figures import Json
from monitor.report.link import LinkReport

Curve = tuple[Floats, Callable[[Ints, Ints], Ints]]
"""Margins, and a way to get the unavailable seconds with them between keys."""


def fixed_link_section(link: LinkReport, stream: int, curve: Curve | None) -> Json | None:
    """`curve` is None if the link never faded."""
    settings = link.link_set.settings[stream]
    yearly = settings.objectives["propagation-year"]
    if not settings.fixed_link_sharing or yearly.percent is None:
        return None
    bins, years = link.bins_of(stream), link.listing("year", [stream])
    margin_db = link.last_rules(stream).margin_db
    share_percent = SHARES_PERCENT[settings.fixed_link_sharing]
    so_far = link.totals(years, link.counted_until(yearly, years))
    allowances = yearly.budget(so_far).allowed * share_percent / 100
    listed = []
    for year, low, high, allowed in zip(
        years.labels, *link.bounds(years, True), allowances.tolist(), strict=True
    ):
        inside = bins.compress((bins["start"] >= low) & (bins["start"] < high))
        if (mean_db := _mean_db(inside, "interference")) is None:
            continue
        # Interference costs time only while the margin is used up.
        loss_db, cost = _mean(inside, "loss"), None
        if loss_db is None:
            loss_db = margin_loss_db(noise_percent(mean_db))
        if curve and margin_db and curve[0][0] <= margin_db <= WIDEST_MARGIN_DB - loss_db:
            # Without the interference, the margin would have been larger by what it takes.
            used = curve[1](low[None], high[None])[:, 0]
            with_it, without = np.interp([margin_db, margin_db + loss_db], curve[0], used)
            cost = round(float(with_it - without), 1)
        listed.append(
            {
                "period": year,
                "mean_i_over_n_db": mean_db,
                "mean_without_bursts_db": _mean_db(inside, "calm"),
                "margin_loss_db": loss_db,
                "cost_seconds": cost,
                "allowed_seconds": allowed,
                "exceeded": None if cost is None else cost > allowed,
            }
        )
    return {"allowance_percent": share_percent, "years": listed} if listed else None


def _mean(bins: Table, name: str) -> float | None:
    readings, millionths = (
        float(amount(bins, f"{name}_{part}").sum()) for part in ("readings", "sum")
    )
    return max(millionths, 1) / 1e6 / readings if readings else None


def _mean_db(bins: Table, name: str) -> float | None:
    return None if (mean := _mean(bins, name)) is None else 10 * math.log10(mean)
