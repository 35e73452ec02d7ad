"""Ends stored bins where reports now divide time, so that no report need read the samples again."""

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.steps import (
    DAY_S,
    Ints,
    Steps,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.summarising import Cuts
from monitor.store.changes import LedgerChange, LedgerView
from monitor.store.days import STATISTICS, whole_days
from monitor.store.resummarising import Resummariser
from monitor.store.store import Store

_DAYS_AT_ONCE = 16
_EDGES_AT_ONCE = 400  # others wait for the ledger meanwhile


def sampled_days(store: Store) -> list[range]:
    """Those that still have their samples, some at a time, the oldest first."""
    blocks = sorted({file.day // _DAYS_AT_ONCE for file in store.archive.files()})
    return [range(n * _DAYS_AT_ONCE, (n + 1) * _DAYS_AT_ONCE) for n in blocks]


def cut_bins(store: Store, days: range, cuts: Cuts) -> None:
    """Changes no figure."""
    edges = uncut_edges(store, days, cuts)
    edges = edges[np.argsort(second_of(edges) // DAY_S, kind="stable")]
    turns = firsts(second_of(edges) // DAY_S) | firsts(np.arange(len(edges)) // _EDGES_AT_ONCE)
    for some in np.split(edges, np.flatnonzero(turns))[1:]:
        with store.ledger.writing():
            streams = distinct(stream_of(some))
            sealed, schedule = store.catalog.sealed(streams), store.catalog.schedule(streams)
            work = Resummariser(store, sealed, schedule, cuts, Samples())
            work.around(Steps.union(some - 1, some + 1), LedgerChange(), False).write(store)


def uncut_edges(store: Store, days: range, cuts: Cuts) -> Ints:
    with store.ledger.reading():
        streams = ints(sorted(store.catalog.sealed().present_fields))
        edges = distinct(cuts(key(streams[:, None], ints(days) * DAY_S).ravel()))
        day, second = np.divmod(second_of(edges), DAY_S)
        edges = edges[(day >= days.start) & (day < days.stop) & (second > 0)]
        if not len(edges):
            return edges
        streams = distinct(stream_of(edges))
        view = LedgerView(store, streams, LedgerChange(), store.catalog.schedule(streams), cuts)
        summary = view.outlines(whole_days(distinct(floor_to(edges, DAY_S))), STATISTICS)
    uneven = summary.bins.take(summary.uneven_at(edges))
    return ints(edges[Steps.ranges(uneven["start"] + 1, uneven["end"]).at(edges) != 0])
