"""Unavailability against margin."""

from functools import partial

from monitor.accounting.periods import Period, periods
from monitor.accounting.seconds.levels import depth_db
from monitor.accounting.seconds.runs import thinned
from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import END_OF_TIME, Ints, Steps, ints, key
from monitor.accounting.timeline.coverage import cover
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.what_if import WhatIf
from monitor.report.figures import Json, rows
from monitor.report.fixed_link import fixed_link_section
from monitor.report.link import LinkReport


def margin_sections(link: LinkReport, stream: int, settings: LinkSettings) -> Json:
    history, (start, end) = link.history, link.span(stream)
    runs = history.runs_of(stream)
    if not depth_db(ints(runs["code"])).any():
        return {"fixed_link": fixed_link_section(link, stream, settings, None)}
    margin_db = history.schedule.rules_at(stream, end - 1).margin_db
    own = Steps.ranges(key([stream]), key([stream], END_OF_TIME))
    covered = cover(thinned(runs, history.schedule), history.schedule, history.watch)
    what_if = WhatIf(covered, link.index.timeline.kinds.within(own), margin_db or 0)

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
    for title, objective in link.link_set.objectives(stream, settings).items():
        if objective.measure == "unavailable_time" and set(objective.causes) == {
            "propagation",
            "unattributed",
        }:
            listed = periods(objective.period, start, end, link.reporting.zone)
            needs.append(
                {"name": title}
                | _need(
                    link, stream, objective, listed, unavailable(listed, True), what_if, margin_db
                )
            )
    marks = runs["code"] & (Mark.UNLOCKED | Mark.FADED | Mark.ATTENUATION_MEASURED)
    by_esn0 = history.schedule.rules_at(stream, end - 1).clear_sky_level_dbm is None
    return {
        "what_if": {
            "margin_db": margin_db,
            "curve": rows(curve),
            "objectives": needs,
            "uses_esn0_without_lock": by_esn0 and bool((marks == Mark.UNLOCKED | Mark.FADED).any()),
        },
        "fixed_link": fixed_link_section(
            link,
            stream,
            settings,
            (what_if.margins_db, partial(unavailable, from_their_start=True)),
        ),
    }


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
