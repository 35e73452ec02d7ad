"""Judges a past range again, by today's settings."""

import time
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from monitor.accounting.history import History
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import QUARTER_S, ordered_runs, quarter_of, runs_of
from monitor.accounting.steps import DAY_S, Steps, ints, key, second_of, stream_of
from monitor.store.catalog import ClearSky, Epochs, schedule_of, with_rules
from monitor.store.changes import LedgerChange, judge_stored, with_clear_sky
from monitor.store.days import day_keys, spliced
from monitor.store.snapshot import snapshot
from monitor.store.store import Store

_TURN_FOR_OTHERS_S = 0.12  # a waiting writer tries again every 0.1 s


class Recomputation:
    """Seal the journal first. The work goes day by day, so an interrupted run can be repeated."""

    def __init__(
        self, store: Store, rules: Mapping[int, Rules], start: int, end: int, force: bool = False
    ) -> None:
        """Without `force`, time that already has these rules is left alone."""
        self._store, self._rules, self._force = store, rules, force
        self._start, self._end = start, end
        self.days_without_samples: set[int] = set()

    def preview(self, links: Collection[str], present: int) -> Iterator[tuple[History, History]]:
        """The record before and after, for each link that would be judged by other rules."""
        with snapshot(self._store, present) as stored:
            before = self._store.catalog.epochs_by_stream()
            epochs_by_stream = {stream: before[stream] for stream in stored.streams_of(links)}
            revision, clear_sky = LedgerChange(), self._store.catalog.clear_sky()
            for start, end in self._pieces():
                new, change = self._change(
                    epochs_by_stream, clear_sky | revision.clear_sky, start, end
                )
                epochs_by_stream |= new
                revision = revision.then(change)
            schedule = schedule_of(epochs_by_stream, clear_sky | revision.clear_sky)
            changed = {
                stored.names[n].link
                for n in epochs_by_stream
                if self._force or epochs_by_stream[n] != before[n]
            }
            for old in stored.histories(changed) if changed else ():
                own = ordered_runs(runs_of(revision.runs, stream) for stream in old.names)
                runs = spliced(old.runs, revision.replaced, own, schedule)
                yield old, replace(old, runs=runs, schedule=schedule)

    def apply(self, streams: Collection[int]) -> None:
        store, rested = self._store, time.monotonic()
        for start, end in self._pieces():
            if time.monotonic() - rested > 1:
                time.sleep(_TURN_FOR_OTHERS_S)
                rested = time.monotonic()
            with store.ledger.writing():
                epochs_by_stream = store.catalog.epochs_by_stream()
                own = {stream: epochs_by_stream[stream] for stream in streams}
                new, change = self._change(own, store.catalog.clear_sky(), start, end)
                for stream, epochs in new.items():
                    store.catalog.write_history(stream, epochs)
                change.write(store)
                if new:
                    store.catalog.begin_generation()

    def _pieces(self) -> list[tuple[int, int]]:
        """The range, cut around each day that has samples."""
        days = {file.day for file in self._store.archive.files()}
        edges = {edge * DAY_S for day in days for edge in (day, day + 1)}
        cuts = [self._start, *sorted(e for e in edges if self._start < e < self._end), self._end]
        return list(pairwise(cuts))

    def _change(
        self, epochs_by_stream: Mapping[int, Epochs], clear_sky: ClearSky, start: int, end: int
    ) -> tuple[dict[int, Epochs], LedgerChange]:
        store = self._store
        rules = self._rules
        streams = sorted(
            n
            for n, old in epochs_by_stream.items()
            if self._force or with_rules(old, start, end, rules[n]) != old
        )
        wanted = Steps.ranges(key(streams, start), key(streams, end))
        possible = wanted.outside(store.days.expired(streams))

        def histories_for(ranges: Steps) -> dict[int, Epochs]:
            new: dict[int, Epochs] = {}
            for low, high in zip(*ranges.where(), strict=True):
                stream = int(stream_of(low))
                since, until = second_of([low, high]).tolist()
                new[stream] = with_rules(
                    new.get(stream, epochs_by_stream[stream]), since, until, rules[stream]
                )
            return new

        revision = LedgerChange()
        if files := store.archive.files(start // DAY_S, (end - 1) // DAY_S):
            sampled = key(
                ints(streams)[:, None], [files[0].day * DAY_S, (files[-1].day + 1) * DAY_S]
            )
            low, high = possible.within(Steps.ranges(*sampled.T)).where()
            quarters = Steps.union(quarter_of(low), quarter_of(high - 1) + QUARTER_S)
            counted = store.catalog.sealed().with_counters()
            schedule = schedule_of(
                {**epochs_by_stream, **histories_for(possible)}, clear_sky, provisional=True
            )
            revision = judge_stored(store, quarters, schedule, counted, Samples())
            possible = possible.outside(quarters.outside(revision.replaced))
            revision = with_clear_sky(store, revision, schedule, clear_sky, counted, Samples())
        self.days_without_samples |= set(
            (second_of(day_keys(wanted.outside(possible))) // DAY_S).tolist()
        )
        return histories_for(possible), revision
