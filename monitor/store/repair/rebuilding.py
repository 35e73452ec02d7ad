"""Works out from the archive the pages and heads that could not be salvaged."""

from collections import Counter
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.signs import FIRST_SAMPLE, NEVER
from monitor.accounting.seconds.summary import Summary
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
from monitor.accounting.summarising import no_cuts
from monitor.store.changes import LedgerChange, empty_heads
from monitor.store.days import day_keys, days_of, whole_days
from monitor.store.heads import STREAMS_IN_A_BLOCK
from monitor.store.listing import ArchiveFile
from monitor.store.notices import UNJUDGED, UNREADABLE_PAGE, noted_notices
from monitor.store.pages import OUTLINES, day_starts
from monitor.store.planning import plan_seal
from monitor.store.repair.salvage import Salvage
from monitor.store.resummarising import Resummariser
from monitor.store.store import Store

_SAMPLES_AT_ONCE = 2_000_000
# Unless these are right, nothing says which pages and heads fit the archive.
_BEARINGS = {"streams", "files", "heads", "quarters"}


@dataclass(frozen=True)
class Rebuilt:
    exact: Ints  # the keys of the days that were made anew from all their samples
    outlined: Ints  # of those that have only their outline left
    frozen: Ints  # of those that have their pages, but have just lost samples
    lost: Steps  # time that has neither its summary nor all its samples


def rebuild(store: Store, salvaged: Salvage, lost_files: list[ArchiveFile], now: int) -> Rebuilt:
    """Call once the store has all the rows and pages that are whole."""
    sealed = store.catalog.sealed()
    streams = ints(sorted(sealed.names))
    headless = _without_heads(store, salvaged, streams)
    sampled = _sampled(store, salvaged, streams, now)
    everywhere, afresh = Steps.onwards(key(streams)), Steps.onwards(key(headless))
    expired, paged = store.days.expired(streams), whole_days(store.days.stored(everywhere))
    is_trusted = "outlines" not in salvaged.unconfirmed
    whole_outlines = OUTLINES.stored(store.ledger, everywhere) if is_trusted else ints([])
    in_lost_files = Steps.union(
        key(streams[:, None], [file.first for file in lost_files]),
        key(streams[:, None], [file.last + 1 for file in lost_files]),
    )
    without_samples = expired.over(whole_days(day_keys(in_lost_files)))
    unpaged, unjudged = (_noticed(store, source) for source in (UNREADABLE_PAGE, UNJUDGED))
    listed = whole_days(distinct(day_starts([row[1:] for row in salvaged.rows["quarters"]])))
    missing = listed.over(expired).over(unpaged).outside(paged).within(everywhere)

    # A stream's last day goes on in its head, so that day's page is of no use without it.
    archived = distinct([file.day for file in (*store.archive.files(), *lost_files)]) * DAY_S
    ends = key(headless, sealed.until[headless])
    last_days = floor_to(ends[second_of(ends) > 0] - 1, DAY_S)
    cut_short = whole_days(last_days[np.isin(second_of(last_days), archived)])
    outlines = store.days.outlines(missing.within(without_samples).outside(cut_short))
    outlined = whole_days(days_of(outlines))
    store.days.write_quarters(
        days_of(outlines), replace(outlines, lone_severe=Summary().lone_severe)
    )
    standing = without_samples.within(paged.over(outlined)).outside(cut_short)

    anew = missing.over(unpaged).over(unjudged).outside(standing).outside(afresh)
    from_the_start = whole_days(key(headless[:, None], archived).ravel()).outside(standing)
    redone = anew.over(from_the_start).over(missing.outside(standing))
    with store.ledger.writing():
        store.days.unexpire(day_keys(expired.within(redone)))
        # First, since summing a day up anew reaches into its neighbours.
        frozen = _freeze(store, in_lost_files.outside(redone), unjudged)
        _seal_again(store, headless, from_the_start, standing)
        _sum_up(store, anew)
        _outline_the_rest(store, everywhere, whole_outlines, outlined)
        _drop_notices(store, standing)

    lost = in_lost_files.over(expired).within(redone).over(unpaged.within(standing))
    # The newest samples of a stream that has long been silent were only in its head.
    in_tails = Steps.onwards(_ends_of_pages(store, headless)).within(whole_days(last_days))
    lost = lost.over(in_tails.within(standing)).over(_first_counts(store, redone, standing))
    lost = lost.within(sampled)
    exact = store.days.stored(redone.outside(whole_days(day_keys(lost))))
    return Rebuilt(exact, day_keys(outlined), frozen, lost)


