"""Judges a past range again, by today's settings."""

import time
from collections.abc import Collection, Iterator, Mapping
from itertools import groupby, pairwise

from monitor.accounting.history import History
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Steps, key, second_of, stream_of
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.store.changes import LedgerChange
from monitor.store.days import day_keys
from monitor.store.epochs import ClearSky, Epochs, schedule_of, with_rules
from monitor.store.notices import settle_unjudged
from monitor.store.resummarising import Resummariser
from monitor.store.snapshot import snapshot
from monitor.store.store import Store

_TURN_FOR_OTHERS_S = 0.12  # a waiting writer tries again every 0.1 s


class Recomputation:
    """Seal the journal first. The work goes day by day, so an interrupted run can be repeated."""

    def __init__(
        self,
        store: Store,
        rules: Mapping[int, Rules],
        start: int,
        end: int,
        force: bool = False,
        cuts: Cuts = no_cuts,
    ) -> None:
        """Without `force`, time that already has these rules is left alone."""
        self._store, self._rules, self._force, self._cuts = store, rules, force, cuts
        self._start, self._end = start, end
        self.days_without_samples: set[int] = set()

    def preview(self, links: Collection[str], present: int) -> Iterator[tuple[History, History]]:
        """The history before and after, for each link that would be judged by other rules."""
        with snapshot(self._store, present) as stored:
            before, known = self._store.catalog.epochs(), self._store.catalog.clear_sky()
            for _, group in groupby(stored.streams_of(links), key=lambda n: stored.names[n].link):
                epochs, change = {stream: before[stream] for stream in group}, LedgerChange()
                for start, end in self._pieces():
                    new, change = self._change(epochs, change, known | change.clear_sky, start, end)
                    epochs |= new
                if self._force or any(epochs[n] != before[n] for n in epochs):
                    old = stored.history(epochs, changed=(LedgerChange(), stored.schedule))
                    yield (
                        old,
                        stored.history(
                            epochs, changed=(change, schedule_of(epochs, known | change.clear_sky))
                        ),
                    )

    def apply(self, streams: Collection[int]) -> None:
        store, rested = self._store, time.monotonic()
        for start, end in self._pieces():
            if time.monotonic() - rested > 1:
                time.sleep(_TURN_FOR_OTHERS_S)
                rested = time.monotonic()
            with store.ledger.writing():
                epochs = store.catalog.epochs()
                own = {stream: epochs[stream] for stream in streams}
                new, change = self._change(
                    own, LedgerChange(), store.catalog.clear_sky(), start, end
                )
                for stream, each in new.items():
                    store.catalog.write_epochs(stream, each)
                change.write(store)
                settle_unjudged(store.ledger, change.replaced)
                if new:
                    store.catalog.begin_generation()

    def _pieces(self) -> list[tuple[int, int]]:
        """The range, cut around each day that has samples."""
        days = {file.day for file in self._store.archive.files()}
        edges = {edge * DAY_S for day in days for edge in (day, day + 1)}
        cuts = [self._start, *sorted(e for e in edges if self._start < e < self._end), self._end]
        return list(pairwise(cuts))

    def _change(
        self,
        epochs: Mapping[int, Epochs],
        change: LedgerChange,
        clear_sky: ClearSky,
        start: int,
        end: int,
    ) -> tuple[dict[int, Epochs], LedgerChange]:
        store, rules = self._store, self._rules
        streams = sorted(
            n
            for n, old in epochs.items()
            if self._force or with_rules(old, start, end, rules[n], True) != old
        )
        wanted = Steps.ranges(key(streams, start), key(streams, end))
        possible = wanted.outside(store.days.expired(streams))

        def epochs_for(ranges: Steps) -> dict[int, Epochs]:
            new: dict[int, Epochs] = {}
            for low, high in zip(*ranges.where(), strict=True):
                stream, (since, until) = int(stream_of(low)), second_of([low, high]).tolist()
                new[stream] = with_rules(
                    new.get(stream, epochs[stream]), since, until, rules[stream], True
                )
            return new

        if streams and store.archive.files(start // DAY_S, (end - 1) // DAY_S):
            schedule = schedule_of({**epochs, **epochs_for(possible)}, clear_sky, provisional=True)
            work = Resummariser(store, store.catalog.sealed(), schedule, self._cuts, Samples())
            change = work.around(possible, change, follow_firsts=False)
            possible = possible.within(change.replaced)
            change = work.with_clear_sky(change, clear_sky, since=start)
        self.days_without_samples |= set(
            (second_of(day_keys(wanted.outside(possible))) // DAY_S).tolist()
        )
        return epochs_for(possible), change
