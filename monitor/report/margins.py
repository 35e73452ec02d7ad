"""Unavailability against margin."""

from functools import partial

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.steps import Floats, Ints, Steps, stream_of
from monitor.accounting.timeline.coverage import cover
from monitor.accounting.totals.objectives import Budget
from monitor.accounting.totals.tally import tallies
from monitor.accounting.totals.what_if import WhatIf
from monitor.report.figures import Json, rows
from monitor.report.fixed_link import fixed_link_section
from monitor.report.link import LinkReport


def margin_sections(link: LinkReport, entries: dict[int, Json]) -> dict[int, Json]:
    """By stream: `what_if` for those that have faded, and `fixed_link` for those that share a band."""
    history, statistics = link.history, link.statistics
    faded = set(stream_of(statistics.bins["start"][statistics.bins["deepest"] > 0]).tolist())
    sections = {
        n: {"fixed_link": fixed_link_section(link, n, None)}
        for n in link.directions
        if n not in faded
    }
    if not (streams := [n for n in link.directions if n in faded]):
        return sections
    what_if = WhatIf(statistics, link.index.timeline.kinds, _severe_silences(history))
    marks = history.runs["code"] & np.uint32(Mark.UNLOCKED | Mark.FADED | Mark.ATTENUATION_MEASURED)
    unlocked = set(stream_of(history.runs["first"][marks == Mark.UNLOCKED | Mark.FADED]).tolist())
    whole, needs = link.listing(None, streams), _budgets(link, faded)

    for stream, low, high in zip(streams, *link.bounds(whole), strict=True):
        rules, total = link.last_rules(stream), entries[stream]["total"]
        margins_db = what_if.margins_db(stream, rules.margin_db or 0)
        unavailable = partial(what_if.unavailable_seconds, margins_db)
        seconds = unavailable(low[None], high[None])[:, 0]
        observed = max(total["available_seconds"] + total["unavailable_seconds"], 1)
        curve = {
            "margin_db": margins_db.tolist(),
            "unavailable_seconds": seconds.tolist(),
            "unavailability_percent": (100 * seconds / observed).tolist(),
        }
        section = {
            "margin_db": rules.margin_db,
            "curve": rows(curve),
            "objectives": [
                {"name": title} | _need(budget, unavailable(*bounds), margins_db, rules.margin_db)
                for title in link.link_set.settings[stream].objectives
                if (stream, title) in needs
                for budget, bounds in [needs[stream, title]]
            ],
            "uses_esn0_without_lock": rules.clear_sky_level_dbm is None and stream in unlocked,
        }
        sections[stream] = {
            "what_if": section,
            "fixed_link": fixed_link_section(link, stream, (margins_db, unavailable)),
        }
    return sections


def _severe_silences(history: History) -> Steps:
    if not any(rules.missing == "unavailable" for rules in history.schedule.rules):
        return Steps.of()
    covered = cover(history.runs, history.schedule, history.watch)
    return covered.recoded(covered.values & Mark.MISSING)


def _budgets(
    link: LinkReport, streams: set[int]
) -> dict[tuple[int, str], tuple[Budget, tuple[Ints, Ints]]]:
    """Of each stream's objectives on the weather, with the bounds of their periods."""
    numbers, found = list(link.link_set.names), {}
    streams = streams & set(link.directions)
    groups = [each for each in link.link_set.objective_groups() if each.objective.asks_for_margin]
    for group, tally in zip(groups, tallies(link.link_set, groups), strict=True):
        objective, chosen = group.objective, [numbers[n] for n in group.places]
        listed = link.own_periods(objective, [n for n in chosen if n in streams])
        low, high = link.bounds(listed, True)
        budget = objective.budget(
            tally.totals([link.index], listed.start, listed.end, high)
            if tally
            else link.totals(listed, high)
        )
        for stream, own in listed.by_stream(range(len(low))).items():
            part = slice(own[0], own[-1] + 1)
            found[stream, group.name] = budget[part], (low[part], high[part])
    return found


def _need(budget: Budget, used: Ints, margins_db: Floats, margin_db: float | None) -> Json:
    """The least margin with which no period would have exceeded the objective."""
    exceeded = bool(budget.exceeded.any())
    enough = (used <= budget.allowed).all(axis=1)
    if exceeded and margin_db:
        enough &= margins_db > margin_db
    needed_db = float(margins_db[enough.argmax()]) if enough.any() else None
    more_db = round(needed_db - margin_db, 6) if needed_db and margin_db else None
    return {"exceeded": exceeded, "margin_needed_db": needed_db, "more_db": more_db}