def _without_heads(store: Store, salvaged: Salvage, streams: Ints) -> Ints:
    if salvaged.unconfirmed & _BEARINGS:
        store.ledger.rows("DELETE FROM heads")
        return streams
    blocks = [block for _, block, _ in salvaged.unreadable("heads")]
    return ints(streams[np.isin(streams // STREAMS_IN_A_BLOCK, blocks)])


def _sampled(store: Store, salvaged: Salvage, streams: Ints, now: int) -> Steps:
    """From each stream's first sample to its last sealed one, as far as the ledger still knows."""
    first = store.heads.of(streams).tails.rows_for(streams)["firsts"][:, FIRST_SAMPLE]
    until = now if "streams" in salvaged.unconfirmed else store.catalog.sealed_until()[streams]
    return Steps.union(key(streams, np.where(first == NEVER, 0, first)), key(streams, until))


def _noticed(store: Store, source: str) -> Steps:
    own = [notice for notice, _ in noted_notices(store.ledger) if notice.source == source]
    stream, start, end = ints([(n.stream or 0, n.start, n.end) for n in own]).reshape(-1, 3).T
    return whole_days(day_keys(Steps.union(key(stream, start), key(stream, end))))


def _drop_notices(store: Store, standing: Steps) -> None:
    """Those that only said what a repair would put right."""
    store.ledger.each(
        "DELETE FROM notices WHERE stream = ? AND source = ? AND start = ?",
        (
            (notice.stream, notice.source, notice.start)
            for notice, _ in noted_notices(store.ledger)
            if notice.source == UNREADABLE_PAGE
            or (
                notice.source == UNJUDGED and not standing.at(key(notice.stream or 0, notice.start))
            )
        ),
    )


def _ends_of_pages(store: Store, streams: Ints) -> Ints:
    lasts = (store.days.last_before(stream, 2**31) for stream in streams.tolist())
    return key(streams, [0 if last is None else last + 1 for last in lasts])


def _first_counts(store: Store, redone: Steps, standing: Steps) -> Steps:
    """A day's first counter readings count from the day before, whose samples may be gone."""
    days = store.days.stored(redone)
    counted = np.isin(stream_of(days), store.catalog.sealed().with_counters)
    days = days[counted & (standing.at(days - 1) != 0)]
    runs = store.days.quarters(whole_days(days), ["runs"]).runs
    judged = np.append(only_judged(runs)["first"], 2**62)
    end = np.minimum(judged[np.searchsorted(judged, days)], days + COUNTER_MEMORY_S)
    is_sampled = np.isin(days, floor_to(store.archive.read(Steps.union(days, end)).keys, DAY_S))
    return Steps.union(days[is_sampled], end[is_sampled])


def _seal_again(store: Store, streams: Ints, days: Steps, standing: Steps) -> None:
    """Takes streams through all their samples in the order of time, as the daemon did."""
    if not len(streams):
        return
    before = store.catalog.sealed()
    until, counts = before.until.copy(), before.samples | dict.fromkeys(streams.tolist(), 0)
    until[streams] = 0
    store.catalog.write_sealed(replace(before, until=until, samples=counts), streams.tolist())
    store.days.splice(days, Summary())
    for start, end in _stretches(store):
        samples = store.archive.read(
            days.within(Steps.ranges(key(streams, start), key(streams, end)))
        )
        if len(samples):
            own = samples.stream[firsts(samples.stream)]
            plan = plan_seal(store, samples, no_cuts, own)
            replace(plan.change, summary=plan.change.summary.outside(standing)).write(store)
            store.catalog.write_sealed(plan.sealed, own.tolist())
    after = store.catalog.sealed()
    after.until[streams] = np.maximum(
        after.until[streams], second_of(_ends_of_pages(store, streams))
    )
    counts = {n: max(count, before.samples[n]) for n, count in after.samples.items()}
    store.catalog.write_sealed(replace(after, samples=counts), streams.tolist())


def _stretches(store: Store) -> list[tuple[int, int]]:
    """The archive's time, in parts whose samples fit in memory."""
    rows = Counter[int]()
    for file in store.archive.files():
        rows[file.day] += file.rows
    parts: list[tuple[int, int]] = []
    for day, count in sorted(rows.items()):
        edges = np.linspace(day * DAY_S, (day + 1) * DAY_S, count // _SAMPLES_AT_ONCE + 2)
        parts += pairwise(ints(edges).tolist())
    return parts


def _sum_up(store: Store, days: Steps) -> None:
    keys = day_keys(days)
    for start in distinct(second_of(keys)):
        own = keys[second_of(keys) == start]
        schedule = store.catalog.schedule(stream_of(own))
        schedule = schedule.with_clear_sky(schedule.clear_sky, provisional=True)
        work = Resummariser(store, store.catalog.sealed(), schedule, no_cuts, Samples())
        change = work.around(whole_days(own), LedgerChange(), follow_firsts=False)
        work.with_clear_sky(change, store.catalog.clear_sky(stream_of(own))).write(store)


def _outline_the_rest(store: Store, everywhere: Steps, whole: Ints, outlined: Steps) -> None:
    starts = distinct(floor_to(store.days.stored(everywhere), OUTLINES.period_s))
    for start in starts[~np.isin(starts, whole)]:
        store.days.outline_anew(
            Steps.ranges([start], [start + OUTLINES.period_s]).outside(outlined)
        )


def _freeze(store: Store, without_samples: Steps, unjudged: Steps) -> Ints:
    """A day that has lost samples keeps its figures, and must never be summed up from the rest."""
    if len(days := day_keys(without_samples)):
        empty_heads(store)
        runs = store.days.quarters(whole_days(days), ["runs"]).runs
        tails = store.heads.of(distinct(stream_of(days))).tails.samples.keys
        sampled = Steps.union(np.append(runs["first"], tails), np.append(runs["last"], tails) + 1)
        store.days.mark_expired(days := day_keys(without_samples.within(sampled.over(unjudged))))
    return days
