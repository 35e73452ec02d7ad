"""The kept past, cut where streams that are combined can all be: indexed before, raw after."""

import numpy as np

from monitor.accounting.periods import WORST_MONTH_AMONG, Period, periods
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import DAY_S, Ints, Steps, Table, ints, key, second_of, stream_of
from monitor.accounting.timeline.services import FIRST_SERVICE
from monitor.accounting.timeline.timeline import Timeline
from monitor.accounting.totals.link_set import LinkSet
from monitor.live import month_levels
from monitor.live.past import Past
from monitor.live.shown import Shown
from monitor.live.worst_month import EarlierMonths
from monitor.store.days import Days


class Closed:
    def __init__(
        self, past: Past, shown: Shown, days: Days, recent: Timeline, month: Period
    ) -> None:
        link_set, streams = shown.link_set, shown.streams
        self.month, self._link_set = month, link_set
        self._open_from = Steps.onwards(past.anchor_keys(streams))
        lone = _lone_severe_of_paths(shown, days, past.open_day)
        kept = past.timeline.with_severe(lone)
        self._lone = lone.compress(self._open_from.at(lone["end"] - 1) != 0)

        cuts = _common_anchors(past, kept, link_set, streams)
        self._overhang = kept.within(Steps.onwards(cuts))
        self.index = link_set.index(
            link_set.combined(kept.within(Steps.ranges(key(streams), cuts)))
        )

        kinds = link_set.index(self.what_follows(recent)).timeline.kinds
        kinds = kinds.over(month_levels.kinds_needed(self.index.timeline.kinds, streams, month))
        self.levels = month_levels.on_closed_days(days, ints(streams), kinds, month, past.open_day)
        months = periods("month", month.start - 366 * DAY_S, month.start, shown.config.zone)
        self.earlier_months = EarlierMonths(link_set, self.index, months[1 - WORST_MONTH_AMONG :])

    def what_follows(self, recent: Timeline) -> Timeline:
        """The combined timeline from the cut on."""
        recent = recent.with_severe(self._lone).within(self._open_from)
        return self._link_set.combined(self._overhang.beside(recent))


def _lone_severe_of_paths(shown: Shown, days: Days, open_day: int) -> Table:
    """A closed day's are otherwise forgotten, but they can be part of a service's outage."""
    links, names = shown.config.services.backing_up(), shown.link_set.all_names
    paths = [n for n in shown.streams if names[n].link in links] if links else []
    closed_days = Steps.ranges(key(paths), key(paths, open_day * DAY_S))
    return days.outlines(closed_days, ["lone_severe"]).lone_severe


def _common_anchors(past: Past, kept: Timeline, link_set: LinkSet, streams: list[int]) -> Ints:
    """For each stream, a key that lies in no outage of any of the streams that are combined."""
    cuts = {stream: past.anchors.get(stream, 0) for stream in streams}
    leader = _leaders(link_set)
    if not leader:
        return key(list(cuts), list(cuts.values()))
    outages = kept.outages
    if link_set.services.backed_up:
        outages = link_set.combined(kept.within(Steps.onwards(key(streams)))).outages
    combined, leaders = ints(sorted(leader.items())).T
    outages = outages.compress(np.isin(stream_of(outages["start"]), combined))
    numbers = stream_of(outages["start"])
    shift = key(leaders[np.searchsorted(combined, numbers)]) - key(numbers)
    # One second more, since outages that touch merge. A service's rule runs anew on each side of
    # the cut, and must see the ten seconds that end an outage, or begin one.
    end = np.where(numbers >= FIRST_SERVICE, outages["until"] + DECIDING_S, outages["end"] + 1)
    joint = Steps.union(outages["start"] + shift, end + shift)
    earliest: dict[int, int] = {}
    for stream in leader.keys() & cuts:
        sure = max(cuts[stream] - DECIDING_S * bool(link_set.services.joins), 0)
        earliest[leader[stream]] = min(sure, earliest.get(leader[stream], sure))
    found = second_of(joint.start_of(key(list(earliest), list(earliest.values()))))
    common = dict(zip(earliest, found.tolist(), strict=True))
    cuts |= {stream: common[leader[stream]] for stream in leader.keys() & cuts}
    return key(list(cuts), list(cuts.values()))


def _leaders(link_set: LinkSet) -> dict[int, int]:
    """For each stream that is combined with others, one that stands for them all."""
    leader = {n: directions[0] for directions in link_set.two_way.values() for n in directions}

    def root(stream: int) -> int:
        while (above := leader.setdefault(stream, stream)) != stream:
            leader[stream] = stream = leader[above]
        return stream

    for service in link_set.services.joins:
        first, *others = link_set.directions_of(service)
        for stream in (*others, service):
            leader[root(stream)] = root(first)
    return {stream: root(stream) for stream in list(leader)}
