"""Each link's last 24 hours as a strip. A quarter hour shows the worst that it held."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.steps import DAY_S, QUARTER_S, firsts, ints, key
from monitor.accounting.timeline.timeline import AVAILABLE, UNAVAILABLE, Kind
from monitor.live.status import FleetStatus
from monitor.views.day_looks import LEAST_GAP_S

_LOOKS = ("down", "gap", "excluded", "good", "none")


class Stretch(NamedTuple):
    look: str
    quarters: int
    start: str
    end: str
    seconds: int  # of the kind that it shows


class Strip(NamedTuple):
    start: str
    end: str
    stretches: list[Stretch]

    def seconds(self, look: str) -> int:
        return sum(each.seconds for each in self.stretches if each.look == look)


def strips(status: FleetStatus, links: Sequence[str]) -> dict[str, Strip]:
    """Of those that have figures."""
    timelines, present = status.timelines, status.present
    places = timelines.links.grouper.place
    known = [link for link in links if link in places]
    edges = np.arange(-DAY_S, 1, QUARTER_S) + present // QUARTER_S * QUARTER_S + QUARTER_S
    edges[0] = min(edges[0], present - DAY_S)
    bounds = key(timelines.links.streams[ints([places[link] for link in known])][:, None], edges)
    by_kind = np.sum([each.seconds(bounds[:, :-1], bounds[:, 1:]) for each in timelines.indexes], 0)
    down, good = (by_kind[..., kinds].sum(axis=-1) for kinds in (UNAVAILABLE, AVAILABLE))
    gap, excluded = by_kind[..., Kind.NO_DATA], by_kind[..., Kind.SUN_EXCLUDED :].sum(axis=-1)
    shows = [down > 0, (gap >= LEAST_GAP_S) | (gap > good + excluded), excluded > 0, good > 0]
    looks = np.select(shows, range(len(shows)), len(shows))
    seconds = np.select(shows, [down, gap, excluded, good], 0)
    times = [iso(second) for second in np.minimum(edges, present).tolist()]
    return {
        link: Strip(
            times[0],
            times[-1],
            [
                Stretch(_LOOKS[own[a]], b - a, times[a], times[b], int(counted[a:b].sum()))
                for a, b in pairwise([*np.flatnonzero(firsts(own)).tolist(), len(own)])
            ],
        )
        for link, own, counted in zip(known, looks, seconds, strict=True)
    }
