"""The report's entries for streams: one for each direction, and one for both."""

import math
from functools import lru_cache
from itertools import chain
from statistics import fmean

import msgspec
import numpy as np

from monitor.accounting.periods import WORST_MONTH_AMONG, iso
from monitor.accounting.rules import Rules
from monitor.accounting.seconds.bins import TELLS_ERRORS
from monitor.accounting.seconds.intervals import stated_interval
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.steps import END_OF_TIME, Ints, ints, key, lasts, second_of, stream_of
from monitor.accounting.timeline.coverage import hold_ends
from monitor.accounting.timeline.doubts import doubts_in_runs
from monitor.accounting.timeline.link_doubts import (
    doubts_in_notices,
    low_clear_sky,
    only_outages_judged,
)
from monitor.report.corrections import Corrections
from monitor.report.figures import Json, figure_rows
from monitor.report.link import LinkReport
from monitor.report.listing import Listing
from monitor.report.objectives import objective_rows
from monitor.report.outages import outage_rows


def stream_entries(link: LinkReport) -> dict[int, Json]:
    """By stream, in the order of their names."""
    streams, link_set = link.streams, link.link_set
    if not streams:
        return {}
    totals, months, years = (
        period_figures(link, link.listing(unit, streams)) for unit in (None, "month", "year")
    )
    further = (
        {"windows": period_figures(link, link.trailing_windows(streams))}
        if link.has_trailing_windows
        else {}
    )
    objectives, outages, doubts, used = (
        objective_rows(link),
        outage_rows(link),
        _doubts(link),
        _settings_used(link),
    )
    entries, corrections = {}, Corrections(link_set.entries, link.scope)
    binned = {
        each.stream
        for each in link.history.watch.notices
        if each.kind == "binned" and each.start < link.scope.end and each.end > link.scope.start
    }
    for stream in streams:
        name, (start, end) = link_set.names[stream], link.span(stream)
        directions = link_set.directions_of(stream)
        interval_s = max(
            (epoch["interval_s"] for n in directions for epoch in used.get(n, ())), default=1
        )
        entries[stream] = {
            "link": name.link,
            "direction": name.direction,
            "interval_s": interval_s,
            "estimate": interval_s > 1 or not binned.isdisjoint(directions),
            "binned": not binned.isdisjoint(directions),
            "min_coverage_percent": link_set.settings[stream].min_coverage_percent,
            "unheard_directions": link_set.unheard.get(stream, []),
            "start": iso(start),
            "end": iso(end),
            "total": totals[stream][0],
            "months": months[stream],
            "years": years[stream],
            "worst_month": _worst(months[stream][-WORST_MONTH_AMONG:]),
            "mean_worst_month_percent": _mean_of_yearly_worst(months[stream], years[stream]),
            "objectives": objectives.get(stream, []),
            "outages": outages.get(stream, []),
            "doubts": doubts.get(stream, []),
            "exclusions": _exclusions(link, name.link, start, end),
            **corrections.of(name, stream == link_set.streams_of[name.link][-1]),
            "settings": used.get(stream, []),
            **{title: rows[stream] for title, rows in further.items()},
        }
    return entries


def period_figures(link: LinkReport, listed: Listing) -> dict[int, list[Json]]:
    statistics, two_way = link.statistics, link.link_set.two_way
    (low, high), totals = link.bounds(listed), link.totals(listed)
    told = totals.levels[:, TELLS_ERRORS] > 0
    # `both` can tell errored seconds if all its directions can. Blocks are per direction only.
    rows = np.flatnonzero(np.isin(listed.stream, list(two_way)))
    told[rows] = True
    for place in range(max(map(len, two_way.values()), default=0)):
        members = [two_way[both] for both in listed.stream[rows].tolist()]
        shift = key([each[min(place, len(each) - 1)] for each in members]) - key(
            listed.stream[rows]
        )
        told[rows] &= (
            statistics.seconds.between(low[rows] + shift, high[rows] + shift)[:, TELLS_ERRORS] > 0
        )
    errored_blocks, blocks = statistics.background_errors(low, high)
    errored = np.where(told, link.errored_seconds(listed), np.nan)
    figures = figure_rows(
        totals, {"errored_seconds": errored, "errored_blocks": errored_blocks, "blocks": blocks}
    )
    return listed.by_stream(
        [
            {"period": label} | row if label else row
            for label, row in zip(listed.labels, figures, strict=True)
        ]
    )


