"""A consistent view of a store, journal included, whether a daemon is writing or not."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import groupby

from monitor.accounting.history import History
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import ordered_runs, runs_of
from monitor.accounting.steps import DAY_S, END_OF_TIME, Steps, Table, key
from monitor.accounting.timeline.coverage import Watch
from monitor.config.model import Config
from monitor.config.shard import Shard
from monitor.errors import InputError, quoted, suggestion
from monitor.report.build import build_report
from monitor.report.figures import Json
from monitor.report.scope import Scope
from monitor.store.days import spliced
from monitor.store.folders import shared_lock
from monitor.store.journal import Uptime
from monitor.store.planning import SealPlan, plan_seal
from monitor.store.store import Store


def watch_from(store: Store, uptime: list[Uptime], present: int) -> Watch:
    periods = tuple((period.start, period.end) for period in uptime)
    return Watch(present, periods, store.handovers.all())


class Snapshot:
    def __init__(self, store: Store, patch: SealPlan, uptime: list[Uptime], present: int) -> None:
        self._store, self.patch = store, patch
        self.names = patch.sealed.names
        book, days = store.catalog.schedule(), patch.revision.clear_sky
        self.schedule = book.with_clear_sky(
            book.clear_sky | {day: used for day, (_, used) in days.items()}
        )
        self.entries = store.trail.in_force()
        self._refused = sum(period.refused for period in uptime)
        watch = watch_from(store, uptime, present)
        # A store that only ever took in logs is a replay: its spans end with their samples.
        self.watch = watch if uptime or watch.handovers.values.any() else None

    def runs(self, stream: int) -> Table:
        runs, new = self._store.days.of_stream(stream), runs_of(self.patch.revision.runs, stream)
        replaced = self.patch.revision.replaced.within(
            Steps.ranges(key([stream]), key([stream], END_OF_TIME))
        )
        if len(new) or replaced.values.any():
            runs = spliced(runs, replaced, new, self.schedule)
        return runs if self.watch is None else self.watch.reached(runs)

    def samples(self, wanted: Steps) -> Samples:
        """Those that the archive still has, and those not yet sealed."""
        waiting = self.patch.fresh[wanted.at(self.patch.fresh.keys) != 0]
        return Samples.join([self._store.archive.read(wanted), waiting]).in_order()

    def batches(self, links: Collection[str], scope: Scope) -> Iterator[Samples]:
        """All samples in scope, a file at a time."""
        streams = sorted(self.streams_of(links))
        wanted = Steps.ranges(key(streams, scope.start), key(streams, scope.end))
        archive = self._store.archive
        for file in archive.files(scope.start // DAY_S, scope.end // DAY_S):
            yield archive.read_files([file], wanted)
        yield self.patch.fresh[wanted.at(self.patch.fresh.keys) != 0]

    def streams_of(self, links: Collection[str]) -> list[int]:
        """In the order of their names; of every link if none is named."""
        known = {name.link for name in self.names.values()}
        for link in set(links) - known:
            advice = suggestion(link, sorted(known)) if known else "it holds no samples yet"
            raise InputError(f"the store has no link {quoted(link)}; {advice}")
        chosen = (n for n, name in self.names.items() if not links or name.link in links)
        return sorted(chosen, key=self.names.__getitem__)

    def histories(self, links: Collection[str] = ()) -> Iterator[History]:
        """One for each link."""
        for _, group in groupby(self.streams_of(links), key=lambda n: self.names[n].link):
            names = {stream: self.names[stream] for stream in sorted(group)}
            runs = ordered_runs(map(self.runs, names))
            yield History(names, self.patch.sealed.fields, runs, self.schedule, self.watch)

    def links_to_report(self, named: Collection[str], shard: Shard) -> Collection[str]:
        """A link that has moved to another shard is reported only when named."""
        if named or shard.count == 1 or not self.names:
            return named
        if own := {name.link for name in self.names.values() if shard.holds(name.link)}:
            return own
        raise InputError("every stored link belongs to another shard now; name one for its history")

    def report(self, config: Config, scope: Scope, links: Collection[str] = ()) -> Json:
        links = self.links_to_report(links, config.shard)
        stored = sum(self.patch.sealed.samples[stream] for stream in self.streams_of(links))
        read = {"rows": stored + self._refused, "rejected": self._refused}
        return build_report(self.histories(links), config.reporting(self.entries), scope, read)


@contextmanager
def snapshot(store: Store, present: int) -> Iterator[Snapshot]:
    with shared_lock(store.archive.folder):
        # The journal first: a sample sealed in between is then seen twice, never not at all.
        waiting, _ = store.journal.read()
        uptime = store.uptime()
        with store.ledger.reading():
            yield Snapshot(store, plan_seal(store, waiting), uptime, present)
