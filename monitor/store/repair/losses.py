"""Says what a repair could not bring back, as notices that stay beside the figures."""

from collections.abc import Collection

import numpy as np

from monitor.accounting.notices import Notice, NoticeKind
from monitor.accounting.seconds.runs import in_order, only_judged
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Steps,
    Table,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.coverage import span_of
from monitor.config.model import Config
from monitor.store.cutting import uncut_edges
from monitor.store.days import whole_days
from monitor.store.notices import clear_sky_not_learnt, divided_in_proportion, notices_over
from monitor.store.repair.rebuilding import Rebuilt
from monitor.store.repair.salvage import Salvage
from monitor.store.settings import foreseen_cuts
from monitor.store.snapshot import Snapshot, snapshot
from monitor.store.store import Store

_ENTRIES, _SETTINGS = "operators' entries", "the settings that judged it"
_WATCH, _DAYS = "the record of when it could be heard", "days whose samples are gone"
_CONTENTS = {
    "streams": "its name",
    **dict.fromkeys(("entries", "withdrawals", "discards"), _ENTRIES),
    **dict.fromkeys(("epochs", "clear_sky"), _SETTINGS),
    **dict.fromkeys(("uptime", "notices", "feeds", "handovers"), _WATCH),
    **dict.fromkeys(("files", "expired", "quarters"), _DAYS),
}


def of_days(store: Store, rebuilt: Rebuilt, config: Config, now: int) -> list[Notice]:
    lost = _with_the_ends(store, rebuilt.lost, now)
    outlined = "the day's quarter hours were lost. Availability, outages and the day's totals stand"
    found = [
        *notices_over(lost, "lost_time", "damaged ledger", "figures were lost, and samples too"),
        *notices_over(whole_days(rebuilt.outlined), "lost_detail", "damaged ledger", outlined),
        *clear_sky_not_learnt(rebuilt.frozen, store.catalog.schedule()),
    ]
    cuts, frozen = foreseen_cuts(store, config), whole_days(rebuilt.frozen)
    for day in distinct(second_of(rebuilt.frozen) // DAY_S).tolist():
        start = floor_to(uncut_edges(store, range(day, day + 1), cuts), QUARTER_S)
        found += divided_in_proportion(Steps.union(start, start + QUARTER_S).within(frozen), [day])
    return found


def _with_the_ends(store: Store, lost: Steps, now: int) -> Steps:
    """Without a sample on both sides, the silence next to lost time can no longer be judged either."""
    if not len(start := lost.where()[0]):
        return lost
    with snapshot(store, now) as stored:
        runs = only_judged(stored.history(distinct(stream_of(start)).tolist()).runs)
    edges = runs["first"], runs["last"] + 1
    return lost.over(span_of(*edges, *lost.where()).outside(span_of(*edges)))


def unconfirmed_contents(tables: Collection[str]) -> list[str]:
    return sorted({_CONTENTS[table] for table in tables if table in _CONTENTS})


def of_records(store: Store, ledger: Salvage, journal: Salvage, now: int) -> list[Notice]:
    """Where neither a database nor its spare was whole, any time that it could speak of is in doubt."""
    contents, found = unconfirmed_contents(ledger.unconfirmed), []
    lacks_samples = bool(journal.unconfirmed or journal.unreadable("batches"))
    if not (lacks_samples or contents):
        return []
    sealed_until, latest = store.catalog.sealed_until(), store.uptime()[-1:]
    started, stopped = (latest[0].start, latest[0].end + 1) if latest else (now, 0)
    with snapshot(store, now) as stored:
        streams = ints(sorted(stored.names))
        runs = only_judged(in_order(each.runs for each in stored.histories()))
        until = now if "uptime" in journal.unconfirmed else stopped
        ends = key(streams, np.maximum(stored.plan.sealed.until[streams], until))
        spans = Steps.onwards(runs["first"][firsts(stream_of(runs["first"]))])
        spans = spans.outside(Steps.onwards(ends))
        if contents:
            kind: NoticeKind = "lost_time" if {_WATCH, _DAYS} & {*contents} else "lost_detail"
            detail = f"these could not be confirmed, and may be lost in part: {'; '.join(contents)}"
            found += notices_over(spans, kind, "damaged records", detail)
        if lacks_samples:
            sealed = sealed_until[streams]
            # With nothing sealed, a stream may have been sending since the daemon's start.
            unsealed = Steps.union(key(streams, np.where(sealed, sealed, started)), ends)
            unsealed = unsealed.over(spans.within(Steps.onwards(key(streams, sealed))))
            gaps = unsealed.outside(_sampled(stored, unsealed, runs)).outside(stored.watch.retired)
            detail = "any samples of this time were lost"
            found += notices_over(gaps, "lost_time", "damaged journal", detail)
    return found


def _sampled(stored: Snapshot, ranges: Steps, runs: Table) -> Steps:
    """Each sample's own interval, with no bridge to the next."""
    keys = stored.samples(ranges).keys
    interval_s = np.append(1, runs["interval_s"])[np.searchsorted(runs["first"], keys, "right")]
    return Steps.union(keys, keys + interval_s)
