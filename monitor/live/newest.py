"""What is newer than the ledger's pages: its heads, and the journal."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.bins import NO_BINS
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import QUARTER_S, Ints, firsts, ints, key, stream_of
from monitor.accounting.summarising import Cuts, advances
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.live.readings import RecentReadings
from monitor.store.catalog import Sealed
from monitor.store.heads import STREAMS_AT_ONCE
from monitor.store.store import Store

_MOST_KEPT = 300_000


class Newest:
    def __init__(self, store: Store, only: Ints | None, numbers: Ints | None) -> None:
        """`numbers` are those that the journal may have for the streams `only`."""
        self._store, self._only, self._numbers = store, only, numbers
        self._waiting = Samples()  # as they arrived
        self._journal_read: tuple[object, int] = (None, 0)  # what it held, and its newest batch
        self._sealed: tuple[object, Sealed] | None = None

    def read_journal(self) -> None:
        """Before the ledger: a sample sealed in between is then seen twice, never not at all."""
        journal = self._store.journal
        with journal.database.reading():
            held = journal.oldest(), self._store.catalog.generation()
            if held != self._journal_read[0]:  # trimmed, or its streams merged
                self._waiting, self._journal_read = Samples(), (held, 0)
            new, through = journal.read(self._journal_read[1], self._numbers)
        self._waiting = Samples.join([self._waiting, self._store.catalog.renumbered(new)])
        self._journal_read = held, through

    def sealed(self) -> Sealed:
        mark = self._store.catalog.progress()
        if self._sealed is None or self._sealed[0] != mark:
            self._sealed = mark, self._store.catalog.sealed(self._only)
        return self._sealed[1]

    def has_late_samples(self) -> bool:
        return bool((self._waiting.second < self.sealed().until[self._waiting.stream]).any())

    def has_field(self, name: str) -> bool:
        """Whether any stream has ever had it."""
        return name in self._waiting.fields or any(
            name in fields for fields in set(self.sealed().fields.values())
        )

    def waiting_of(self, streams: Ints) -> Samples:
        waiting = self._waiting
        return waiting[np.isin(waiting.stream, streams)].in_order() if len(streams) else Samples()

    def summary(
        self, schedule: RuleSchedule, present: int, cuts: Cuts, with_bins: bool
    ) -> tuple[Summary, RecentReadings]:
        sealed, groups = self.sealed(), (self._waiting.stream // STREAMS_AT_ONCE).astype(np.uint16)
        parts, readings = [], RecentReadings(present)

        def with_present(days: Ints) -> Ints:
            return np.append(cuts(days), key(stream_of(days), present))

        streams = np.sort(ints(list(sealed.names)))
        for some in np.split(streams, np.flatnonzero(firsts(streams // STREAMS_AT_ONCE)))[1:]:
            head = self._store.heads.of(some)
            own = self._waiting[groups == int(some[0]) // STREAMS_AT_ONCE]
            second = own.second
            is_timely = (second >= sealed.until[own.stream]) & (second <= present + FUTURE_S)
            newest = [head.summary]
            for advance in advances(head.tails, own.in_order(is_timely), schedule):
                newest.append(
                    advance.to_the_end(with_present, with_worst=False)
                    if with_bins
                    else advance.runs_to_the_end()
                )
                readings.add(advance.judgement.seconds)
            wanted = (Summary(each.runs, each.bins if with_bins else NO_BINS) for each in newest)
            parts.append(Summary.join(wanted).merged(QUARTER_S))
        return Summary.join(parts), readings

    def let_go(self) -> None:
        """A large journal is few batches, so it is cheaper to read again than to keep."""
        if len(self._waiting) > _MOST_KEPT:
            self._waiting, self._journal_read = Samples(), (None, 0)
