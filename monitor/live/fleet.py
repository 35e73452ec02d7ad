"""Follows the store, and gives the fleet's standing on request."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import periods
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.seconds.folding import fold
from monitor.accounting.seconds.runs import judge_seconds, ordered_runs, thinned
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    Bools,
    Floats,
    Ints,
    Steps,
    firsts,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.coverage import FUTURE_S
from monitor.accounting.timeline.timeline import Timeline, timeline_of
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import GivesTotals, Totals
from monitor.config.model import Config
from monitor.live.closed_index import ClosedIndex
from monitor.live.counters import Counters
from monitor.live.past import Past, onwards, out_of
from monitor.live.signal import Signal
from monitor.live.states import states_of
from monitor.live.status import FleetStatus, ObjectiveGroup, figures_at, objective_groups
from monitor.store.catalog import Sealed
from monitor.store.snapshot import watch_from
from monitor.store.store import Store


@dataclass(frozen=True)
class _Lineup:
    """What changes only with the settings, the entries, the year or the set of streams."""

    corrections: tuple[object, ...]
    streams: list[int]
    reporting: ReportSettings
    link_set: LinkSet
    groups: list[ObjectiveGroup]


class Fleet:
    def __init__(self, store: Store) -> None:
        self._store = store
        self._waiting = Samples()
        self._journal_read: tuple[int | None, int] = (None, 0)  # the oldest and newest batch
        self._sealed: tuple[object, Sealed] | None = None
        self._generation = -1
        self._past = Past()
        self._lineup: _Lineup | None = None
        self._closed: tuple[ClosedIndex, Timeline] | None = None
        self._signal, self._counters = Signal(), Counters()

    def has_late_samples(self) -> bool:
        """Such samples show in the standing only once they are sealed."""
        waiting = self._read_journal()
        return bool((waiting.second < self._read_sealed().until[waiting.stream]).any())

    def status(self, config: Config, present: int) -> FleetStatus:
        store = self._store
        waiting = self._read_journal()
        uptime = store.uptime()
        with store.ledger.reading():
            watch = watch_from(store, uptime, present)
            sealed, schedule = self._read_sealed(), store.catalog.schedule()
            generation = store.catalog.generation()
            if generation != self._generation or self._past.is_ahead_of(watch):
                self._past, self._generation, self._closed = Past(), generation, None
            if self._past.follow(store.days, schedule, watch):
                self._closed = None

            second = waiting.second
            timely = waiting[
                (second >= sealed.until[waiting.stream]) & (second <= present + FUTURE_S)
            ]
            seconds = fold(Samples.join([sealed.counter_readings, timely]).in_order(), schedule)
            newest = thinned(judge_seconds(seconds, schedule), schedule)
            runs = watch.reached(ordered_runs([self._past.tail, newest]))
            numbers = stream_of(runs["first"])
            lineup, corrected = self._line_up(
                config, sealed, numbers[firsts(numbers)].tolist(), present
            )

        link_set = lineup.link_set
        recent, contrary = timeline_of(runs, schedule, watch)
        recent = recent.within(onwards(self._past.anchor_keys(lineup.streams)))
        if self._closed is None:
            self._closed = self._close(lineup)
        closed, overhang = self._closed
        indexes: list[GivesTotals] = [closed, link_set.index(overhang.beside(recent))]
        states = states_of(link_set, runs, recent, contrary, schedule, watch)
        origins = key(list(link_set.names))

        def totals_until(end: Ints) -> Totals:
            return link_set.totals(indexes, origins, origins + end)

        unjudged = sorted(
            n
            for n in sealed.names.keys() - link_set.names.keys()
            if config.shard.holds(sealed.names[n].link)
        )
        fields = timely[np.isin(timely.stream, unjudged)].fields_by_stream() | sealed.fields
        unheard = [sealed.names[n] for n in unjudged] + [
            name
            for name in config.links.awaited(sealed.names.values())
            if config.shard.holds(name.link)
        ]
        return FleetStatus(
            present=present,
            names=list(link_set.names.values()),
            states=states,
            excluded=np.append(
                link_set.exclusions.at(origins + present) != 0,
                _excluded(unheard, lineup.reporting, present),
            ),
            fade_margin_db=np.where(
                np.isin(stream_of(origins), lineup.streams),
                schedule.at(origins + present)["fade_margin_db"],
                np.nan,
            ),
            next_transit=_next_transits(link_set, present),
            counters=self._counters.advance(
                list(link_set.names.values()), states.settled, totals_until, corrected
            ),
            figures=figures_at(present, link_set, indexes, lineup.groups, lineup.reporting),
            readings=self._signal.readings(stream_of(origins), seconds, schedule, present),
            unheard=unheard,
            advice=[
                why_unjudged(sealed.names[n], fields[n], schedule.rules_at(n, END_OF_TIME))
                for n in unjudged
                # A counter's first reading says nothing yet.
                if n in fields and sealed.samples[n] + np.count_nonzero(timely.stream == n) > 1
            ],
        )

    def _read_journal(self) -> Samples:
        journal = self._store.journal
        with journal.database.reading():
            oldest = journal.oldest()
            if oldest != self._journal_read[0]:  # trimmed
                self._waiting, self._journal_read = Samples(), (oldest, 0)
            new, through = journal.read(after=self._journal_read[1])
        if len(new):
            self._waiting = Samples.join([self._waiting, new]).in_order()
        self._journal_read = oldest, through
        return self._waiting

    def _read_sealed(self) -> Sealed:
        mark = self._store.catalog.progress()
        if self._sealed is None or self._sealed[0] != mark:
            self._sealed = mark, self._store.catalog.sealed()
        return self._sealed[1]

    def _line_up(
        self, config: Config, sealed: Sealed, streams: list[int], present: int
    ) -> tuple[_Lineup, bool]:
        """The line-up, and whether figures of the past may have been changed by hand."""
        (year,) = periods("year", present, present + 1, config.zone)
        store = self._store
        corrections = (
            config,
            store.trail.length(),
            store.catalog.imports(),
            self._generation,
            year,
        )
        # A link that has moved to another shard keeps its history here, but is not shown twice.
        streams = [stream for stream in streams if config.shard.holds(sealed.names[stream].link)]
        old = self._lineup
        if old is not None and (old.corrections, old.streams) == (corrections, streams):
            return old, False
        reporting = config.reporting(self._store.trail.in_force())
        names: dict[int, StreamName] = {stream: sealed.names[stream] for stream in streams}
        link_set = LinkSet(names, reporting, year.start - 366 * DAY_S, year.end + 366 * DAY_S)
        self._lineup = _Lineup(
            corrections, streams, reporting, link_set, objective_groups(link_set, reporting)
        )
        self._closed = None
        return self._lineup, old is not None and old.corrections != corrections

    def _close(self, lineup: _Lineup) -> tuple[ClosedIndex, Timeline]:
        """The kept past, cut where all of a link's directions can be: tallied before, raw after."""
        past = self._past
        cuts = {stream: past.anchors.get(stream, 0) for stream in lineup.streams}
        if links := lineup.link_set.two_way:
            outages = past.account.outages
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
                links.values(), out_of(joint, origins + earliest) - origins, strict=True
            ):
                cuts |= dict.fromkeys(directions, int(cut))
        after = onwards(key(list(cuts), list(cuts.values())))
        return ClosedIndex(lineup.link_set.index(past.account.outside(after))), past.account.within(
            after
        )


def _excluded(names: list[StreamName], reporting: ReportSettings, present: int) -> Bools:
    entries = reporting.entries_for(present, present + 1) if names else []
    links = {e.link for e in entries if e.kind == "exclusion" and e.start <= present < e.end}
    return np.array([None in links or name.link in links for name in names], dtype=bool)


def _next_transits(link_set: LinkSet, present: int) -> tuple[Floats, Floats]:
    """Start and end of the one in progress, or else the next."""
    streams = ints(list(link_set.names))
    start, end = (np.append(bound, -1) for bound in link_set.transits.where())
    place = np.searchsorted(end[:-1], key(streams, present), side="right")
    own = stream_of(start[place]) == streams
    return np.where(own, second_of(start[place]), np.nan), np.where(
        own, second_of(end[place]), np.nan
    )
