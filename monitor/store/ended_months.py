"""Samples that change a month which their stream had already left behind."""

from datetime import tzinfo

import numpy as np

from monitor.accounting.notices import Notice
from monitor.accounting.periods import periods
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Ints, distinct, ints, key, second_of, stream_of
from monitor.times import NS

# Ordinary stragglers may cross the turn of a month.
GRACE_S = 3600


def out_of_their_month(arrived: Samples, until: Ints, zone: tzinfo, now: int) -> Ints:
    """The keys of those from an ended month that came after one of a later month.

    `until` is, by stream, the second after its newest earlier sample.
    """
    (month,) = periods("month", now - GRACE_S, now - GRACE_S + 1, zone)
    if not len(arrived) or arrived.time_ns.min() >= month.start * NS:
        return ints([])
    keys = arrived.keys[np.argsort(arrived.stream, kind="stable")]
    streams = stream_of(keys)
    newest = np.maximum(np.maximum.accumulate(keys), key(streams, until[streams] - 1))
    behind = np.flatnonzero((newest > keys) & (second_of(keys) < month.start))
    if not len(behind):
        return ints([])
    own, latest = second_of(keys[behind]), second_of(newest[behind])
    ends = ints([each.end for each in periods("month", int(own.min()), int(own.max()) + 1, zone)])
    return distinct(keys[behind][latest >= ends[np.searchsorted(ends, own, side="right")]])


def months_changed(stray: Ints, fresh: Samples) -> list[Notice]:
    """Repeats change nothing, so only the fresh ones count."""
    if not len(stray) or not len(keys := stray[np.isin(stray, fresh.keys)]):
        return []
    return [
        Notice(
            "ended_month",
            "",
            int(stream_of(each[0])),
            int(second_of(each[0])),
            int(second_of(each[-1])) + 1,
            "samples for this time came after its month had ended, and changed it",
        )
        for each in np.split(keys, np.flatnonzero(np.diff(keys) > GRACE_S) + 1)
    ]
