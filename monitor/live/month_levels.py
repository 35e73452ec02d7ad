"""The seconds of fade and of interference in the present month."""

import numpy as np

from monitor.accounting.periods import Period
from monitor.accounting.seconds.bins import COLUMNS
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import DAY_S, Ints, Steps, distinct, floor_to, key
from monitor.accounting.totals.statistics import Statistics, bin_kinds
from monitor.store.days import Days, whole_days

_STREAMS_AT_ONCE = 1000


def kinds_needed(kinds: Steps, streams: list[int], month: Period) -> Steps:
    """From two steps before the month's first UTC day: a bin's role may date from before a gap."""
    step = kinds.index_at(floor_to(key(streams, month.start), DAY_S))
    since = np.maximum(kinds.edges[np.maximum(step - 2, 0)], key(streams))
    return kinds.within(Steps.onwards(since))


def on_closed_days(days: Days, streams: Ints, kinds: Steps, month: Period, open_day: int) -> Ints:
    """A row for each of the ascending streams."""
    rows = [np.zeros((0, COLUMNS), dtype=np.int64)]
    for first in range(0, len(streams), _STREAMS_AT_ONCE):
        some = streams[first : first + _STREAMS_AT_ONCE]
        paged = days.outlines(
            Steps.union(key(some, month.start), key(some, open_day * DAY_S)), ["bins"]
        )
        rows.append(
            in_bins(days, paged, Summary(), some, kinds.of_streams(some[0], some[-1]), month)
        )
    return np.concatenate(rows)


def in_bins(
    days: Days, paged: Summary, unpaged: Summary, streams: Ints, kinds: Steps, month: Period
) -> Ints:
    """Never from the samples: the daemon's upkeep makes bins end where entries do."""
    low, high = key(streams, month.start), key(streams, month.end)
    bins = Summary(bins=paged.bins)
    if len(uneven := bins.uneven_at(np.concatenate([low, high, bin_kinds(kinds).edges[1:]]))):
        cut = whole_days(distinct(floor_to(bins.bins["start"][uneven], DAY_S)))
        bins = bins.with_statistics(cut, days.quarters(cut, ["bins"]))
    return Statistics(Summary.join([bins, Summary(bins=unpaged.bins)]), kinds).seconds.between(
        low, high
    )
