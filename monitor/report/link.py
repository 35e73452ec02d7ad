"""The report's entries for one link: one for each direction, and one for both."""

import math
from statistics import fmean

import msgspec
import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import (
    TRAILING_WINDOWS,
    WORST_MONTH_AMONG,
    Period,
    Unit,
    iso,
    periods,
)
from monitor.accounting.settings import LinkSettings, ReportSettings
from monitor.accounting.steps import DAY_S, Ints, ints, key, second_of, stream_of
from monitor.accounting.timeline.timeline import timeline_of
from monitor.accounting.totals.error_counts import ErrorCounts
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.objectives import Objective, objective_status
from monitor.accounting.totals.totals import Totals
from monitor.errors import InputError
from monitor.report.figures import Json, error_columns, figure_rows
from monitor.report.outages import outage_rows
from monitor.report.scope import Scope

_BREAKDOWN_KEYS: dict[Unit, str] = {"day": "days", "15min": "quarter_hours"}
_LONGEST_BY_QUARTER_S = 400 * DAY_S


class LinkReport:
    def __init__(self, history: History, reporting: ReportSettings, scope: Scope) -> None:
        self.history, self.reporting, self.scope = history, reporting, scope
        self.timeline, _ = timeline_of(history.runs, history.schedule, history.watch)
        seconds = second_of(self.timeline.kinds.edges[1:])
        years = periods("year", int(seconds.min()), int(seconds.max()), reporting.zone)
        directions = history.judged()
        self.link_set = LinkSet(directions, reporting, years[0].start - 366 * DAY_S, years[-1].end)
        self.entries = self.link_set.entries
        self.index = self.link_set.index(self.timeline)
        self._errors = {
            stream: ErrorCounts(history.runs_of(stream), self.index.timeline.kinds)
            for stream in directions
        }

    def streams(self) -> list[Json]:
        spans = {stream: self.span(stream) for stream in self.link_set.names}
        return [self._stream(stream, *span) for stream, span in spans.items() if span[0] < span[1]]

    def span(self, stream: int) -> tuple[int, int]:
        """The part of a stream's span that is in scope."""
        edges = self.index.timeline.kinds.edges
        seconds = second_of(edges[stream_of(edges) == stream])
        return max(int(seconds[0]), self.scope.start), min(int(seconds[-1]), self.scope.end)

    def _stream(self, stream: int, start: int, end: int) -> Json:
        name = self.link_set.names[stream]
        settings = self.reporting.settings(name)
        directions = {n: self.link_set.names[n] for n in self.link_set.two_way.get(stream, ())}
        judged_by = {n: self._settings_used(n, start, end) for n in directions or [stream]}
        interval_s = max(epoch["interval_s"] for used in judged_by.values() for epoch in used)
        months = self._listed(stream, "month", start, end)
        entry = {
            "link": name.link,
            "direction": name.direction,
            "interval_s": interval_s,
            "estimate": interval_s > 1,
            "unheard_directions": self.link_set.unheard.get(stream, []),
            "start": iso(start),
            "end": iso(end),
            "total": self._figures(stream, [Period("", start, end)])[0],
            "months": months,
            "years": self._listed(stream, "year", start, end),
            "worst_month": _worst(months[-WORST_MONTH_AMONG:]),
            "mean_worst_month_percent": _mean_of_yearly_worst(months),
            "objectives": [
                row
                for title, objective in self.link_set.objectives(stream, settings).items()
                for row in self._verdicts(stream, title, objective, settings, start, end)
            ],
            "outages": outage_rows(
                self.index,
                stream,
                name,
                (start, end),
                directions,
                [entry for entry in self.entries if entry.kind == "attribution"],
            ),
            "doubts": [],
            "exclusions": self._exclusions(start, end),
            "settings": judged_by.get(stream, []),
        }
        if self.scope.by != "month":
            entry[_BREAKDOWN_KEYS[self.scope.by]] = self._listed(stream, self.scope.by, start, end)
        if (watch := self.history.watch) is not None and self.scope == Scope(by=self.scope.by):
            now = watch.present
            trailing = [Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()]
            entry["windows"] = self._labelled(stream, trailing)
        return entry

    def _listed(self, stream: int, unit: Unit, start: int, end: int) -> list[Json]:
        if unit == "15min" and end - start > _LONGEST_BY_QUARTER_S:
            raise InputError("a report by 15 minutes covers 400 days at most: give a shorter range")
        return self._labelled(stream, periods(unit, start, end, self.reporting.zone))

    def _labelled(self, stream: int, listed: list[Period]) -> list[Json]:
        figures = self._figures(stream, listed)
        return [{"period": each.label} | row for each, row in zip(listed, figures, strict=True)]

    def bounds(
        self, stream: int, listed: list[Period], from_their_start: bool = False
    ) -> tuple[Ints, Ints]:
        seconds = ints([(period.start, period.end) for period in listed])
        if self.scope.start > 0 and not from_their_start:
            seconds = np.maximum(seconds, self.scope.start)
        low, high = key(stream, np.minimum(seconds, self.scope.end)).T
        return low, high

    def totals(self, stream: int, listed: list[Period], from_their_start: bool = False) -> Totals:
        # Time out of scope counts as outside the span, so a part month stays a part month.
        low, high = key(stream, [(period.start, period.end) for period in listed]).T
        required = high - low - self.link_set.excluded_seconds(low, high)
        return self.index.totals(*self.bounds(stream, listed, from_their_start)).out_of(required)

    def _figures(self, stream: int, listed: list[Period]) -> list[Json]:
        directions = self.link_set.two_way.get(stream, [stream])
        errors = error_columns([(self._errors[n], *self.bounds(n, listed)) for n in directions])
        return figure_rows(self.totals(stream, listed), errors)

    def _verdicts(
        self,
        stream: int,
        title: str,
        objective: Objective,
        settings: LinkSettings,
        start: int,
        end: int,
    ) -> list[Json]:
        listed = periods(objective.period, start, end, self.reporting.zone)
        # A report on March must show the year's budget as it stood at the end of March.
        totals = self.totals(stream, listed, from_their_start=True)
        budget = objective.budget(totals)
        verdicts = objective_status(
            budget, totals, self.link_set.coverage_needed(stream, objective, settings)
        )
        return [
            {
                "name": title,
                "period": period.label,
                "limit_percent": objective.percent,
                "allowed_seconds": None,
                "used_seconds": None,
                f"allowed_{objective.unit}": allowed,
                f"used_{objective.unit}": used,
                "status": verdict,
                "measure": objective.measure,
                "causes": [] if objective.i_over_n_above_db is not None else list(objective.causes),
                "i_over_n_above_db": objective.i_over_n_above_db,
                "clause": objective.clause,
            }
            for period, allowed, used, verdict in zip(
                listed,
                budget.allowed.tolist(),
                budget.used.tolist(),
                verdicts.tolist(),
                strict=True,
            )
            if not math.isnan(allowed)
        ]

    def _exclusions(self, start: int, end: int) -> list[Json]:
        return [
            {
                "id": entry.id,
                "start": iso(entry.start),
                "end": iso(entry.end),
                "reason": entry.reason,
                "author": entry.author or None,
            }
            for entry in sorted(self.entries, key=lambda entry: entry.start)
            if entry.kind == "exclusion" and entry.start < end and entry.end > start
        ]

    def _settings_used(self, stream: int, start: int, end: int) -> list[Json]:
        """Each set of rules that judged part of the time, and from when."""
        book = self.history.schedule
        first, last = book.steps.index_at(key(stream, [start, end - 1]))
        return [
            {"from": iso(int(max(book.steps.edges[step] - key(stream), start)))}
            | {
                setting: value
                for setting, value in msgspec.structs.asdict(book.rules[number]).items()
                if value is not None
            }
            for step, number in enumerate(book.steps.values[first : last + 1], first)
        ]


def _worst(months: list[Json]) -> Json | None:
    """The latest, on a tie."""
    known = [month for month in reversed(months) if month["of_period_percent"] is not None]
    return max(known, key=lambda month: month["of_period_percent"], default=None)


def _mean_of_yearly_worst(months: list[Json]) -> float | None:
    """What ITU-R P.581 means by "any month". One year alone gives no mean."""
    by_year: dict[str, list[float]] = {}
    for month in months:
        if month["unavailability_percent"] is not None:
            by_year.setdefault(month["period"][:4], []).append(month["of_period_percent"])
    return fmean(map(max, by_year.values())) if len(by_year) > 1 else None
