"""Places a log's rejected rows in time: by their own times, or else by their neighbours'."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.steps import Bools, Ints, firsts, ints, key, stream_of
from monitor.times import NS

_NEIGHBOURS_KEPT = 200
_MOST_WAITING = 200_000


@dataclass(slots=True)
class Rejection:
    line: int
    reason: str
    stream: StreamName | None = None
    time_ns: int | None = None
    has_own_time: bool = False
    step_s: int = 1  # how long a row of its stream stands for
    leaves_a_hole: bool | None = None  # between its neighbours; None if it has only one
    is_earliest: bool = False


def usual_steps(stream: Ints, second: Ints) -> dict[int, int]:
    """The median step between each stream's seconds."""
    keys = np.unique(key(stream, second))
    within = ~firsts(stream_of(keys))[1:]
    steps = np.sort(key(stream_of(keys[1:]), np.diff(keys))[within]) if len(keys) else keys
    streams, starts, counts = np.unique(stream_of(steps), return_index=True, return_counts=True)
    middle = steps[starts + (counts - 1) // 2] - key(streams)
    return dict(zip(streams.tolist(), middle.tolist(), strict=True))


class Rejections:
    """For one file. A row without a time waits until a later row has one."""

    def __init__(self, placed: Callable[[list[Rejection]], None]) -> None:
        self._placed = placed
        self._waiting: list[Rejection] = []
        self._lines = self._time_ns = ints([])  # of the latest rows that had a time
        self._steps: dict[StreamName | None, int] = {}

    def add(self, rejection: Rejection) -> None:
        self._waiting.append(rejection)
        if len(self._waiting) > _MOST_WAITING:
            self.flush()

    def follow(
        self,
        lines: Ints,
        time_ns: Ints,
        timed: Bools,
        places: Ints,
        names: Sequence[StreamName | None],
        rejected: list[Rejection],
    ) -> None:
        """Takes a chunk's rows, with each one's place among `names`, and those that were rejected."""
        self._waiting += rejected
        if not self._waiting:
            last_rows = slice(-_NEIGHBOURS_KEPT, None)
            lines, time_ns, timed = lines[last_rows], time_ns[last_rows], timed[last_rows]
        if len(self._lines) and lines[0] < self._lines[-1]:  # another sheet, or a rotated file
            self._lines = self._time_ns = ints([])
        self._lines = np.concatenate([self._lines, lines[timed]])
        self._time_ns = np.concatenate([self._time_ns, time_ns[timed]])
        if self._waiting:
            steps = usual_steps(places[timed], time_ns[timed] // NS)
            self._steps |= {names[place]: step for place, step in steps.items()}
            last = self._lines[-1] if len(self._lines) else -1
            waiting = self._waiting
            self._waiting = [each for each in waiting if each.line > last]
            self._place([each for each in waiting if each.line <= last])
            if len(self._waiting) > _MOST_WAITING:
                self.flush()
        self._lines, self._time_ns = (
            each[-_NEIGHBOURS_KEPT:].copy() for each in (self._lines, self._time_ns)
        )

    def flush(self) -> None:
        """Places those that no later row will help."""
        waiting, self._waiting = self._waiting, []
        self._place(waiting)

    def _place(self, rejected: list[Rejection]) -> None:
        if not rejected:
            return
        step_s = usual_steps(np.zeros_like(self._time_ns), self._time_ns // NS).get(0, 1)
        for each in rejected:
            each.step_s = self._steps.get(each.stream, step_s)
        untimed = [each for each in rejected if each.time_ns is None]
        if untimed and len(self._lines):
            earliest_ns = int(self._time_ns.min())
            times, gaps_ns = self._between_neighbours(ints([each.line for each in untimed]))
            for each, time_ns, gap_ns in zip(
                untimed, times.tolist(), gaps_ns.tolist(), strict=True
            ):
                each.time_ns, each.is_earliest = max(0, time_ns), time_ns < earliest_ns
                each.leaves_a_hole = None if gap_ns < 0 else gap_ns > 1.5 * each.step_s * NS
            self._widen_replies(untimed)
        self._placed(rejected)

    def _widen_replies(self, untimed: list[Rejection]) -> None:
        """Among lines that each give many rows, a lost one stands for all the time between them."""
        lines, time_ns = self._lines, self._time_ns
        for each in untimed if (lines[1:] == lines[:-1]).any() else ():
            after = int(np.searchsorted(lines, each.line))
            if each.leaves_a_hole and after > 1 and lines[after - 1] == lines[after - 2]:
                each.time_ns = int(time_ns[after - 1]) + each.step_s * NS
                each.step_s = int(time_ns[after] - each.time_ns) // NS
                each.leaves_a_hole = each.step_s > 0

    def _between_neighbours(self, lines: Ints) -> tuple[Ints, Ints]:
        """Their times, and how far apart their neighbours are, or -1.

        At the log's own pace: a stray line in a long silence does not stand for all of it.
        """
        after = np.searchsorted(self._lines, lines)
        before, after = np.maximum(after - 1, 0), np.minimum(after, len(self._lines) - 1)
        pace = self._ns_a_line()
        apart = self._lines[after] - self._lines[before]
        gap_ns = self._time_ns[after] - self._time_ns[before]
        even = gap_ns / np.maximum(apart, 1)
        each_line = np.where((apart > 0) & (np.abs(even) <= 2 * abs(pace)), even, pace)
        time_ns = self._time_ns[before] + ints((lines - self._lines[before]) * each_line)
        return time_ns, np.where(apart > 0, np.abs(gap_ns), -1)

    def _ns_a_line(self) -> float:
        """Negative if the newest row comes first."""
        changes = firsts(self._time_ns)
        lines, time_ns = np.diff(self._lines[changes]), np.diff(self._time_ns[changes])
        return float(np.median(time_ns / np.maximum(lines, 1))) if len(lines) else NS
