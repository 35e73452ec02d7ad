"""What new samples mean for the ledger, worked out without writing anything.

Sealing writes the result, and a report lays it over the ledger, so the two cannot differ.
"""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S, last_readings
from monitor.accounting.seconds.runs import QUARTER_S, judge, quarter_of
from monitor.accounting.steps import (
    Ints,
    Steps,
    Table,
    lasts,
)
from monitor.store.catalog import Sealed
from monitor.store.changes import LedgerChange, judge_stored, with_clear_sky
from monitor.store.store import Store


@dataclass(frozen=True)
class SealPlan:
    fresh: Samples  # what the archive does not hold yet
    set_aside: Samples  # late for a day whose other samples are gone, so not judged
    revision: LedgerChange
    sealed: Sealed


def plan_seal(store: Store, samples: Samples) -> SealPlan:
    """Call inside a ledger transaction, with every sample there is of each second."""
    sealed, schedule = store.catalog.sealed(), store.catalog.schedule()
    schedule = schedule.with_clear_sky(schedule.clear_sky, provisional=True)
    counted = sealed.with_counters()
    store.archive.unreadable.clear()
    ordered = samples.in_order()
    is_late = ordered.second < sealed.until[ordered.stream]
    late, timely = ordered[is_late], ordered[~is_late]
    added = _count(timely)
    set_aside, revision = Samples(), LedgerChange()
    if len(late):
        changed, is_new = _unknown(late, store.archive.read(Steps.union(late.keys, late.keys + 1)))
        revision = judge_stored(store, _touched(changed), schedule, counted, changed)
        is_judged = revision.replaced.at(changed.keys) != 0
        late, set_aside = changed[is_judged], changed[~is_judged]
        added += _count(changed[is_new & is_judged])

    readings = last_readings(Samples.join([sealed.counter_readings, late]).in_order())
    with_readings = Samples.join([readings, timely]).in_order()
    revision = revision.then(LedgerChange(runs=judge(with_readings, schedule)))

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
    if schedule.finds_clear_sky:
        revision = with_clear_sky(
            store, revision, schedule, store.catalog.clear_sky(), counted, fresh
        )
    return SealPlan(fresh, set_aside, revision, after)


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