def _doubts(link: LinkReport) -> dict[int, list[Json]]:
    history, scope = link.history, link.scope
    judged = only_judged(history.runs)
    newest = judged["last"][lasts(stream_of(judged["last"]))]
    streams = stream_of(newest)
    heard_s = link.uncorrected.totals(key(streams), key(streams + 1)).observed
    by_stream = (
        dict(zip(streams.tolist(), each.tolist(), strict=True))
        for each in (heard_s, second_of(newest))
    )
    found = chain(
        doubts_in_runs(history.runs, history.schedule, history.watch),
        doubts_in_notices(
            history.watch.notices, judged, history.watch, lambda: link.timeline.kinds
        ),
        only_outages_judged(judged, history.fields, history.schedule),
        low_clear_sky(link.statistics.bins, history.schedule),
        link.link_set.doubts_of_directions(next(by_stream), next(by_stream), link.whole_spans),
        link.link_set.services.doubts(link.combined.kinds, link.whole_spans),
    )
    in_scope = (doubt for doubt in found if doubt.start < scope.end and doubt.end > scope.start)
    if (retired := history.watch.retired).values.any():
        in_scope = (doubt for doubt in in_scope if not retired.at(key(doubt.stream, doubt.start)))
    return {
        stream: [
            {"kind": d.kind, "start": iso(d.start), "end": iso(d.end), "detail": d.detail}
            for d in own
        ]
        for stream, own in link.link_set.doubts_by_stream(in_scope).items()
    }


def _exclusions(link: LinkReport, name: str, start: int, end: int) -> list[Json]:
    by_link = link.link_set.exclusions_by_link
    found = [
        (low, high, entry)
        for entry, starts, ends in (*by_link.get(None, ()), *by_link.get(name, ()))
        for touching in [(starts < end) & (ends > start)]
        for low, high in zip(starts[touching].tolist(), ends[touching].tolist(), strict=True)
    ]
    return [
        {
            "id": entry.id,
            # The time before the first booking and after the last has no bound of its own.
            "start": iso(low if low or entry.id else start),
            "end": iso(high if high < END_OF_TIME else end),
            "reason": entry.reason,
            "author": entry.author or None,
        }
        for low, high, entry in sorted(found, key=lambda each: (each[0], each[2].id or math.inf))
    ]


def _settings_used(link: LinkReport) -> dict[int, list[Json]]:
    """Each set of rules that judged part of a direction's time, and from when."""
    schedule, judged = link.history.schedule, only_judged(link.history.runs)
    first, end = (
        np.ascontiguousarray(judged["first"]),
        hold_ends(judged, schedule, link.history.watch),
    )
    interval_s, epochs, ends = ints(judged["interval_s"]), schedule.steps, schedule.steps.ends

    def interval(rules: Rules, low: int, high: int) -> int:
        if rules.on_change or rules.interval_s:
            return 1 if rules.on_change else rules.interval_s or 1
        stop = int(first.searchsorted(high))
        own = slice(min(end.searchsorted(low, side="right"), stop - 1), stop)
        return stated_interval(
            interval_s[own], np.minimum(end[own], high) - np.maximum(first[own], low)
        )

    whole = link.listing(None, link.feeding)
    steps: list[Ints] = [epochs.index_at(whole.start), epochs.index_at(whole.end - 1)]
    used: dict[int, list[Json]] = {}
    for stream, low, high, opening, closing in zip(
        *(each.tolist() for each in (whole.stream, whole.start, whole.end, *steps)), strict=True
    ):
        for step in range(opening, closing + 1):
            rules, since = schedule.rules[epochs.values[step]], max(int(epochs.edges[step]), low)
            shown = _shown(rules, interval(rules, since, min(int(ends[step]), high)))
            used.setdefault(stream, []).append(
                {"from": iso(since - low + link.span(stream)[0])} | shown
            )
    return used


@lru_cache(maxsize=4096)
def _shown(rules: Rules, interval_s: int) -> Json:
    given = msgspec.structs.asdict(rules) | {
        "interval_s": interval_s,
        "fade_threshold_db": rules.clear_below_db,
    }
    return {setting: value for setting, value in given.items() if value is not None}


def _worst(months: list[Json]) -> Json | None:
    """The latest, on a tie."""
    known = [month for month in reversed(months) if month["of_period_percent"] is not None]
    return max(known, key=lambda month: month["of_period_percent"], default=None)


def _mean_of_yearly_worst(months: list[Json], years: list[Json]) -> float | None:
    """What ITU-R P.581 means by "any month". A part year may lack its worst, and one year is no mean."""
    whole = {year["period"] for year in years if year["complete"]}
    by_year: dict[str, list[float]] = {}
    for month in months:
        if month["period"][:4] in whole and month["unavailability_percent"] is not None:
            by_year.setdefault(month["period"][:4], []).append(month["of_period_percent"])
    return fmean(map(max, by_year.values())) if len(by_year) > 1 else None
