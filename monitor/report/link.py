"""Some links' history, made ready for any question that a report asks of it."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import tzinfo
from functools import cached_property, lru_cache

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import TRAILING_WINDOWS, Period, Unit, periods
from monitor.accounting.rules import Rules
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.services import name_clash
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Ints,
    Meter,
    Table,
    counting,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.timeline import is_unavailable
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.statistics import ErroredSeconds, Statistics, bin_kinds
from monitor.accounting.totals.totals import TimelineIndex, Totals
from monitor.errors import InputError
from monitor.report.listing import Listing
from monitor.report.scope import Scope

_MOST_DAYS_BY_QUARTER, _MOST_QUARTERS_AT_ONCE = 400, 2_000_000


class LinkReport:
    """The history must have a judged second."""

    def __init__(
        self, history: History, reporting: ReportSettings, scope: Scope, by_quarter: bool = False
    ) -> None:
        """`by_quarter` keeps every quarter hour's statistics apart, whatever is listed."""
        self.history, self.reporting, self.scope = history, reporting, scope
        self.timeline = history.timeline()
        seconds = second_of(self.timeline.kinds.edges[1:])
        years = periods("year", int(seconds.min()), int(seconds.max()), reporting.zone)
        earliest = years[0].start - 366 * DAY_S * self.has_trailing_windows
        links = {name.link for name in history.names.values()}
        for name in links.intersection(reporting.services):
            raise InputError(name_clash(name))
        shown = links.union(reporting.services) if history.shown is None else history.shown
        self.link_set = LinkSet(history.judged, reporting, earliest, years[-1].end, shown)
        self.combined = self.link_set.combined(self.timeline)
        self.index = self.link_set.index(self.combined)
        self._by_quarter = by_quarter

        edges = self.index.timeline.kinds.edges[1:]
        numbers = stream_of(edges)
        bounds = (second_of(edges[at]).tolist() for at in (firsts(numbers), lasts(numbers)))
        self.whole_spans: dict[int, tuple[int, int]] = dict(
            zip(numbers[firsts(numbers)].tolist(), zip(*bounds, strict=True), strict=True)
        )
        self.streams = [n for n in self.link_set.names if self.span(n)[0] < self.span(n)[1]]
        """Those with some time in scope, in the order of their names."""
        self.directions = [n for n in self.streams if self.link_set.is_direction(n)]

    @cached_property
    def feeding(self) -> list[int]:
        """The directions that are shown, and those of the services' members, with time in scope."""
        needed = {n for stream in self.streams for n in self.link_set.directions_of(stream)}
        return [n for n in sorted(needed) if self.span(n)[0] < self.span(n)[1]]

    @property
    def has_trailing_windows(self) -> bool:
        return self.history.watch.has_daemon and self.scope == Scope(by=self.scope.by)

    def span(self, stream: int) -> tuple[int, int]:
        """The part of a stream's span that is in scope."""
        start, end = self.whole_spans[stream]
        return max(start, self.scope.start), min(end, self.scope.end)

    def last_rules(self, stream: int) -> Rules:
        return self.history.schedule.rules_at(stream, self.span(stream)[1] - 1)

    def listing(self, unit: Unit | None, streams: Iterable[int]) -> Listing:
        """The periods that each stream's span touches, or without a unit the span itself."""
        spans = {stream: self.span(stream) for stream in streams}
        if unit is None:
            return Listing.of({stream: [Period("", *span)] for stream, span in spans.items()})
        if unit == "15min":
            return Listing.of(_quarter_hours(spans, self.reporting.zone))
        return Listing.of(
            {stream: periods(unit, *span, self.reporting.zone) for stream, span in spans.items()}
        )

    def own_periods(self, objective: Objective, streams: Iterable[int]) -> Listing:
        zone = self.reporting.zone
        if objective.follows_calendar:
            return self.listing(objective.period, streams)
        return Listing.of({n: objective.periods(*self.span(n), zone) for n in streams})

    def trailing_windows(self, streams: Iterable[int]) -> Listing:
        now = self.history.watch.present
        windows = [Period(label, now - size, now) for label, size in TRAILING_WINDOWS.items()]
        return Listing.of(dict.fromkeys(streams if self.has_trailing_windows else (), windows))

    def bounds(self, listed: Listing, from_their_start: bool = False) -> tuple[Ints, Ints]:
        """The periods' keys, within the scope."""
        origin, low, high = key(listed.stream), listed.start, listed.end
        if self.scope.start > 0 and not from_their_start:
            low, high = (np.maximum(bound, origin + self.scope.start) for bound in (low, high))
        return np.minimum(low, origin + self.scope.end), np.minimum(high, origin + self.scope.end)

    def counted_until(self, objective: Objective, listed: Listing) -> Ints:
        """For an objective's own periods."""
        is_whole = self.scope.counts_whole(objective.period)
        return listed.end if is_whole else self.bounds(listed, from_their_start=True)[1]

    def totals(self, listed: Listing, until: Ints | None = None) -> Totals:
        """Within the scope, or from the periods' own start until some keys."""
        # Time out of scope counts as outside the span, so a part month stays a part month.
        required = (
            listed.end - listed.start - self.link_set.excluded_seconds(listed.start, listed.end)
        )
        bounds = self.bounds(listed) if until is None else (listed.start, until)
        totals = self.index.totals(*bounds).out_of(required)
        return replace(totals, levels=self.statistics.seconds.between(*bounds))

    @cached_property
    def uncorrected(self) -> TimelineIndex:
        return TimelineIndex(self.timeline)

    @cached_property
    def unavailable(self) -> Meter:
        """With nothing excluded, as a service sees its members."""
        return Meter(*self.combined.kinds.where(is_unavailable(self.combined.kinds.values)))

    @cached_property
    def statistics(self) -> Statistics:
        summary, cuts = self._refined
        return Statistics(summary.divided_at(cuts), self.index.timeline.kinds)

    def errored_seconds(self, listed: Listing) -> Ints:
        low, high = self.bounds(listed)
        counted, singly = self.statistics.errored_seconds(low, high), self._errored
        if (rows := np.isin(listed.stream, singly.streams)).any():
            counted[rows] = singly.between(low[rows], high[rows])
        return counted

    @cached_property
    def _errored(self) -> ErroredSeconds:
        """Only where the bins' counts will not do, as it costs more."""
        (summary, cuts), two_way = self._refined, self.link_set.two_way
        streams = distinct(
            summary.cut_among_errors(cuts), [n for each in two_way.values() for n in each]
        )
        return ErroredSeconds(
            self.history.errored(streams), self.index.timeline.kinds, streams, two_way
        )

    @cached_property
    def _refined(self) -> tuple[Summary, Ints]:
        """The summary, and the keys at which the report divides it."""
        kinds = self.index.timeline.kinds
        own = self._objectives_edges()
        cuts = distinct(own, *self._period_edges(), bin_kinds(kinds).edges[1:])
        # An objective counts from the start of its period.
        (year,) = periods("year", self.scope.start, self.scope.start + 1, self.reporting.zone)
        earliest = second_of(own).min(initial=year.start)
        cuts = cuts[(second_of(cuts) >= earliest) & (second_of(cuts) <= self.scope.end)]
        return self.history.refined(self.history.summary, cuts, bool(self._by_quarters)), cuts

    def _objectives_edges(self) -> Ints:
        """Of the periods that the calendar's months do not give, and whose fades are asked for."""
        everyone, found = ints(list(self.link_set.names)), [ints([])]
        for _, objective, _, places in self.link_set.objective_groups():
            if objective.needs_statistics_by_day:
                streams = np.intersect1d(everyone[places], self.directions).tolist()
                listed = self.own_periods(objective, streams)
                found += [listed.start, listed.end]
        return np.concatenate(found)

    def _period_edges(self) -> Iterable[Ints]:
        streams = self.directions
        listed = self.listing(self.scope.by, streams)
        years, trailing = self.listing("year", streams), self.trailing_windows(streams)
        yield from (listed.start, years.start, *self.bounds(listed), trailing.start, trailing.end)
        bins = self.history.summary.bins
        chosen = np.isin(stream_of(bins["start"]), self._by_quarters)
        first = floor_to(bins["start"][chosen], QUARTER_S)
        counts = np.minimum(bins["end"][chosen] - 1 - first, DAY_S) // QUARTER_S
        yield ints(np.repeat(first, counts) + (counting(counts) + 1) * QUARTER_S)

    @cached_property
    def _by_quarters(self) -> list[int]:
        """The streams whose statistics are needed for each quarter hour."""
        always = self._by_quarter or self.history.schedule.finds_clear_sky
        return [n for n in self.directions if always or self.link_set.settings[n].hf]

    def bins_of(self, stream: int) -> Table:
        bins = self.statistics.bins
        return bins[slice(*np.searchsorted(self._bin_starts, key([stream, stream + 1])))]

    @cached_property
    def _bin_starts(self) -> Ints:
        return np.ascontiguousarray(self.statistics.bins["start"])


def _quarter_hours(spans: dict[int, tuple[int, int]], zone: tzinfo) -> dict[int, list[Period]]:
    lengths_s = [end - start for start, end in spans.values()]
    if max(lengths_s, default=0) > _MOST_DAYS_BY_QUARTER * DAY_S:
        raise InputError("a report by 15 minutes covers 400 days at most: give a shorter range")
    if sum(lengths_s) > _MOST_QUARTERS_AT_ONCE * QUARTER_S:
        raise InputError(
            f"a log's report lists {_MOST_QUARTERS_AT_ONCE:,} quarter hours at most: "
            "pick a link, give a shorter range, or import the log with --store and report from there"
        )
    return {
        stream: [
            quarter
            for day in range(start // DAY_S, (end - 1) // DAY_S + 1)
            for quarter in _quarters_of(day, zone)
            if start < quarter.end and quarter.start < end
        ]
        for stream, (start, end) in spans.items()
    }


@lru_cache(maxsize=_MOST_DAYS_BY_QUARTER + 1)
def _quarters_of(day: int, zone: tzinfo) -> list[Period]:
    """Shared among the streams."""
    return periods("15min", day * DAY_S, (day + 1) * DAY_S, zone)
