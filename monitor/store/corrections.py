"""Corrections: discarding stored samples, and renaming or merging links. Each is all or nothing."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import replace

import msgspec
import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.signs import FIRST_SAMPLE, NEVER
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    QUARTER_S,
    Ints,
    Steps,
    distinct,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.summarising import no_cuts
from monitor.accounting.timeline.entries import Entry
from monitor.errors import InputError, StoreError
from monitor.store.changes import LedgerChange, LedgerView
from monitor.store.days import IN_QUARTERS, day_keys, days_of, whole_days
from monitor.store.packing import shifted
from monitor.store.resummarising import Resummariser
from monitor.store.store import Store
from monitor.store.trail import TrailItem


def discard(store: Store, entry: Entry) -> tuple[TrailItem, int]:
    """Seal the journal first. Gives the number of samples left out too."""
    with store.ledger.writing():
        streams = ints(
            sorted(n for name, n in store.catalog.numbers().items() if entry.concerns(name))
        )
        ranges = Steps.ranges(key(streams, entry.start), key(streams, entry.end))
        if len(gone := day_keys(ranges.within(store.days.expired(streams.tolist())))):
            raise InputError(
                f"the samples of {len(distinct(second_of(gone)))} days in this range have expired, so "
                "they cannot be discarded; give a shorter range, and exclude the rest"
            )
        before = _count(store, ranges)
        if not before:
            raise InputError("no stored sample lies in this range; nothing was discarded")
        item = store.trail.add(entry)
        store.archive.add_discard(item.entry, store.catalog.with_merged(streams))
        _take_in(store, ranges, before)
    return item, before.total()


def withdraw_discard(store: Store, number: int, reason: str, author: str, now: int) -> TrailItem:
    with store.ledger.writing():
        merges = store.catalog.merges()
        own = ints([each[1:4] for each in store.archive.discards() if each.entry == number])
        written_as, start, end = own.reshape(-1, 3).T
        streams = ints([merges.get(n, n) for n in written_as.tolist()])
        ranges = Steps.union(key(streams, start), key(streams, end))
        # Or its gap would stay, and reports would no longer say why.
        if len(own) and (
            ranges.within(store.days.expired(distinct(streams).tolist())).values.any()
            or not _is_archived(store, written_as, int(start[0]), int(end[0]))
        ):
            raise InputError(
                f"discard {number} cannot be withdrawn, as samples of its time have expired"
            )
        before = _count(store, ranges)
        item = store.trail.withdraw("discard", number, reason, author, now)
        _take_in(store, ranges, before)
    return item


def corrections_in_force(store: Store, names: Mapping[int, StreamName]) -> list[Entry]:
    """Retirements, and each discard once for each link that it reached, under today's names."""
    entries = store.trail.in_force(["discard", "retirement"])
    by_id, merges = {entry.id: entry for entry in entries}, store.catalog.merges()
    reached = (
        msgspec.structs.replace(entry, link=name.link, direction=entry.direction and name.direction)
        for each in store.archive.discards()
        if (name := names.get(merges.get(each.stream, each.stream)))
        for entry in [by_id[each.entry]]
    )
    return [*dict.fromkeys(reached), *(entry for entry in entries if entry.kind == "retirement")]


def rename(store: Store, entry: Entry) -> TrailItem:
    """Seal the journal first. A stream whose new name is taken is merged into that one."""
    assert entry.renamed_to is not None
    link, direction = entry.renamed_to
    with store.ledger.writing():
        numbers = store.catalog.numbers()
        for name, stream in numbers.items():
            if entry.concerns(name):
                if (new := StreamName(link, direction or name.direction)) in numbers:
                    _merge(store, stream, numbers[new])
                else:
                    store.catalog.rename(stream, new)
        store.catalog.begin_generation()
        return store.trail.add(entry)


def respell(
    store: Store, spelling: Callable[[StreamName], StreamName], now: int
) -> list[TrailItem]:
    """Gives each stream the name that its samples would get today."""
    reason, items = "one name, apart from spaces or letter case", []
    for name in sorted(store.catalog.numbers()):
        if (new := spelling(name)) != name and name in store.catalog.numbers([name.link]):
            # The whole link where that does it, so that its entries follow.
            whole = new.link != name.link
            to = StreamName(new.link, "" if whole else new.direction)
            entry = Entry(
                kind="rename",
                start=0,
                end=0,
                link=name.link,
                direction=None if whole else name.direction,
                renamed_to=to,
                reason=reason,
                author="satlink",
                made=now,
            )
            items.append(rename(store, entry))
    return items + respell(store, spelling, now) if items else items


