"""Judging stored samples anew."""

from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.clear_sky import daily_levels, references
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S, last_readings
from monitor.accounting.seconds.runs import NO_RUNS, judge, ordered_runs
from monitor.accounting.steps import (
    DAY_S,
    SECOND_BITS,
    Steps,
    Table,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.store.catalog import ClearSky
from monitor.store.days import days_touched, spliced
from monitor.store.store import Store

_SECONDS_AT_ONCE = 2_000_000


@dataclass(frozen=True)
class LedgerChange:
    """A change to the ledger: the runs in some ranges go, and others come."""

    replaced: Steps = field(default_factory=Steps.of)
    runs: Table = field(default_factory=lambda: NO_RUNS)
    clear_sky: ClearSky = field(default_factory=dict)

    def then(self, later: "LedgerChange") -> "LedgerChange":
        kept = self.runs[later.replaced.at(self.runs["first"]) == 0]
        return LedgerChange(
            self.replaced.over(later.replaced),
            ordered_runs([kept, later.runs]),
            self.clear_sky | later.clear_sky,
        )

    def write(self, store: Store) -> None:
        store.catalog.write_clear_sky(self.clear_sky)
        store.days.splice(self.replaced, self.runs, store.catalog.schedule())


def judge_stored(
    store: Store, quarters: Steps, schedule: RuleSchedule, counted: set[int], extra: Samples
) -> LedgerChange:
    """Judges whole quarter hours anew from the archive. It replaces only those it could.

    `counted` are the streams with running counters, which need earlier readings too.
    """
    streams = np.unique(stream_of(quarters.where()[0]))
    quarters = quarters.outside(store.days.expired(streams.tolist()))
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
        runs = judge(samples.in_order(), schedule)
        parts.append(runs[Steps.ranges(start[chosen], end[chosen]).at(runs["first"]) != 0])
    lost = key(streams[:, None], ints(list(store.archive.unreadable)) * DAY_S)
    quarters = quarters.outside(Steps.union(lost, lost + DAY_S))
    runs = ordered_runs(parts)
    return LedgerChange(quarters, runs[quarters.at(runs["first"]) != 0])


def with_clear_sky(
    store: Store,
    revision: LedgerChange,
    schedule: RuleSchedule,
    known: ClearSky,
    counted: set[int],
    extra: Samples,
) -> LedgerChange:
    """Follows a revision through to the days whose automatic reference it changes."""
    if not schedule.finds_clear_sky:
        return revision
    automatic = np.broadcast_to(
        schedule.at(revision.runs["first"])["finds_clear_sky"] == 1, len(revision.runs)
    )
    days = days_touched(Steps.of(), revision.runs[automatic])
    within = Steps.ranges(days, days + DAY_S)
    own = revision.runs[within.at(revision.runs["first"]) != 0]
    new_levels = daily_levels(
        spliced(store.days.on_days(days), revision.replaced, own, schedule), schedule
    )
    streams = set(stream_of(days).tolist())
    levels = {
        day: level for day, (level, _) in known.items() if day >> SECOND_BITS in streams
    } | new_levels

    wanted = references(levels)
    all_days = ints(list(wanted))
    stale = all_days[schedule.reference_at(all_days) != np.array(list(wanted.values()))]
    anew = judge_stored(
        store, Steps.ranges(stale, stale + DAY_S), schedule.with_clear_sky(wanted), counted, extra
    )
    frozen = set(stale[anew.replaced.at(stale) == 0].tolist())  # their samples are gone
    rows = {
        day: (levels[day], known[day][1] if day in frozen and day in known else wanted[day])
        for day in wanted
    }
    changed = {day: row for day, row in rows.items() if known.get(day) != row}
    return revision.then(LedgerChange(anew.replaced, anew.runs, changed))
