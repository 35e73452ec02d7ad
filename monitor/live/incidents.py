"""The whole fleet's incidents, from its status."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from monitor.accounting.incidents.grouping import Grouped
from monitor.accounting.steps import Bools, Ints, distinct
from monitor.live.status import FleetStatus
from monitor.report.figures import Json
from monitor.report.incidents import Incidents

Admits = Callable[[str], bool]


@dataclass(frozen=True)
class Found:
    """Some incidents, oldest first. An entry costs nothing until it is read."""

    incidents: Incidents
    chosen: Ints

    def __len__(self) -> int:
        return len(self.chosen)

    def __iter__(self) -> Iterator[Json]:
        return self.incidents.entries(self.chosen)

    def newest(self, count: int, skip: int = 0) -> list[Json]:
        return list(self.incidents.entries(self.chosen[::-1][skip : skip + count]))

    def main(self, largest: int, still_open: int) -> list[Json]:
        """Those with most unavailable time, and of those that go on; newest first."""
        by_size = self.chosen[np.argsort(self.incidents.seconds()[self.chosen], kind="stable")]
        going_on = by_size[self.incidents.still_open()[by_size]]
        both = distinct(by_size[-largest:], going_on[-still_open:])
        return list(self.incidents.entries(both[::-1]))


def incidents_between(
    status: FleetStatus,
    start: int,
    end: int,
    admits: Admits | None = None,
    links: Admits | None = None,
) -> Found:
    """Those that touch a range, each one whole, and that hold one of the `links`.

    They are grouped over the whole fleet, and then tell only of the links that are admitted.
    """

    def wanted(grouped: Grouped, incidents: Incidents) -> Bools:
        touching = incidents.touching(start, end)
        if links is None:
            return touching
        return touching & incidents.holding(_marked(grouped, links)[grouped.outages["link"]])

    return _whole(status, start, end, admits, wanted)


def incident_at(
    status: FleetStatus, link: str, second: int, admits: Admits | None = None
) -> Json | None:
    """The one that holds the link's outage at that time."""
    place = status.timelines.links.grouper.place.get(link, -1)

    def wanted(grouped: Grouped, incidents: Incidents) -> Bools:
        own, start, end = (grouped.outages[name] for name in ("link", "start", "end"))
        return incidents.holding((own == place) & (start <= second) & (second < end))

    return next(iter(_whole(status, second, second + 1, admits, wanted)), None)


def _whole(
    status: FleetStatus,
    start: int,
    end: int,
    admits: Admits | None,
    wanted: Callable[[Grouped, Incidents], Bools],
) -> Found:
    """Looks further and further round the range, until no incident in it may go on outside."""
    rules = status.timelines.links.grouper.rules
    reach_s = rules.gap_s + 2 * rules.together_s + 1
    low, high = start - 4 * reach_s, end + 4 * reach_s
    while True:
        grouped = status.timelines.grouped(low, high)
        incidents = Incidents(grouped)
        together_s = rules.together(grouped.outages["interval_s"]).max(initial=0)
        reach_s = max(reach_s, rules.gap_s + 2 * int(together_s) + 1)
        earliest, latest = start, end
        # Twice, since an incident beside one of ours may turn out to be the same.
        for _ in range(2):
            touching = incidents.touching(earliest, latest)
            earliest = int(incidents.start[touching].min(initial=earliest)) - reach_s
            latest = int(incidents.end[touching].max(initial=latest)) + reach_s
        if low <= earliest and latest <= high:
            break
        low, high = min(low, 2 * earliest - start), max(high, 2 * latest - end)
    if admits is not None:
        incidents = Incidents(grouped, _marked(grouped, admits))
    return Found(incidents, np.flatnonzero(wanted(grouped, incidents)))


def _marked(grouped: Grouped, admits: Admits) -> Bools:
    return np.array([admits(each.name.link) for each in grouped.links], dtype=bool)
