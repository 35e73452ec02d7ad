"""Follows the store, and gives the fleet's status on request."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import WORST_MONTH_AMONG, Period, periods
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.seconds.bins import COLUMNS
from monitor.accounting.seconds.runs import in_order, joined, only_judged
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    Bools,
    Ints,
    Steps,
    firsts,
    ints,
    key,
    stream_of,
)
from monitor.accounting.timeline.timeline import Timeline, timeline_of
from monitor.accounting.totals.link_set import LinkSet, ObjectiveGroup
from monitor.accounting.totals.totals import TimelineIndex, Totals
from monitor.config.model import Config
from monitor.errors import StoreError
from monitor.live import month_levels
from monitor.live.counters import Counters
from monitor.live.doubts import lasting_doubts
from monitor.live.newest import Newest
from monitor.live.past import Past
from monitor.live.states import states_of
from monitor.live.status import FleetStatus, figures_at
from monitor.live.transits import Transits
from monitor.live.worst_month import EarlierMonths
from monitor.store.catalog import Sealed
from monitor.store.settings import PresentCuts, as_stored
from monitor.store.snapshot import streams_of_links
from monitor.store.store import Store
from monitor.store.watching import Watcher, recorded_in_journal


@dataclass(frozen=True)
class _Shown:
    """What changes only with the settings, the entries, the day or the set of streams."""

    corrections: tuple[object, ...]
    streams: list[int]
    config: Config  # with the links' present names
    reporting: ReportSettings
    link_set: LinkSet
    groups: list[ObjectiveGroup]
    transits: Transits


@dataclass(frozen=True)
class _Closed:
    """The kept past, cut where all of a link's directions can be: indexed before, raw after."""

    index: TimelineIndex
    earlier_months: EarlierMonths
    overhang: Timeline
    open_from: Steps  # the anchors
    month: Period
    levels: Ints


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
        self._cuts, self._generation = PresentCuts(store), -1
        self._past = Past(self._only)
        self._shown: _Shown | None = None
        self._closed: _Closed | None = None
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
                self._generation = -1  # the past may be half worked out
                raise

        return self._store.days.despite_damage(attempt)

    def _status(self, config: Config, present: int) -> FleetStatus:
        self._newest.read_journal()
        recorded = recorded_in_journal(self._store, self._numbers)
        with self._store.ledger.reading():
            store, sealed = self._store, self._newest.sealed()
            watch = replace(self._watcher.watch(recorded, {}, present), present=present)
            schedule, generation = store.catalog.schedule(self._only), store.catalog.generation()
            if generation != self._generation or self._past.is_ahead_of(present):
                self._past, self._generation, self._closed = Past(self._only), generation, None
            past = self._past
            if past.follow(store.days, schedule, watch):
                self._closed = None

            unpaged, readings = self._newest.summary(schedule, present, self._cuts.of(config))
            runs = joined(watch.reached(in_order([past.runs, unpaged.runs])))
            numbers = stream_of(only_judged(runs)["first"])
            shown, corrected = self._show(
                config, sealed, numbers[firsts(numbers)].tolist(), present
            )
            link_set, streams = shown.link_set, ints(shown.streams)
            if len(streams) < np.count_nonzero(firsts(stream_of(runs["first"]))):
                runs = runs.compress(np.isin(stream_of(runs["first"]), streams))

            recent, contrary = timeline_of(runs, schedule, watch)
            recent, was_closed = recent.with_severe(past.open.lone_severe), self._closed
            (month,) = periods("month", present, present + 1, config.zone)
            closed, index = self._close(shown, recent, month)
            open_levels = month_levels.in_bins(
                store.days, past.open, unpaged, streams, index.timeline.kinds, month
            )

        indexes = [closed.index, index]
        states = states_of(link_set, runs, recent, contrary, schedule, watch)
        names, origins = list(link_set.names.values()), key(list(link_set.names))
        is_direction = np.isin(stream_of(origins), streams)
        levels = np.zeros((len(names), COLUMNS), dtype=np.int64)
        levels[is_direction] = (closed.levels + open_levels)[
            np.searchsorted(streams, stream_of(origins)[is_direction])
        ]

        def totals_until(end: Ints) -> Totals:
            return link_set.totals(indexes, origins, origins + end)

        whole = totals_until(states.settled)
        frozen = past.frozen.compress(
            np.isin(stream_of(past.frozen["first"]), streams)
            & ~np.isin(past.frozen["first"], runs["first"])
        )
        unheard, advice = self._unheard(shown, sealed, schedule)
        self._newest.let_go()
        return FleetStatus(
            present=present,
            names=names,
            states=states,
            excluded=np.append(
                link_set.exclusions.at(origins + present) != 0,
                _excluded(unheard, shown.reporting, present),
            ),
            fade_margin_db=np.where(
                is_direction, schedule.at(origins + present)["fade_margin_db"], np.nan
            ),
            next_transit=shown.transits.next(present),
            counters=self._counters.advance(
                names, states.settled, whole, totals_until, corrected, closed is not was_closed
            ),
            figures=figures_at(
                present,
                link_set,
                indexes,
                shown.groups,
                config.zone,
                levels,
                closed.earlier_months.worst_percent(index),
            ),
            readings=readings.of(stream_of(origins), states.patience_s),
            unheard=unheard,
            advice=advice,
            doubts=lasting_doubts(
                link_set,
                in_order([frozen, runs]),
                unpaged.bins,
                self._watcher.notices,
                whole.observed + whole.excluded,
                schedule,
                watch,
            ),
        )

    def _show(
        self, config: Config, sealed: Sealed, streams: list[int], present: int
    ) -> tuple[_Shown, bool]:
        """Also whether figures of the past may have been changed by hand."""
        (year,) = periods("year", present, present + 1, config.zone)
        store, old = self._store, self._shown
        corrections = config, store.trail.length(), store.catalog.imports(), self._generation, year
        same = old is not None and old.corrections == corrections
        renamed = old.config if old and same else as_stored(store, config)
        # A link that has moved to another shard keeps its history here, but is not shown twice.
        if renamed.retired or renamed.shard.count > 1:
            streams = [stream for stream in streams if renamed.shows(sealed.names[stream].link)]
        if old is not None and same and old.streams == streams:
            return old, False
        reporting = renamed.reporting(store.trail.in_force())
        names = {stream: sealed.names[stream] for stream in streams}
        link_set = LinkSet(names, reporting, year.start - 366 * DAY_S, year.end + DAY_S)
        self._shown = _Shown(
            corrections,
            streams,
            renamed,
            reporting,
            link_set,
            link_set.objective_groups(),
            Transits(link_set),
        )
        self._closed = None
        return self._shown, old is not None and not same

    def _close(
        self, shown: _Shown, recent: Timeline, month: Period
    ) -> tuple[_Closed, TimelineIndex]:
        """The closed past, and the index of all that follows it."""
        past, link_set, closed = self._past, shown.link_set, self._closed
        if closed is not None and closed.month == month:
            return closed, link_set.index(closed.overhang.beside(recent.within(closed.open_from)))
        own = past.timeline.within(Steps.onwards(key(shown.streams)))
        after, open_from = (
            _common_anchors(past, link_set, shown.streams),
            Steps.onwards(past.anchor_keys(shown.streams)),
        )
        before, overhang = link_set.index(own.outside(after)), own.within(after)
        index = link_set.index(overhang.beside(recent.within(open_from)))
        kinds = index.timeline.kinds.over(before.timeline.kinds)
        levels = month_levels.on_closed_days(
            self._store.days, ints(shown.streams), kinds, month, past.open_day
        )
        months = periods("month", month.start - 366 * DAY_S, month.start, shown.config.zone)
        earlier = EarlierMonths(link_set, before, months[1 - WORST_MONTH_AMONG :])
        self._closed = _Closed(before, earlier, overhang, open_from, month, levels)
        return self._closed, index

    def _unheard(
        self, shown: _Shown, sealed: Sealed, schedule: RuleSchedule
    ) -> tuple[list[StreamName], list[str]]:
        """The streams that are expected or sending, but have no judged second; and advice on the latter."""
        config, others = shown.config, sealed.names.keys() - shown.link_set.names.keys()
        waiting = self._newest.waiting_of(ints(sorted(others)))
        counts = dict(
            zip(
                *(each.tolist() for each in np.unique(waiting.stream, return_counts=True)),
                strict=True,
            )
        )
        # One whose samples were all discarded is as good as never heard.
        unjudged = sorted(
            n
            for n in others
            if config.shows(sealed.names[n].link) and (sealed.samples[n] or n in counts)
        )
        fields = waiting.fields_by_stream() | sealed.fields
        awaited = (
            []
            if self._links
            else config.links.awaited(
                [*shown.link_set.names.values(), *(sealed.names[n] for n in unjudged)]
            )
        )
        unheard = [sealed.names[n] for n in unjudged] + [
            name for name in awaited if config.shows(name.link)
        ]
        advice = [
            why_unjudged(sealed.names[n], fields.get(n, ()), schedule.rules_at(n, END_OF_TIME))
            for n in unjudged
            if sealed.samples[n] + counts.get(n, 0)
            > 1  # a counter's first reading says nothing yet
        ]
        return unheard, advice


def _common_anchors(past: Past, link_set: LinkSet, streams: list[int]) -> Steps:
    """From a second on that lies in no outage of any of a link's directions."""
    cuts = {stream: past.anchors.get(stream, 0) for stream in streams}
    if links := link_set.two_way:
        outages = past.timeline.outages
        leader = np.arange(max(*cuts, *past.anchors, 0) + 1)
        for directions in links.values():
            leader[directions] = directions[0]
        own = stream_of(outages["start"])
        shift = key(leader[own] - own)
        # One second more, since outages that touch merge.
        joint = Steps.union(outages["start"] + shift, outages["end"] + shift + 1)
        origins = key([directions[0] for directions in links.values()])
        earliest = ints([min(cuts[n] for n in directions) for directions in links.values()])
        for directions, cut in zip(
            links.values(), joint.start_of(origins + earliest) - origins, strict=True
        ):
            cuts |= dict.fromkeys(directions, int(cut))
    return Steps.onwards(key(list(cuts), list(cuts.values())))


def _excluded(names: list[StreamName], reporting: ReportSettings, present: int) -> Bools:
    link_set = LinkSet(dict(enumerate(names)), reporting, present, present + 1)
    return np.asarray(link_set.exclusions.at(key(range(len(names)), present)) != 0)
