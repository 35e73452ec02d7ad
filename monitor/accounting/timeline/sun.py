"""Outages that began while the sun was within reach of the beam (S.579 note 4)."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from monitor.accounting.settings import LinkSettings
from monitor.accounting.steps import Ints, ints, key, second_of, stream_of
from monitor.accounting.timeline.causes import Basis
from monitor.accounting.timeline.entries import attributed
from monitor.accounting.timeline.timeline import Timeline, cause_steps


def reaches(stream: int, settings: LinkSettings, start: int, end: int) -> Ints:
    """A row for each transit: the keys at which its reach begins and ends, and the link should be back."""
    found = [
        (each.start, each.end, each.end + settings.recovery_s)
        for each in settings.sun_reaches(start, end)
    ]
    return key(stream, ints(found).reshape(-1, 3))


def blamed_on_the_sun(timeline: Timeline, sunlit: Mapping[int, LinkSettings]) -> Timeline:
    """`sunlit` has the streams whose transits are known. An equipment alarm is better evidence."""
    start = timeline.outages["start"]
    streams, first, count = np.unique(stream_of(start), return_index=True, return_counts=True)
    spans = zip(
        streams.tolist(),
        second_of(start[first]).tolist(),
        second_of(start[first + count - 1]).tolist(),
        strict=True,
    )
    found = [reaches(n, sunlit[n], low, high + 1) for n, low, high in spans if n in sunlit]
    begins, ends, recovered = np.concatenate([ints([[-1, -1, -1]]), *found]).T
    reach = np.searchsorted(begins, start, side="right") - 1
    blamed = (start < ends[reach]) & (timeline.outages["basis"] != Basis.FAULT)
    if not blamed.any():
        return timeline
    outages = timeline.outages.copy()
    outages["basis"][blamed] = Basis.SUN
    outages["sun_until"][blamed] = np.minimum(recovered[reach], outages["end"])[blamed]
    return attributed(replace(timeline, outages=outages), cause_steps(outages[blamed]))