def _merge(store: Store, stream: int, into: int) -> None:
    """Its samples are judged by the other's settings. Days without samples are copied as they are."""
    catalog, whole = store.catalog, Steps.onwards(key([stream]))
    view = LedgerView(store, ints([stream]), LedgerChange(), catalog.schedule(), no_cuts)
    shift, sealed = int(key(into) - key(stream)), catalog.sealed()
    days = distinct(days_of(view.outlines()), _archived_days(store, stream))
    expired = store.days.expired([stream])
    theirs = LedgerView(store, ints([into]), LedgerChange(), catalog.schedule(), no_cuts)
    lost = expired.at(days) | store.days.expired([into]).at(days + shift)
    kept = whole_days(days[lost != 0])
    moved = Summary(*(shifted(rows, shift) for rows in view.quarters(kept, IN_QUARTERS).tables))
    _require_apart(moved, theirs.quarters(whole_days(days_of(moved)), ["runs"]))

    ranges = whole_days(days[lost == 0] + shift)
    before = _count(store, ranges)
    # Those on days that are copied, which no count of the archive will find.
    copied = sealed.samples[stream] - _count(store, whole_days(days[lost == 0]))[stream]
    sealed.samples[into] += copied
    LedgerChange(whole, tails=Tails(Tails().rows_for(ints([stream])))).write(store)
    store.days.splice(Steps.of(), moved)
    store.days.mark_expired(days[expired.at(days) != 0] + shift)
    store.handovers.move(stream, into)
    catalog.merge(stream, into)
    sealed.until[into] = sealed.until[[stream, into]].max()
    fields = sealed.fields.get(stream, frozenset()) | sealed.fields.get(into, frozenset())
    catalog.write_sealed(replace(sealed, fields=sealed.fields | {into: fields}), [into])
    _take_in(store, ranges, before)


def _require_apart(moved: Summary, theirs: Summary) -> None:
    """Summaries without their samples can be put together only where they share no time."""
    taken = Steps.union(theirs.runs["first"], theirs.runs["last"] + 1)
    if taken.within(Steps.union(moved.runs["first"], moved.runs["last"] + 1)).values.any():
        raise InputError(
            "both links have figures for a time whose samples have expired, so they cannot be merged"
        )


def _archived_days(store: Store, stream: int) -> Ints:
    """Those on which it has samples, judged or not."""
    own = Steps.onwards(key([stream]))
    days = {
        file.day for file in store.archive.files() if len(store.archive.read_files([file], own))
    }
    return key(stream, ints(sorted(days)) * DAY_S)


def _is_archived(store: Store, streams: Ints, start: int, end: int) -> bool:
    """Whether any sample of theirs is, discarded or not. A damaged file is another's to report."""
    archive, wanted = store.archive, Steps.union(key(streams, start), key(streams, end))
    return any(
        len(archive.read_as_written([file], wanted)) or file.day in archive.unreadable
        for file in archive.files(start // DAY_S, end // DAY_S)
    )


def _count(store: Store, ranges: Steps) -> Counter[int]:
    """The archive's samples in some ranges, by stream."""
    counts: Counter[int] = Counter()
    store.archive.unreadable.clear()
    start, end = (second_of(bound) for bound in ranges.where())
    streams = distinct(stream_of(ranges.where()[0]))
    days = (
        {
            file.day
            for file in store.archive.files(int(start.min()) // DAY_S, int(end.max()) // DAY_S)
        }
        if len(start)
        else ()
    )
    for day in days:
        samples = store.archive.read(ranges.within(whole_days(key(streams, day * DAY_S))))
        counts.update(
            dict(
                zip(
                    *(each.tolist() for each in np.unique(samples.stream, return_counts=True)),
                    strict=True,
                )
            )
        )
    if store.archive.unreadable:
        raise StoreError(
            f"nothing was changed, as samples cannot be read: {min(store.archive.unreadable.values())}"
        )
    return counts


def _take_in(store: Store, ranges: Steps, before: Counter[int]) -> None:
    """Makes the ledger follow the archive, whose samples in some ranges have come or gone."""
    after, sealed = _count(store, ranges), store.catalog.sealed()
    streams = distinct(stream_of(ranges.where()[0]))
    sealed = replace(
        sealed,
        samples=sealed.samples
        | {n: sealed.samples[n] + after[n] - before[n] for n in streams.tolist()},
    )
    store.catalog.write_sealed(sealed, streams.tolist())

    tails = store.heads.of(streams).tails
    rows = tails.rows_for(streams)
    # A first that lay among samples which have gone must be looked for again, in all that follows.
    firsts = key(streams[:, None], rows["firsts"])
    gone = (ranges.at(firsts) | ranges.at(firsts - QUARTER_S // 10)) != 0
    anew = np.where(gone, firsts, key(streams[:, None], END_OF_TIME)).min(axis=1)
    rows["firsts"][gone] = NEVER
    earliest = ranges.where()[0][np.searchsorted(ranges.where()[0], key(streams))]
    rows["firsts"][:, FIRST_SAMPLE] = np.minimum(
        rows["firsts"][:, FIRST_SAMPLE], second_of(earliest)
    )
    ranges = ranges.over(Steps.onwards(anew))
    change = LedgerChange(tails=Tails(rows, tails.samples[ranges.at(tails.samples.keys) == 0]))

    schedule = store.catalog.schedule()
    work = Resummariser(
        store,
        sealed,
        schedule.with_clear_sky(schedule.clear_sky, provisional=True),
        no_cuts,
        Samples(),
    )
    work.with_clear_sky(work.around(ranges, change), store.catalog.clear_sky()).write(store)
    store.catalog.begin_generation()
