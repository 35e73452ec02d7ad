"""Stretches in which a log's lines go on without a reading, as some devices' do in an outage."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import StreamNotice
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import Bools, Ints, firsts, ints, stretches
from monitor.logs.rejections import usual_steps
from monitor.logs.tables.table import Chunk

_READINGS_KEPT = 20


@dataclass
class _Course:
    readings: Ints = field(default_factory=lambda: ints([]))  # the seconds of the latest
    since: tuple[int, int] | None = None  # the second and line at which an open lull began


class Lulls:
    """For one file, whose rows it must be given in order."""

    def __init__(self) -> None:
        self._courses: dict[StreamName, _Course] = {}

    @property
    def has_any(self) -> bool:
        return bool(self._courses)

    def find(
        self,
        names: Sequence[StreamName | None],
        places: Ints,
        seconds: Ints,
        lines: Ints,
        empty: Bools,
        follow_all: bool,
    ) -> Iterator[StreamNotice]:
        """Those that take the place of two readings or more. A hold bridges a single one."""
        with_empty = set(np.unique(places[empty]).tolist())
        order = np.argsort(places, kind="stable")
        for rows in (
            np.split(order, np.flatnonzero(firsts(places[order]))[1:]) if len(order) else ()
        ):
            name = names[place := int(places[rows[0]])]
            if name and (follow_all or place in with_empty or name in self._courses):
                course = self._courses.setdefault(name, _Course())
                for start, end, line in _follow(course, seconds[rows], lines[rows], empty[rows]):
                    detail = f"from line {line} on, lines came without a reading"
                    yield StreamNotice("no_readings", name, start, end, detail)


def _follow(course: _Course, seconds: Ints, lines: Ints, empty: Bools) -> list[list[int]]:
    readings = np.append(course.readings, seconds[~empty])
    steps = np.abs(np.diff(readings[firsts(readings)]))
    step_s = np.median(steps) if len(steps) else DECIDING_S - 1
    first, stop = stretches(empty, np.zeros_like(empty))
    began, line, until = seconds[first], lines[first], seconds[stop - 1]
    if course.since and empty[0]:
        began[0], line[0] = course.since
    course.readings = readings[firsts(readings)][-_READINGS_KEPT:]
    course.since = (int(began[-1]), int(line[-1])) if empty[-1] else None
    low, high = np.minimum(began, until), np.maximum(began, until)
    # Messages just after one reading and just before the next are a step apart too.
    known = np.sort(readings)
    beside = np.isin(low, known).astype(int) + np.isin(high, known)
    long = high - low >= step_s * (1 + (beside > 0))
    found: list[list[int]] = np.column_stack([low, high + 1, line])[long].tolist()
    return found


def cut_lines(
    chunk: Chunk,
    cut: Bools,
    used: Bools,
    names: Sequence[StreamName | None],
    places: Ints,
    seconds: Ints,
) -> Iterator[StreamNotice]:
    """A line of pairs may leave some out by design, so it counts. Beside an outage it is doubted."""
    steps = usual_steps(places[used], seconds[used])
    for row in np.flatnonzero(cut).tolist():
        if name := names[place := int(places[row])]:
            start, detail = int(seconds[row]), f"line {chunk.lines[row]}: {chunk.odd[row]}"
            yield StreamNotice("no_readings", name, start, start + steps.get(place, 1), detail)


class Folds:
    """The time before each row that stands for repeats, whose own times are lost. For one file."""

    def __init__(self) -> None:
        self._latest: int | None = None

    def find(
        self,
        chunk: Chunk,
        used: Bools,
        names: Sequence[StreamName | None],
        places: Ints,
        seconds: Ints,
    ) -> Iterator[StreamNotice]:
        rows = np.flatnonzero(used)
        for row in (each for each in chunk.folded if used[each]):
            place = int(np.searchsorted(rows, row))
            start = int(seconds[rows[place - 1]]) if place else self._latest
            if start is not None and (name := names[int(places[row])]):
                detail = (
                    f"line {chunk.lines[row]} stands for repeats that syslog left out. With "
                    'sampling = "on-change" each line holds until the next'
                )
                low, high = sorted((start, int(seconds[row])))
                yield StreamNotice("no_readings", name, low, high + 1, detail)
        self._latest = int(seconds[rows[-1]]) if len(rows) else self._latest
