"""Which of each stream's samples a statement needs, before its period and after it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from monitor.accounting.seconds.clear_sky import DAYS_REMEMBERED
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.services import Services
from monitor.accounting.steps import DAY_S, END_OF_TIME, Ints, Steps, Table, ints, key, second_of
from monitor.statements.covered import Covered
from monitor.store.snapshot import Snapshot

_MARGIN_S = COUNTER_MEMORY_S + 3600
_MARGIN_SAMPLES = 40  # more than any second's meaning depends on

Ranges = dict[int, tuple[int, int]]
"""By stream, in seconds."""


@dataclass(frozen=True)
class _Course:
    """A stream's sampled stretches and its outages, in seconds."""

    first: Ints
    last: Ints
    interval_s: Ints
    outages: Ints  # a row for each: its start, and the second after its state changed back

    def around(self, start: int, end: int, widening: int) -> tuple[int, int]:
        """Out to a sample on each side, however long the silence, and to that sample's context."""
        before = int(np.searchsorted(self.first, start, side="right")) - 1
        after = int(np.searchsorted(self.last, end))
        if before >= 0:
            start = min(start, int(self.last[before]))
        if after < len(self.last):
            end = max(end, int(self.first[after]))
        interval_s = int(self.interval_s[max(before - 1, 0) : after + 2].max(initial=1))
        margin_s = max(_MARGIN_S, _MARGIN_SAMPLES * interval_s) * widening
        return max(start - margin_s, 0), min(end + margin_s, END_OF_TIME)


class LeadIn:
    def __init__(
        self, stored: Snapshot, services: Services, covered: Covered, reads_from: Mapping[str, int]
    ) -> None:
        """`reads_from` has the first second that counts for each link and service."""
        self._stored, self._services = stored, services
        self._covered, self._reads_from = covered, reads_from
        self._courses = dict(self._read_courses())

    def _read_courses(self) -> Iterator[tuple[int, _Course]]:
        for history in self._stored.histories(
            self._reads_from, self._covered.scope, self._services
        ):
            runs, outages = only_judged(history.runs), history.timeline().outages
            for stream in history.names:
                own, down = _of_stream(runs, "first", stream), _of_stream(outages, "start", stream)
                yield (
                    stream,
                    _Course(
                        second_of(own["first"]),
                        second_of(own["last"]),
                        ints(own["interval_s"]),
                        second_of(np.stack([down["start"], down["until"] + 1], axis=1)),
                    ),
                )

    def ranges(self, widening: Mapping[str, int]) -> Ranges:
        found: Ranges = {}
        learnt = ints(sorted(self._stored.schedule.clear_sky))
        for name, start in self._reads_from.items():
            streams = self._stored.streams_of([name], self._services)
            # An outage counts whole, and those of a link's directions or a chain's hops are one.
            outages = np.concatenate([self._courses[n].outages for n in streams])
            joined = Steps.union(*np.append(outages, [[start, self._covered.end]], axis=0).T)
            step = joined.index_at(start)
            for n in streams:
                low, high = self._courses[n].around(
                    int(joined.edges[step]), int(joined.ends[step]), widening.get(name, 1)
                )
                low, high = _with_clear_sky_days(learnt, n, low, high)
                known = found.get(n, (low, high))
                found[n] = min(low, known[0]), max(high, known[1])
        return found


def _of_stream(rows: Table, column: str, stream: int) -> Table:
    return rows[slice(*np.searchsorted(rows[column], key([stream, stream + 1])))]


def _with_clear_sky_days(learnt: Ints, stream: int, low: int, high: int) -> tuple[int, int]:
    """An automatic level is learnt from whole UTC days. `learnt` has the keys of all such days."""
    days = second_of(learnt[slice(*np.searchsorted(learnt, key(stream, [0, high])))]).tolist()
    if not days or days[-1] + DAY_S <= low:
        return low, high
    earlier = [day for day in days if day <= low][-DAYS_REMEMBERED - 1 :]
    return min(low, *earlier, days[-1]), max(high, days[-1] + DAY_S)
