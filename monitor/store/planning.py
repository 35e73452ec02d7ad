"""What new samples mean for the ledger, worked out without writing anything.

Sealing writes the result, and a report lays it over the ledger, so the two cannot differ.
"""

from collections import Counter
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from monitor.accounting.notices import Notice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Ints,
    Steps,
    Table,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    lasts,
)
from monitor.accounting.summarising import Cuts
from monitor.store.catalog import Sealed
from monitor.store.changes import LedgerChange
from monitor.store.notices import UNJUDGED, clear_sky_not_learnt, notices_over
from monitor.store.resummarising import Resummariser
from monitor.store.store import Store


@dataclass(frozen=True)
class SealPlan:
    fresh: Samples  # what the archive does not hold yet
    set_aside: Samples  # late for a day whose other samples are gone, so not judged
    change: LedgerChange
    sealed: Sealed
    unlearnt: list[Notice]  # of days that a new clear-sky level could not be applied to

    def notices(self) -> list[Notice]:
        detail = "late samples for this time were kept but not judged, as their day's others cannot be read"
        late = notices_over(_near_together(self.set_aside.keys), "lost_detail", UNJUDGED, detail)
        return late + self.unlearnt


def plan_seal(store: Store, samples: Samples, cuts: Cuts, only: Ints | None = None) -> SealPlan:
    """Call inside a ledger transaction, with every sample there is of each second.

    `only` names the streams that the samples can be of, which saves reading about the others.
    """
    sealed, schedule = store.catalog.sealed(only), store.catalog.schedule(only)
    schedule = schedule.with_clear_sky(schedule.clear_sky, provisional=True)
    store.archive.unreadable.clear()
    ordered = store.catalog.renumbered(samples).in_order()
    is_late = ordered.second < sealed.until[ordered.stream]
    late, timely = ordered[is_late], ordered[~is_late]
    added, set_aside, change = _count(timely), Samples(), LedgerChange()
    if len(late):
        changed, is_new = _unknown(late, store.archive.read(Steps.union(late.keys, late.keys + 1)))
        ranges = _near_together(changed.keys)
        change = Resummariser(
            store, sealed.with_fields_of(changed), schedule, cuts, changed
        ).around(ranges, change)
        is_judged = change.replaced.at(changed.keys) != 0
        late, set_aside = changed[is_judged], changed[~is_judged]
        added += _count(changed[is_new & is_judged])

    fresh = Samples.join([late, timely]).in_order() if len(late) else timely
    until, newest = sealed.until.copy(), lasts(timely.stream)
    until[timely.stream[newest]] = timely[newest].second + 1
    counts = sealed.samples | {n: sealed.samples[n] + more for n, more in added.items()}
    after = replace(sealed.with_fields_of(fresh), until=until, samples=counts)
    work = Resummariser(store, after, schedule, cuts, fresh)
    change = change.then(work.advanced(work.tails(timely.stream[newest], change), timely))
    if schedule.finds_clear_sky:
        change = store.days.despite_damage(
            partial(work.with_clear_sky, change, store.catalog.clear_sky(only))
        )
    unreadable = key(
        fresh.stream[firsts(fresh.stream), None], ints(list(store.archive.unreadable)) * DAY_S
    )
    return SealPlan(
        fresh, set_aside, change, after, clear_sky_not_learnt(unreadable.ravel(), schedule)
    )


def _near_together(keys: Ints) -> Steps:
    """From the first to the last of the ascending keys in each quarter hour."""
    quarters = floor_to(keys, QUARTER_S)
    start, end = keys[firsts(quarters)], keys[lasts(quarters)] + 1
    return Steps.ranges(
        start,
        np.where(np.roll(start, -1) - end < QUARTER_S, np.maximum(np.roll(start, -1), end), end),
    )


def _unknown(late: Samples, stored: Samples) -> tuple[Samples, Table]:
    """The late samples that add to the stored ones, and which of them have a time of their own."""
    merged = Samples.join([stored, late]).in_order()
    times = distinct(merged.time_ns)

    def places(samples: Samples) -> Ints:
        return samples.stream * len(times) + np.searchsorted(times, samples.time_ns)

    rows = np.searchsorted(places(merged), places(stored))
    is_new = np.ones(len(merged), dtype=bool)
    is_new[rows] = False
    differs = is_new.copy()
    for name, values in merged.fields.items():
        differs[rows] |= (values[rows] != stored.column(name)) & ~np.isnan(values[rows])
    return merged[differs], is_new[differs]


def _count(ordered: Samples) -> Counter[int]:
    starts = np.flatnonzero(firsts(ordered.stream))
    counts = np.diff(starts, append=len(ordered))
    return Counter(dict(zip(ordered.stream[starts].tolist(), counts.tolist(), strict=True)))
