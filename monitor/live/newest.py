"""What is newer than the ledger's pages: its heads, and the journal."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import Ints, key, stream_of
from monitor.accounting.summarising import Cuts, advances
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.live.readings import RecentReadings
from monitor.store.catalog import Sealed
from monitor.store.heads import Head
from monitor.store.store import Store


class Newest:
    def __init__(self, store: Store, only: Ints | None, numbers: Ints | None) -> None:
        """`numbers` are those that the journal may have for the streams `only`."""
        self._store, self._only, self._numbers = store, only, numbers
        self._waiting = Samples()
        self._journal_read: tuple[object, int] = (None, 0)  # what it held, and its newest batch
        self._ledger: tuple[object, Sealed, Head] | None = None

    def read_journal(self) -> None:
        """Before the ledger: a sample sealed in between is then seen twice, never not at all."""
        journal = self._store.journal
        with journal.database.reading():
            held = journal.oldest(), self._store.catalog.generation()
            if held != self._journal_read[0]:  # trimmed, or its streams merged
                self._waiting, self._journal_read = Samples(), (held, 0)
            new, through = journal.read(self._journal_read[1], self._numbers)
        if len(new):
            self._waiting = Samples.join(
                [self._waiting, self._store.catalog.renumbered(new)]
            ).in_order()
        self._journal_read = held, through

    def sealed(self) -> Sealed:
        return self._read_ledger()[0]

    def has_late_samples(self) -> bool:
        return bool((self._waiting.second < self.sealed().until[self._waiting.stream]).any())

    def waiting_of(self, streams: Ints) -> Samples:
        return self._waiting[np.isin(self._waiting.stream, streams)] if len(streams) else Samples()

    def summary(
        self, schedule: RuleSchedule, present: int, cuts: Cuts
    ) -> tuple[Summary, RecentReadings]:
        (sealed, head), second = self._read_ledger(), self._waiting.second
        timely = self._waiting[
            (second >= sealed.until[self._waiting.stream]) & (second <= present + FUTURE_S)
        ]
        parts, readings = [head.summary], RecentReadings(present)

        def with_present(days: Ints) -> Ints:
            return np.append(cuts(days), key(stream_of(days), present))

        for advance in advances(head.tails, timely, schedule):
            parts.append(advance.to_the_end(with_present))
            readings.add(advance.judgement.seconds)
        return Summary.join(parts), readings

    def _read_ledger(self) -> tuple[Sealed, Head]:
        store, mark = self._store, self._store.catalog.progress()
        if self._ledger is None or self._ledger[0] != mark:
            heads = store.heads
            head = (
                Head.join(heads.of_blocks(heads.blocks()))
                if self._only is None
                else heads.of(self._only)
            )
            self._ledger = mark, store.catalog.sealed(self._only), head
        return self._ledger[1:]
