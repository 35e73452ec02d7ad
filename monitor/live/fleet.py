"""Follows the store, and gives the fleet's status on request."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import periods
from monitor.accounting.seconds.bins import COLUMNS
from monitor.accounting.seconds.runs import in_order, joined, only_judged
from monitor.accounting.steps import (
    DAY_S,
    Ints,
    firsts,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.timeline import timeline_of
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import Totals
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.live import month_levels
from monitor.live.budgets import Budgets
from monitor.live.closed import Closed
from monitor.live.counters import Counters
from monitor.live.doubts import lasting_doubts
from monitor.live.newest import Newest
from monitor.live.owners import Owners
from monitor.live.past import Past
from monitor.live.service_states import with_services
from monitor.live.shown import Shown
from monitor.live.states import states_of
from monitor.live.status import FleetStatus, figures_at
from monitor.live.timelines import Timelines, WholeLinks
from monitor.live.transits import Transits
from monitor.live.unheard import excluded_since, unheard_streams
from monitor.store.catalog import Sealed
from monitor.store.settings import PresentCuts, as_stored
from monitor.store.snapshot import streams_of_links
from monitor.store.store import Store
from monitor.store.watching import Watcher, recorded_in_journal


class Fleet:
    def __init__(self, store: Store, links: Collection[str] = ()) -> None:
        """If links are named, it knows only the streams that they have now."""
        self._store, self._links = store, links
        self._only = streams_of_links(store, links) if links else None
        self._numbers = None if self._only is None else store.catalog.with_merged(self._only)
        self._newest, self._watcher = (
            Newest(store, self._only, self._numbers),
            Watcher(store, self._numbers),
        )
        self._cuts = PresentCuts(store)
        self._generation: object = None
        self._past = Past(self._only)
        self._shown: Shown | None = None
        self._closed: Closed | None = None
        self._counters = Counters()

    def has_late_samples(self) -> bool:
        """Such samples show in the status only once they are sealed."""
        self._newest.read_journal()
        return self._newest.has_late_samples()

    def status(self, config: Config, present: int) -> FleetStatus:
        def attempt() -> FleetStatus:
            try:
                return self._status(config, present)
            except StoreError:
                self._generation = None  # the past may be half worked out
                raise

        return self._store.days.despite_damage(attempt)

    def _status(self, config: Config, present: int) -> FleetStatus:
        self._newest.read_journal()
        recorded = recorded_in_journal(self._store, self._numbers)
        with self._store.ledger.reading():
            store, sealed = self._store, self._newest.sealed()
            retired = _retired_members(store, config, sealed)
            watch = replace(self._watcher.watch(recorded, retired, present), present=present)
            schedule = store.catalog.schedule(self._only)
            generation = store.catalog.generation(), watch.retired.edges.tolist()
            if generation != self._generation or self._past.is_ahead_of(present):
                self._past, self._generation, self._closed = Past(self._only), generation, None
            past = self._past
            if past.follow(store.days, schedule, watch):
                self._closed = None

            # Of the essential series, only interference and an automatic clear sky need bins.
            with_bins = (
                config.metrics.series != "essential"
                or schedule.finds_clear_sky
                or self._newest.has_field("i_over_n_db")
            )
            cuts = self._cuts.of(config)
            unpaged, readings = self._newest.summary(schedule, present, cuts, with_bins)
            runs = joined(watch.reached(in_order([past.runs, unpaged.runs])))
            numbers = stream_of(only_judged(runs)["first"])
            # Windows must reach the oldest outage, or incidents would show what reports exclude.
            starts = np.append(past.timeline.outages["start"], runs["first"])
            oldest = int(second_of(starts).min(initial=present))
            shown, corrected = self._show(
                config, sealed, numbers[firsts(numbers)].tolist(), oldest, present
            )
            link_set, streams = shown.link_set, ints(shown.streams)
            if len(streams) < np.count_nonzero(firsts(stream_of(runs["first"]))):
                runs = runs.compress(np.isin(stream_of(runs["first"]), streams))

            recent, contrary = timeline_of(runs, schedule, watch)
            recent, closed = recent.with_severe(past.open.lone_severe), self._closed
            (month,) = periods("month", present, present + 1, config.zone)
            if closed is None or (closed_more := closed.month != month):
                closed, closed_more = Closed(past, shown, store.days, recent, month), True
            self._closed, combined = closed, closed.what_follows(recent)
            index = link_set.index(combined)
            origins = key(list(link_set.names))
            is_direction = np.isin(stream_of(origins), streams)
            levels = np.zeros((len(origins), COLUMNS), dtype=np.int64)
            if with_bins:
                of_directions = closed.levels + month_levels.in_bins(
                    store.days, past.open, unpaged, streams, index.timeline.kinds, month
                )
                levels[is_direction] = of_directions[
                    np.searchsorted(streams, stream_of(origins)[is_direction])
                ]

        indexes = [closed.index, index]
        states = states_of(link_set, runs, recent, contrary, schedule, watch)
        states = with_services(states, link_set, combined)
        names = list(link_set.names.values())

        def totals_until(end: Ints) -> Totals:
            return link_set.totals(indexes, origins, origins + end)

        whole = totals_until(states.settled)
        frozen = past.frozen.compress(
            np.isin(stream_of(past.frozen["first"]), streams)
            & ~np.isin(past.frozen["first"], runs["first"])
        )
        unheard, advice = unheard_streams(shown, sealed, self._newest, schedule, not self._links)
        self._newest.let_go()
        return FleetStatus(
            present=present,
            names=names,
            states=states,
            excluded_since=excluded_since(shown, unheard, present),
            fade_margin_db=np.where(
                is_direction, schedule.at(origins + present)["fade_margin_db"], np.nan
            ),
            next_transit=shown.transits.next(present),
            counters=self._counters.advance(
                names, states.settled, whole, totals_until, corrected, closed_more
            ),
            figures=figures_at(
                present,
                link_set,
                indexes,
                shown.budgets,
                config.zone,
                levels,
                closed.earlier_months.worst_percent(index),
            ),
            readings=readings.of(stream_of(origins), states.patience_s),
            unheard=unheard,
            advice=advice,
            owners=shown.owners,
            timelines=Timelines(shown.whole_links, indexes),
            doubts=lasting_doubts(
                link_set,
                in_order([frozen, runs]),
                unpaged.bins,
                combined.kinds,
                self._watcher.notices,
                whole.observed + whole.excluded,
                schedule,
                watch,
            ),
        )

    def _show(
        self, config: Config, sealed: Sealed, streams: list[int], oldest: int, present: int
    ) -> tuple[Shown, bool]:
        """Also whether figures of the past may have been changed by hand."""
        (year,) = periods("year", present, present + 1, config.zone)
        store, old = self._store, self._shown
        time = min(oldest, year.start - 366 * DAY_S), year.end + DAY_S
        corrections = config, store.trail.length(), store.catalog.imports(), self._generation, time
        same = old is not None and old.corrections == corrections
        renamed = old.config if old and same else as_stored(store, config)
        services = old.services if old and same else self._services_shown(renamed)
        # A link that has moved to another shard keeps its history here, but is not shown twice.
        if renamed.retired or renamed.shard.count > 1 or renamed.services:
            members = renamed.services.links_of(*services) if renamed.retired else ()
            streams = [
                stream
                for stream in streams
                if (link := sealed.names[stream].link) not in renamed.services
                and (renamed.shows(link) or link in members)
            ]
        if old is not None and same and old.streams == streams:
            return old, False
        reporting = renamed.reporting(store.trail.in_force())
        names = {stream: sealed.names[stream] for stream in streams}
        wanted = {*services, *filter(renamed.shows, (name.link for name in names.values()))}
        link_set = LinkSet(names, reporting, *time, wanted)
        self._shown = Shown(
            corrections,
            streams,
            services,
            renamed,
            reporting,
            link_set,
            Budgets(link_set, config.zone),
            Transits(link_set),
            Owners(renamed),
            WholeLinks(link_set, reporting),
        )
        self._closed = None
        return self._shown, old is not None and not same

    def _services_shown(self, config: Config) -> list[str]:
        """This daemon's, unless all their links are retired or one is not followed here."""
        followed = set(map(self._store.trail.renames().link, self._links))
        return [
            name
            for name in config.services
            if config.shard.holds(name)
            and (links := config.services.links_of(name)) - config.retired
            and (not followed or links <= followed)
        ]


def _retired_members(store: Store, config: Config, sealed: Sealed) -> dict[int, StreamName]:
    """Their past still counts for their services, up to their retirement."""
    if not config.services or not (retired := store.trail.retired()):
        return {}
    members = set(map(store.trail.renames().link, config.services.links_of(*config.services)))
    return {
        n: name for n, name in sealed.names.items() if name.link in retired and name.link in members
    }
