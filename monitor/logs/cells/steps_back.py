"""Wall-clock times that step back as if a zone, or AM and PM, had been lost."""

from collections.abc import Iterator

import numpy as np

from monitor.accounting.samples import Samples
from monitor.times import NS

_AN_HOUR = "its times step back an hour; if summer time ended there, give --log-timezone"
_TWELVE_HOURS = "its times step back twelve hours; have they lost their AM and PM?"


class StepsBack:
    """For one file, whose chunks it must be given in order."""

    def __init__(self) -> None:
        self._previous: int | None = None
        self.streams: set[int] = set()

    def find(self, samples: Samples, has_summer_time: bool) -> Iterator[tuple[int, int, str]]:
        """The stretches that now hold rows of two different times, and why."""
        if not len(samples):
            return
        time_ns = samples.time_ns
        steps = np.diff(time_ns, prepend=self._previous or time_ns[0])
        self._previous = int(time_ns[-1])
        back = np.flatnonzero(steps < -58 * 60 * NS)
        minutes = steps[back] // (60 * NS)
        hours, halves = back[np.isin(minutes, (-60, -59))], back[np.isin(minutes, (-720, -719))]
        suspects = dict.fromkeys(halves.tolist(), _TWELVE_HOURS)
        if len(hours) == 1 and not has_summer_time:
            suspects[int(hours[0])] = _AN_HOUR
        known, counts = self.streams, np.bincount(samples.stream)
        self.streams = known | set(np.flatnonzero(counts).tolist())
        if suspects:
            streams, rows = np.unique(samples.stream, return_index=True)
            first_row = dict(zip(streams.tolist(), rows.tolist(), strict=True))
        for row, why in suspects.items():
            stream = int(samples.stream[row])
            if stream in known or first_row[stream] < row:  # else the next link's rows begin here
                yield int(time_ns[row]) // NS, int(time_ns[row] - steps[row]) // NS + 1, why
