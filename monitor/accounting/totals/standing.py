"""How objectives stand in their own periods, for reports and the live status alike."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from monitor.accounting.steps import DAY_S, Bools, Floats, Ints, distinct, ints, key
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.timeline.windows import in_force
from monitor.accounting.totals.objectives import Budget, Objective
from monitor.accounting.totals.tally import Tally
from monitor.accounting.totals.totals import TimelineIndex, Totals, ratio


@dataclass(frozen=True)
class Spans:
    """The periods that rows are judged on, in keys. A mean has a column for each of its months.

    A row's own period is the last column. Each is cut to when the terms hold, and so may be empty.
    """

    start: Ints
    end: Ints
    uncut_days: Ints
    since: Ints  # no window of a row reaches back beyond this

    @staticmethod
    def around(objective: Objective, streams: Ints, seconds: Ints, zone: tzinfo) -> "Spans":
        """A row for each stream and second."""
        listed = objective.whole_periods(
            int(seconds.min()) - objective.reach_s, int(seconds.max()) + 1, zone
        )
        bounds = ints([(each.start, each.end) for each in listed]).T
        own = np.searchsorted(bounds[1], seconds, side="right")
        whole = bounds[:, own[:, None] + np.arange(1 - (objective.mean_months or 1), 1)]
        since, until = in_force(objective.since, objective.until, zone)
        start, end = whole.clip(since, until)
        end = np.where(((since <= seconds) & (seconds < until))[:, None], end, start)
        origins = key(streams)[:, None]
        return Spans(origins + start, origins + end, _days(*whole), key(streams, since))

    @property
    def days(self) -> Ints:
        return _days(self.start, self.end)

    def __getitem__(self, rows: Ints) -> "Spans":
        return Spans(*(values[rows] for values in vars(self).values()))

    @staticmethod
    def join(parts: Sequence["Spans"]) -> "Spans":
        return Spans(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))


def _days(start: Ints, end: Ints) -> Ints:
    """Whole ones, since a change of the clocks changes no fee and no month's weight."""
    return (end - start + DAY_S // 2) // DAY_S


@dataclass(frozen=True)
class Standing:
    budget: Budget
    lost_s: Ints  # with the columns of the spans, as is the next
    whole_s: Ints
    counts: Bools  # the columns that the achieved percentage is made of


def standing(
    objective: Objective, tally: Tally, parts: Sequence[TimelineIndex], spans: Spans, until: Ints
) -> Standing:
    """As it was at the keys `until`. A rolling objective is judged on the window that ends there."""
    if objective.rolling_days:
        totals = _windows(objective, tally, parts, spans.since[:, None], until[:, None])
    else:
        totals = tally.totals(parts, spans.start, spans.end, until[:, None])
    lost, whole = objective.lost_seconds(totals), objective.whole_seconds(totals)
    budget, counts = objective.budget(totals[:, -1]), whole > 0
    if objective.mean_months:
        # An earlier month in which nothing was seen is no evidence of a good one.
        counts[:, :-1] &= totals.observed[:, :-1] > 0
        weights = counts * spans.days / spans.uncut_days
        budget = _mean(objective, totals, lost, whole * counts, weights)
    applies = spans.start[:, -1] < spans.end[:, -1]
    budget = replace(budget, allowed=np.where(applies, budget.allowed, np.nan))
    return Standing(budget, lost, whole, counts)


def worst_windows(
    objective: Objective, tally: Tally, index: TimelineIndex, spans: Spans, first: Ints, last: Ints
) -> tuple[Standing, Ints]:
    """A rolling objective's worst window among those that end from `first` to `last`, and its end.

    On a tie, the one that used most, then the latest. A row is decided only by all the windows that end in its period.
    """
    length_s, worst = (objective.rolling_days or 0) * DAY_S, []
    earliest = np.maximum(spans.start[:, -1] + 1 - length_s, spans.since)
    read = tally.totals([index], earliest, spans.end[:, -1], last)
    last = np.where(read.outside == 0, spans.end[:, -1], last)  # only excluded time follows
    for since, low, high in zip(spans.since.tolist(), first.tolist(), last.tolist(), strict=True):
        # While neither end of a window crosses an edge, it gets steadily better or worse.
        edges = np.append(tally.edges(index, low - length_s, high), since)
        ends = distinct(np.concatenate([edges, edges + length_s, [low, high]]).clip(low, high))
        totals = _windows(objective, tally, [index], ints(since), ends)
        used = objective.budget(totals).used
        share = np.nan_to_num(ratio(used, objective.whole_seconds(totals)))
        worst.append(ends[np.lexsort([used] if objective.percent is None else [used, share])[-1]])
    found = standing(objective, tally, [index], spans, ints(worst))
    budget = replace(
        found.budget, coverage_percent=read.coverage_percent, complete=read.outside == 0
    )
    return replace(found, budget=budget), ints(worst)


def _windows(
    objective: Objective, tally: Tally, parts: Sequence[TimelineIndex], since: Ints, end: Ints
) -> Totals:
    """Time before the terms began counts as outside the span, so a part window stays a part."""
    length_s = (objective.rolling_days or 0) * DAY_S
    totals = tally.totals(parts, np.clip(since, end - length_s, end), end, end)
    return totals.out_of(length_s - totals.seconds[..., Kind.EXCLUDED])


def _mean(objective: Objective, totals: Totals, lost: Ints, whole: Ints, weights: Floats) -> Budget:
    """Each month weighs the same, however long. Used over allowed is the mean over the limit."""
    shares = np.nan_to_num(ratio(lost, whole))
    mean, used = ratio((shares * weights).sum(axis=1), weights.sum(axis=1)), lost.sum(axis=1)
    return Budget(
        objective.allowed_of(np.where(used > 0, ratio(used, mean), whole.sum(axis=1))),
        used,
        100 - 100 * mean,
        np.fmin.reduce(totals.coverage_percent, axis=1),
        np.asarray((totals.outside == 0).all(axis=1)),
    )
