"""The report's entries for objectives: one for each of their own periods."""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, Ints, ints, key, second_of
from monitor.accounting.totals.credits import Served, credit
from monitor.accounting.totals.link_set import ObjectiveGroup
from monitor.accounting.totals.objectives import Budget, Objective
from monitor.accounting.totals.standing import Spans, Standing, standing, worst_windows
from monitor.accounting.totals.tally import Tally, tallies
from monitor.report.figures import Json, numbers
from monitor.report.link import LinkReport
from monitor.report.listing import Listing

TERMS = (
    "start_day",
    "start_month",
    "rolling_days",
    "mean_months",
    "since",
    "until",
    "min_outage_s",
    "excluded_time",
    "required",
)
"""An entry has those that are set."""
_USUAL = Objective(enabled=False)
_iso = lru_cache(maxsize=4096)(iso)  # many streams have the same periods


def objective_rows(link: LinkReport) -> dict[int, list[Json]]:
    """By stream, in the order of the settings."""
    everyone, in_scope = ints(list(link.link_set.names)), set(link.streams)
    groups = link.link_set.objective_groups()
    found: dict[int, dict[str, list[Json]]] = {}
    for group, tally in zip(groups, tallies(link.link_set, groups), strict=True):
        streams = [n for n in everyone[group.places].tolist() if n in in_scope]
        if group.objective.i_over_n_above_db is not None:
            streams = [n for n in streams if "i_over_n_db" in link.history.fields.get(n, ())]
        if not streams or not (listed := link.own_periods(group.objective, streams)).labels:
            continue
        if tally is None:
            # A report on March must show the year's budget as it stood at the end of March.
            until = link.counted_until(group.objective, listed)
            budget = group.objective.budget(link.totals(listed, until))
            rows = _rows(group, listed.labels, listed.start, listed.end, budget)
        else:
            rows = _rows_by_terms(link, group, tally, listed)
        for stream, row in zip(listed.stream.tolist(), rows, strict=True):
            if not math.isnan(row[f"allowed_{group.objective.unit}"]):
                found.setdefault(stream, {}).setdefault(group.name, []).append(row)
    return {
        stream: [
            row for title in link.link_set.settings[stream].objectives for row in own.get(title, ())
        ]
        for stream, own in found.items()
    }


def _rows(
    group: ObjectiveGroup, labels: list[str], start: Ints, end: Ints, budget: Budget
) -> list[Json]:
    objective = group.objective
    percent, unit, measure = objective.percent, objective.unit, objective.measure
    terms = {n: getattr(objective, n) for n in TERMS if getattr(objective, n) != getattr(_USUAL, n)}
    terms |= {name: str(terms[name]) for name in ("since", "until") if name in terms}
    if objective.required is not None:
        terms["required"] = len(objective.required)
    columns = (
        labels,
        second_of(start).tolist(),
        second_of(end).tolist(),
        budget.allowed.tolist(),
        budget.used.tolist(),
        budget.status(group.min_coverage_percent).tolist(),
        numbers(budget.achieved_percent),
        numbers(budget.coverage_percent),
        budget.complete.tolist(),
    )
    return [
        {
            "name": group.name,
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
            "period_kind": objective.period,
            "start": _iso(low),
            "end": _iso(high),
            "achieved_percent": achieved,
            "coverage_percent": coverage,
            "complete": complete,
            **terms,
        }
        for label, low, high, allowed, used, verdict, achieved, coverage, complete in zip(
            *columns, strict=True
        )
    ]


def _rows_by_terms(
    link: LinkReport, group: ObjectiveGroup, tally: Tally, listed: Listing
) -> list[Json]:
    objective, start, end = group.objective, listed.start, listed.end
    spans = Spans.around(objective, listed.stream, second_of(start), link.reporting.zone)
    until = link.counted_until(objective, listed)
    if objective.rolling_days:
        first, last = key(listed.stream, ints([link.whole_spans[n] for n in listed.stream]).T)
        bounds = np.maximum(start, first) + 1, np.minimum(until, last)
        found, end = worst_windows(objective, tally, link.index, spans, *bounds)
        start = np.maximum(end - objective.rolling_days * DAY_S, spans.since)
        start = np.maximum(start, key(listed.stream))
    else:
        found = standing(objective, tally, [link.index], spans, until)
    rows = _rows(group, listed.labels, start, end, found.budget)
    if not objective.follows_calendar:
        for row, stream, is_cut in zip(rows, listed.stream, until < listed.end, strict=True):
            if is_cut and link.whole_spans[stream][1] > link.scope.end:
                row["counted_until"] = _iso(link.scope.end)
    if objective.mean_months:
        for row, months in zip(rows, found.counts.sum(axis=1).tolist(), strict=True):
            row["months_in_mean"] = months
    if objective.fee is not None:
        for row, more in zip(rows, _credits(link, group, tally, spans, found, until), strict=True):
            row |= more
    return rows


def _credits(
    link: LinkReport,
    group: ObjectiveGroup,
    tally: Tally,
    spans: Spans,
    found: Standing,
    until: Ints,
) -> Iterator[Json]:
    objective, budget = group.objective, found.budget
    columns = np.stack([found.lost_s, found.whole_s, spans.days, spans.uncut_days], -1)
    for row, counts in enumerate(found.counts):
        served = [Served(*each) for each in columns[row].tolist()]
        judged = [each for each, counted in zip(served, counts, strict=True) if counted]
        interruptions = (
            tally.interruptions(link.index, spans.start[row, -1], until[row])
            if objective.credit_pro_rata_s
            else []
        )
        owed = credit(objective, served[-1], judged, interruptions, link.reporting.zone)
        if not budget.complete[row] or budget.coverage_percent[row] < group.min_coverage_percent:
            owed.working.append("Not all of the time was observed, so this is not final.")
        yield {
            "fee": objective.fee,
            "currency": objective.currency,
            "credit": float(owed.amount),
            "credit_working": owed.working,
        }
