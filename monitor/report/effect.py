"""What other entries would do to the figures: the accounting runs twice, and the results are compared."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.names import StreamName
from monitor.accounting.periods import iso
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import Meter, ints, key, second_of
from monitor.accounting.timeline.entries import Entry
from monitor.accounting.timeline.timeline import AVAILABLE, UNAVAILABLE, Kind
from monitor.report.figures import Json
from monitor.report.link import LinkReport
from monitor.report.objectives import objective_rows
from monitor.report.scope import Scope

_COMPARED = "used_seconds", "allowed_seconds", "used_outages", "allowed_outages", "status", "credit"


@dataclass
class Reach:
    """What lies in an entry's range before the change. Seconds are summed over its links."""

    entry: Entry
    is_service: bool
    unavailable_s: int = 0
    available_s: int = 0
    excluded_s: int = 0
    has_samples: bool = False
    has_outage: bool = False  # excluded or not
    is_all_excluded: bool | None = None  # None if none of its links has figures
    changes: bool = False
    # Where it misses every outage of its one link:
    other_directions: list[str] = field(default_factory=list)
    nearest_outage: tuple[int, int] | None = None


class BudgetChange(NamedTuple):
    """The report's entries for one objective and period. A period that is wholly excluded may have none."""

    name: StreamName
    before: Json | None
    after: Json | None

    @property
    def row(self) -> Json:
        return self.after or self.before or {}

    def alters(self, *figures: str) -> bool:
        before, after = self.before or {}, self.after or {}
        return any(before.get(each) != after.get(each) for each in figures or _COMPARED)


@dataclass
class Effect:
    reaches: list[Reach]
    budgets: list[BudgetChange] = field(default_factory=list)
    changed: set[str] = field(default_factory=set)  # links and services
    left_unavailable: set[str] = field(default_factory=set)  # services, in the entries' time


def effect_of(
    histories: Iterable[History],
    before: ReportSettings,
    after: ReportSettings,
    entries: Sequence[Entry],
    scope: Scope,
    with_budgets: bool,
) -> Effect:
    """`entries` are those in which the two settings differ."""
    effect = Effect([Reach(entry, entry.link in before.services) for entry in entries])
    start, end = min(each.start for each in entries), max(each.end for each in entries)
    for history in (each for each in histories if each.judged):
        old, new = (LinkReport(history, each, scope) for each in (before, after))
        differing = old.index.timeline.kinds.combine(new.index.timeline.kinds, np.not_equal)
        changed, names = Meter(*differing.where()), old.link_set.names
        _add_reaches(effect.reaches, old, changed)
        streams = ints(list(names))
        for stream in streams[changed.between(key(streams), key(streams + 1)) > 0].tolist():
            effect.changed.add(names[stream].link)
        for service in names.keys() & old.link_set.services.joins:
            if new.index.seconds(key([service], start), key([service], end))[:, UNAVAILABLE].any():
                effect.left_unavailable.add(names[service].link)
        if with_budgets:
            effect.budgets += _budget_changes(old, new, iso(start), iso(end))
    return effect


def _add_reaches(reaches: list[Reach], link: LinkReport, changed: Meter) -> None:
    link_set, kinds = link.link_set, link.combined.kinds
    judged = Meter(*kinds.where(kinds.values >= Kind.GOOD))
    for reach in reaches:
        entry = reach.entry
        among = link_set.streams_of.get(entry.link, ()) if entry.link else link_set.names
        own = [n for n in among if n in link_set.names and entry.concerns(link_set.names[n])]
        if not own:
            continue
        low, high = key(own, entry.start), key(own, entry.end)
        counted = np.array([bool(entry.direction) or link_set.is_whole_link(n) for n in own])
        counted &= reach.is_service | ~np.isin(own, list(link_set.services.joins))
        seconds = link.index.seconds(low[counted], high[counted]).sum(axis=0)
        reach.unavailable_s += int(seconds[UNAVAILABLE].sum())
        reach.available_s += int(seconds[AVAILABLE].sum())
        reach.excluded_s += int(seconds[Kind.SUN_EXCLUDED :].sum())
        reach.has_samples |= bool(judged.between(low, high).any())
        reach.has_outage |= bool(link.unavailable.between(low, high).any())
        reach.changes |= bool(changed.between(low, high).any())
        is_all_excluded = bool((link_set.excluded_seconds(low, high) == high - low).all())
        reach.is_all_excluded = is_all_excluded and reach.is_all_excluded is not False
        if entry.link and not reach.has_outage:
            _look_around(reach, link, link_set.streams_of[entry.link])


def _look_around(reach: Reach, link: LinkReport, streams: list[int]) -> None:
    """For what the operator may have meant."""
    entry, index = reach.entry, link.index
    reach.other_directions = [
        link.link_set.names[n].direction
        for n in filter(link.link_set.is_direction, streams)
        if link.unavailable.between(key(n, entry.start), key(n, entry.end))
    ]
    own = slice(*np.searchsorted(index.outage_start, key([streams[-1], streams[-1] + 1])))
    start, end = second_of(index.outage_start[own]), second_of(index.outage_end[own])
    if len(start):
        nearest = np.maximum(start - entry.end, entry.start - end).argmin()
        reach.nearest_outage = int(start[nearest]), int(end[nearest])


def _budget_changes(
    old: LinkReport, new: LinkReport, start: str, end: str
) -> Iterator[BudgetChange]:
    """Of the periods that the time touches, and of any other that changes, as a rolling window may."""
    sides = objective_rows(old), objective_rows(new)
    for stream, name in old.link_set.names.items():
        before, after = (
            {(row["name"], row["period"]): row for row in side.get(stream, ())} for side in sides
        )
        for place in before | after:
            change = BudgetChange(name, before.get(place), after.get(place))
            if change.alters() or (change.row["start"] < end and change.row["end"] > start):
                yield change
