"""Takes a link over from another store, with all its history."""

from collections.abc import Callable

import msgspec
import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.steps import END_OF_TIME, Steps, ints, key
from monitor.accounting.summarising import no_cuts
from monitor.accounting.timeline.link_doubts import streams_concerned
from monitor.accounting.timeline.watch import Watched
from monitor.errors import InputError
from monitor.report.scope import Scope
from monitor.store.changes import LedgerChange, LedgerView
from monitor.store.days import IN_QUARTERS, day_keys, whole_days
from monitor.store.notices import write_notices
from monitor.store.packing import shifted
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import seal
from monitor.store.snapshot import Snapshot, snapshot
from monitor.store.statement_files import StatementFiles
from monitor.store.store import Store


def adopt_link(
    store: Store, source: Store, link: str, live_rules_for: Callable[[StreamName], Rules], now: int
) -> int:
    """Gives the number of samples that were new. Doing it again changes nothing."""
    if store.folder.resolve() == source.folder.resolve():
        raise InputError("that is this store itself")
    with snapshot(source, now) as theirs:
        names = {stream: theirs.names[stream] for stream in theirs.streams_of([link])}
        with store.ledger.writing():
            numbers = store.catalog.register(
                {name: live_rules_for(name) for name in names.values()}
            )
        ours = {stream: numbers[name] for stream, name in names.items()}
        for stream in names:
            _copy_rules(store, source, theirs, stream, ours[stream])
            _copy_days_without_samples(store, source, stream, ours[stream])
            _copy_watch(store, theirs, stream, ours[stream])
        renumbering = ints([ours.get(stream, 0) for stream in range(max(ours) + 1)])
        added = sum(
            len(seal(store, batch.renumbered(renumbering), now, imported=True).fresh)
            for batch in theirs.batches([link], Scope())
            if len(batch)
        )
        _copy_entries(store, source, link)
        store.closed.take_over(source.closed, theirs.renames.link(link), theirs.renames.link)
        StatementFiles(store.folder).copy_from(StatementFiles(source.folder), store.closed.issued())
        if source.archive.unreadable:
            raise InputError(
                "some of its samples could not be read: " + min(source.archive.unreadable.values())
            )
        if source.days.unreadable:
            raise InputError(f"some of its days could not be read: {min(source.ledger.survived)}")
    return added


def _copy_rules(store: Store, source: Store, theirs: Snapshot, stream: int, ours: int) -> None:
    until, epochs = (
        int(theirs.plan.sealed.until[stream]),
        source.catalog.epochs(ints([stream]))[stream],
    )
    for (start, rules), end in zip(
        epochs, [*(start for start, _ in epochs[1:]), END_OF_TIME], strict=True
    ):
        if start < until:
            Recomputation(store, {ours: rules}, start, min(end, until)).apply([ours])


def _copy_days_without_samples(store: Store, source: Store, stream: int, ours: int) -> None:
    """Their summary is all that is left of them."""
    expired, shift = source.days.expired([stream]), int(key(ours) - key(stream))
    if not len(days := day_keys(expired) + shift):
        return
    view = LedgerView(source, ints([stream]), LedgerChange(), source.catalog.schedule(), no_cuts)
    summary = Summary(
        *(shifted(rows, shift) for rows in view.quarters(expired, IN_QUARTERS).tables)
    )
    references = {
        day + shift: row for day, row in source.catalog.clear_sky().items() if expired.at(day)
    }
    with store.ledger.writing():
        tails = store.heads.of(ints([ours])).tails
        rows = tails.rows_for(ints([ours]))
        rows["firsts"] = np.minimum(rows["firsts"], view.tails.rows_for(ints([stream]))["firsts"])
        LedgerChange(
            whole_days(days), tails=Tails(rows, tails.samples), clear_sky=references
        ).write(store)
        store.days.splice(Steps.of(), summary)
        store.days.mark_expired(days)
        store.catalog.begin_generation()


def _copy_watch(store: Store, theirs: Snapshot, stream: int, ours: int) -> None:
    """The other daemon answers for the gaps among its samples, and up to this one's next."""
    runs, watch, shift = (
        only_judged(theirs.history([stream]).runs),
        theirs.watch,
        key(ours) - key(stream),
    )
    notices = [
        notice._replace(stream=ours)
        for notice in watch.notices
        if stream in streams_concerned(notice, runs, watch)
    ]
    with store.ledger.writing():
        write_notices(store.ledger, notices)
    if not watch.has_daemon or not len(runs):
        return
    first, last = runs["first"][0] + shift, runs["last"][-1] + shift
    with snapshot(store, watch.present) as here:
        own_starts = here.history([ours]).runs["first"]
    earlier = store.handovers.of_stream(ours)
    # A handover stays where an earlier adoption put it.
    earlier_ends, _ = earlier.where((earlier.values == 0) & (earlier.edges > last))
    until = min([key(ours, watch.present), *own_starts[own_starts > last][:1], *earlier_ends[:1]])

    start, end = watch.unwatched(runs, ints([stream]), watch.present).where()
    span = Steps.ranges([first], [max(until, last + 1)], Watched.YES)
    watched = Steps.ranges(start + shift, end + shift, Watched.NO).within(span).over(span)
    with store.ledger.writing():
        store.handovers.write(ours, watched.over(earlier))
        store.catalog.begin_generation()


def _copy_entries(store: Store, source: Store, link: str) -> None:
    """Those for every link of the other store become entries for this link alone."""
    present = {msgspec.structs.replace(item.entry, id=None) for item in store.trail.items()}
    renames = source.trail.renames()
    for item in source.trail.items("exclusion", "attribution", "retirement"):
        entry = msgspec.structs.replace(item.entry, id=None, link=link)
        if renames.link(item.entry.link or link) == link and entry not in present:
            number = store.trail.add(entry, item.action).entry.id
            if item.withdrawal and number is not None:
                store.trail.withdraw(entry.kind, number, *item.withdrawal)
