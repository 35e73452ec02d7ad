"""A consistent view of a store, journal included, whether a daemon is writing or not."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import TypeVar

import numpy as np

from monitor.accounting.audience import disguised
from monitor.accounting.history import History
from monitor.accounting.notices import Notice, refused_of, without_other_links
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.services import NO_SERVICES, Services
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Ints,
    Steps,
    Table,
    distinct,
    floor_to,
    ints,
    key,
    second_of,
)
from monitor.accounting.summarising import no_cuts
from monitor.config.model import Config
from monitor.config.shard import Shard
from monitor.errors import InputError
from monitor.report.build import build_report
from monitor.report.figures import Json
from monitor.report.scope import Scope
from monitor.store.changes import LedgerChange, LedgerView
from monitor.store.corrections import corrections_in_force
from monitor.store.days import STATISTICS, whole_days
from monitor.store.ended_months import months_changed, out_of_their_month
from monitor.store.folders import shared_lock
from monitor.store.needs import streams_needed
from monitor.store.notices import divided_in_proportion
from monitor.store.planning import plan_seal
from monitor.store.resummarising import Resummariser
from monitor.store.store import Store
from monitor.store.watching import Recorded, Watcher, recorded_in_journal

T = TypeVar("T")

_STREAM_DAYS_AT_ONCE = 20_000
_WEIGHT_OF_QUARTERS = 30  # of a day whose quarter hours are kept apart, against its outline
_REFINED_DAYS_AT_ONCE = 400
_WHOLE = Scope()


class Snapshot:
    def __init__(
        self, store: Store, waiting: Samples, newest: Recorded, present: int, only: Ints | None
    ) -> None:
        self._store, self._present, self._only = store, present, only
        self._waiting = store.catalog.renumbered(waiting)
        self.plan = plan_seal(store, self._waiting, no_cuts, only)
        self.names = self.plan.sealed.names
        schedule, days = store.catalog.schedule(only), self.plan.change.clear_sky
        self.schedule = schedule.with_clear_sky(
            schedule.clear_sky | {day: used for day, (_, used) in days.items()}
        )
        self.entries, self.renames = store.trail.in_force(), store.trail.renames()
        watcher = Watcher(store, None if only is None else store.catalog.with_merged(only))
        watch = watcher.watch(newest, self.names, present)
        # Reading may meet damage at any time, and adds its notices to those of every history.
        self._notices = [n if only is None else without_other_links(n) for n in watch.notices]
        self.watch = replace(watch, notices=self._notices)
        self._notice(self.plan.notices())
        self._refused = sum(period.refused for period in watcher.uptime)

    def samples(self, wanted: Steps) -> Samples:
        """Those that the archive still has, and those not yet sealed."""
        waiting = self.plan.fresh[wanted.at(self.plan.fresh.keys) != 0]
        return Samples.join([self._store.archive.read(wanted), waiting]).in_order()

    def batches(
        self, links: Collection[str], scope: Scope, services: Services = NO_SERVICES
    ) -> Iterator[Samples]:
        """All samples in scope, a file at a time."""
        streams = sorted(self.streams_of(links, services))
        wanted = Steps.ranges(key(streams, scope.start), key(streams, scope.end))
        archive = self._store.archive
        for file in archive.files(scope.start // DAY_S, scope.end // DAY_S):
            yield archive.read_files([file], wanted)
        yield self.plan.fresh[wanted.at(self.plan.fresh.keys) != 0]

    def streams_of(self, links: Collection[str], services: Services = NO_SERVICES) -> list[int]:
        """Those that some links and services need, in the order of their names; by default all."""
        needed = {n for own in self._needs(links, services).values() for n in own}
        return sorted(needed, key=self.names.__getitem__)

    def _needs(self, named: Collection[str], services: Services) -> dict[str, list[int]]:
        return streams_needed(self._store, self.names, named, services)

    def histories(
        self, links: Collection[str] = (), scope: Scope = _WHOLE, services: Services = NO_SERVICES
    ) -> Iterator[History]:
        """For a few links and services each, in the order of their names."""
        shown, group, size = set[str](), set[int](), 0
        by_quarter = scope.by == "15min" or self.schedule.finds_clear_sky
        most_refined = by_quarter * ((scope.end - scope.start) // DAY_S + 1)
        backing_up = services.backing_up()

        def history() -> History:
            in_full = [n for n in sorted(group) if self.names[n].link in backing_up]
            found = self._from_pages(lambda: self._history(group, scope, None, in_full))
            return replace(found, shown=shown)

        for name, streams in self._needs(links, services).items():
            if size >= _STREAM_DAYS_AT_ONCE:
                yield history()
                shown, group, size = set(), set(), 0
            shown.add(name)
            for stream in set(streams) - group:
                group.add(stream)
                days = self._store.days.count(stream)
                size += days + 4 + _WEIGHT_OF_QUARTERS * min(days, most_refined)
        if group:
            yield history()

    def history(
        self,
        streams: Collection[int],
        scope: Scope = _WHOLE,
        changed: tuple[LedgerChange, RuleSchedule] | None = None,
    ) -> History:
        """Of whole links, without services. `changed` previews a further change."""
        return self._from_pages(lambda: self._history(streams, scope, changed))

    def _from_pages(self, read: Callable[[], T]) -> T:
        found = self._store.days.despite_damage(read)
        self._notice(self._store.days.unreadable.values())
        return found

    def _notice(self, notices: Collection[Notice]) -> None:
        if notices:
            self._notices[:] = dict.fromkeys([*self._notices, *notices])

    def _history(
        self,
        streams: Collection[int],
        scope: Scope,
        changed: tuple[LedgerChange, RuleSchedule] | None,
        in_full: Sequence[int] = (),
    ) -> History:
        """The streams `in_full` get their lone severe seconds outside the scope too."""
        change, schedule = changed or (self.plan.change, self.schedule)
        ascending = ints(sorted(streams))
        edges = key(ascending[:, None], [scope.start, scope.end, self._present]).ravel()
        view = LedgerView(self._store, ascending, change, schedule, lambda _: edges)

        def in_scope(streams: Ints, lead_s: int = 0) -> Steps:
            return Steps.ranges(
                floor_to(key(streams, max(scope.start - lead_s, 0)), DAY_S), key(streams, scope.end)
            )

        # An objective counts from the start of its year.
        statistics = view.outlines(in_scope(ascending, 367 * DAY_S), STATISTICS)
        wanted = Steps.onwards(key(in_full)).over(in_scope(ascending))
        lone_severe = view.outlines(wanted, ["lone_severe"]).lone_severe
        summary = replace(
            statistics, runs=view.outlines(None, ["runs"]).runs, lone_severe=lone_severe
        )

        def errored(streams: Ints) -> Table:
            return self._from_pages(lambda: view.quarters(in_scope(streams), ["errored"])).errored

        def from_quarters(days: Steps, cuts: Ints) -> Summary:
            """First from the ledger's quarter hours, then from the samples."""
            summary = self._from_pages(lambda: view.quarters(days, STATISTICS))
            if len(uneven := summary.uneven_at(cuts)):
                start, end = summary.bins["start"][uneven], summary.bins["end"][uneven]
                quarters = Steps.union(
                    floor_to(start, QUARTER_S), floor_to(end - 1, QUARTER_S) + QUARTER_S
                )
                work = Resummariser(
                    self._store, self.plan.sealed, schedule, lambda _: cuts, self.plan.fresh
                )
                done, anew = work.statistics(quarters, view.tails)
                summary = summary.with_statistics(done, anew)
                if unreadable := self._store.archive.unreadable:
                    self._notice(divided_in_proportion(quarters.outside(done), unreadable))
            return summary

        def refined(summary: Summary, cuts: Ints, readings: bool) -> Summary:
            if not len(uneven := summary.uneven_at(cuts, readings)):
                return summary
            days, parts = distinct(floor_to(summary.bins["start"][uneven], DAY_S)), []
            # The streams of a day share their files.
            days = days[np.argsort(second_of(days), kind="stable")]
            for at in range(0, len(days), _REFINED_DAYS_AT_ONCE):
                some = whole_days(np.sort(days[at : at + _REFINED_DAYS_AT_ONCE]))
                own = cuts[some.at(cuts) != 0]
                part = from_quarters(some, own)
                parts.append(part if readings else part.merged_between(own))
            return summary.with_statistics(whole_days(np.sort(days)), Summary.join(parts))

        names = {stream: self.names[stream] for stream in ascending.tolist()}
        fields, links = self.plan.sealed.present_fields, {name.link for name in names.values()}
        return History(names, fields, summary, schedule, self.watch, refined, errored, links)

    def links_to_report(
        self, named: Collection[str], shard: Shard, services: Services = NO_SERVICES
    ) -> Collection[str]:
        """A link that has moved to another shard is reported only when named."""
        if named or shard.count == 1 or not self.names:
            return named
        if own := set(filter(shard.holds, self._needs((), services))):
            return own
        raise InputError("every stored link belongs to another shard now; name one for its history")

    def reporting(self, config: Config) -> ReportSettings:
        """Also takes note of what the unsealed samples do to ended months, which needs the time zone."""
        if len(self._waiting):
            stray = out_of_their_month(
                self._waiting,
                self._store.catalog.sealed(self._only).until,
                config.zone,
                self._present,
            )
            self._notice(months_changed(stray, self.plan.fresh))
        corrections = corrections_in_force(self._store, self.names)
        return config.renamed(self.renames).reporting([*self.entries, *corrections])

    def of_link(
        self, config: Config, name: str, scope: Scope = _WHOLE
    ) -> tuple[History, ReportSettings]:
        """Of one link or service that has a judged second, as the settings' audience may see it."""
        if not name:
            raise InputError("name a link or a service, as in ?link=hub-north")
        reporting = self.reporting(config)
        (history,) = self.histories([name], scope, reporting.services)
        history, reporting = disguised(history, reporting)
        if not history.judged:
            raise InputError("\n".join(history.advice()) or "this link has no samples yet")
        return history, reporting

    def report(self, config: Config, scope: Scope, links: Collection[str] = ()) -> Json:
        """`links` may name services too. It then says nothing of others, but for their members."""
        reporting = self.reporting(config)
        services = reporting.services
        shown = self.links_to_report(links, config.shard, services)
        streams = self.streams_of(shown, services)
        refused = refused_of(self._notices, set(streams)) if links else self._refused
        stored = sum(self.plan.sealed.samples[stream] for stream in streams)
        read = {"rows": stored + refused, "rejected": refused}
        while True:
            known = len(self._notices)
            figures = build_report(self.histories(shown, scope, services), reporting, scope, read)
            if len(self._notices) == known:  # or some doubts came too late to be shown
                return figures


def streams_of_links(store: Store, links: Collection[str]) -> Ints:
    renames = store.trail.renames()
    return ints(sorted(store.catalog.numbers({renames.link(link) for link in links}).values()))


@contextmanager
def snapshot(
    store: Store, present: int, links: Collection[str] = (), services: Services = NO_SERVICES
) -> Iterator[Snapshot]:
    """If links or services are named, it costs nothing for the others, and knows nothing of them."""
    with shared_lock(store.archive.folder):
        only = streams_of_links(store, services.links_of(*links)) if links else None
        numbers = None if only is None else store.catalog.with_merged(only)
        # The journal first: a sample sealed in between is then seen twice, never not at all.
        waiting, _ = store.journal.read(only=numbers)
        newest = recorded_in_journal(store, numbers)
        with store.ledger.reading():
            yield Snapshot(store, waiting, newest, present, only)
