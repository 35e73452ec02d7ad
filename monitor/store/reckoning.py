"""What new samples mean for the ledger, worked out without writing anything.

Sealing writes the result, and a report lays it over the ledger, so the two cannot differ.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.counters import COUNTER_MEMORY_S, last_readings
from monitor.accounting.fields import COUNTERS
from monitor.accounting.rules import Rulebook
from monitor.accounting.runs import QUARTER_S, judge, ordered_runs, quarter_of
from monitor.accounting.samples import Samples
from monitor.accounting.steps import (
    DAY_S,
    Ints,
    Steps,
    Table,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.store.store import Store
from monitor.store.streams import Sealed

_SECONDS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class Patch:
    fresh: Samples  # what the archive does not hold yet
    set_aside: Samples  # late for a day whose other samples are gone, so not judged
    replaced: Steps
    runs: Table
    sealed: Sealed


def reckon(store: Store, samples: Samples) -> Patch:
    """Call inside a ledger transaction, with every sample there is of each second."""
    sealed, rulebook = store.streams.sealed(), store.streams.rulebook()
    ordered = samples.in_order()
    is_late = ordered.second < sealed.until[ordered.stream]
    late, timely = ordered[is_late], ordered[~is_late]
    added = _count(timely)
    set_aside, replaced, runs = Samples(), Steps.of(), []
    if len(late):
        store.archive.unreadable.clear()
        changed, is_new = _unknown(late, store.archive.read(Steps.union(late.keys, late.keys + 1)))
        counted = {n for n, fields in sealed.fields.items() if not fields.isdisjoint(COUNTERS)}
        replaced, anew = rejudge(store, _touched(changed), rulebook, counted, changed)
        is_judged = replaced.at(changed.keys) != 0
        late, set_aside = changed[is_judged], changed[~is_judged]
        added += _count(changed[is_new & is_judged])
        runs.append(anew)

    readings = last_readings(Samples.join([sealed.counter_readings, late]).in_order())
    with_readings = Samples.join([readings, timely]).in_order()
    runs.append(judge(with_readings, rulebook))

    fresh = Samples.join([late, timely]).in_order()
    until, newest = sealed.until.copy(), lasts(timely.stream)
    until[timely.stream[newest]] = timely.second[newest] + 1
    seen = fresh.fields_by_stream()
    after = replace(
        sealed,
        fields=sealed.fields | {n: sealed.fields.get(n, new) | new for n, new in seen.items()},
        until=until,
        samples=sealed.samples | {n: sealed.samples[n] + more for n, more in added.items()},
        counter_readings=last_readings(with_readings),
    )
    return Patch(fresh, set_aside, replaced, ordered_runs(runs), after)


def rejudge(
    store: Store, quarters: Steps, rulebook: Rulebook, counted: set[int], extra: Samples
) -> tuple[Steps, Table]:
    """Judges whole quarter hours anew from the archive. Gives those it could, and their runs.

    `counted` are the streams with running counters, which need earlier readings too.
    """
    streams = np.unique(stream_of(quarters.where()[0]))
    quarters = quarters.outside(store.pages.expired(streams.tolist()))
    start, end = quarters.where()
    look_back = (
        np.isin(stream_of(start), [*counted, *last_readings(extra).stream]) * COUNTER_MEMORY_S
    )
    read_from = start - np.minimum(look_back, second_of(start))
    parts = []
    batch = np.cumsum(end - read_from) // _SECONDS_AT_ONCE
    for chosen in (batch == number for number in np.unique(batch)):
        wanted = Steps.union(read_from[chosen], end[chosen])
        samples = Samples.join([store.archive.read(wanted), extra[wanted.at(extra.keys) != 0]])
        runs = judge(samples.in_order(), rulebook)
        parts.append(runs[Steps.ranges(start[chosen], end[chosen]).at(runs["first"]) != 0])
    lost = key(streams[:, None], ints(list(store.archive.unreadable)) * DAY_S)
    quarters = quarters.outside(Steps.union(lost, lost + DAY_S))
    runs = ordered_runs(parts)
    return quarters, runs[quarters.at(runs["first"]) != 0]


def _touched(late: Samples) -> Steps:
    """The quarter hours that late samples can change. A counter's reading changes the next one."""
    has_counter = np.zeros(len(late), dtype=bool)
    for name in late.fields.keys() & set(COUNTERS):
        has_counter |= ~np.isnan(late.fields[name])
    keys = late.keys
    return Steps.union(
        quarter_of(keys), quarter_of(keys + has_counter * COUNTER_MEMORY_S) + QUARTER_S
    )


def _unknown(late: Samples, stored: Samples) -> tuple[Samples, Table]:
    """The late samples that add to the stored ones, and which of them have a time of their own."""
    merged = Samples.join([stored, late]).in_order()
    times = np.unique(merged.time_ns)

    def places(samples: Samples) -> Ints:
        return samples.stream * len(times) + np.searchsorted(times, samples.time_ns)

    rows = np.searchsorted(places(merged), places(stored))
    is_new = np.ones(len(merged), dtype=bool)
    is_new[rows] = False
    differs = is_new.copy()
    for name, values in merged.fields.items():
        differs[rows] |= (values[rows] != stored.column(name)) & ~np.isnan(values[rows])
    return merged[differs], is_new[differs]


def _count(samples: Samples) -> Counter[int]:
    streams, counts = np.unique(samples.stream, return_counts=True)
    return Counter(dict(zip(streams.tolist(), counts.tolist(), strict=True)))
