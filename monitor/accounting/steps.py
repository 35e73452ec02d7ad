"""Step functions of time, for many streams at once.

All streams lie one after another on a single axis: a *key* is a stream's number in the high bits
plus a Unix second. One array operation then serves a second of a thousand streams as well as a
year of one, and cost follows the number of changes, never the length of the calendar.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Table = NDArray[Any]

SECOND_BITS = 34
END_OF_TIME = 1 << 33  # the year 2242; the rest of a stream's keys keep it from the next stream
DAY_S = 86_400
QUARTER_S = 900
_FAR_FEWER = 64  # so few edges are quicker put in their places than sorted in
_MANY_KEYS = 2000
_BEFORE_ALL = -(1 << 40)
_AFTER_ALL = 1 << 62


def ints(values: ArrayLike) -> Ints:
    return np.asarray(values, dtype=np.int64)


def key(stream: ArrayLike, second: ArrayLike = 0) -> Ints:
    return (ints(stream) << SECOND_BITS) + ints(second)


def stream_of(keys: ArrayLike) -> Ints:
    return ints(keys) >> SECOND_BITS


def second_of(keys: ArrayLike) -> Ints:
    return ints(keys) & ((1 << SECOND_BITS) - 1)


def floor_to(keys: Ints, period_s: int) -> Ints:
    """The key at which each key's UTC quarter hour, hour or day starts."""
    return keys - second_of(keys) % period_s


def firsts(values: Table) -> Bools:
    """Marks the first of each group of equal neighbours."""
    marks = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=marks[1:])
    return marks


def lasts(values: Table) -> Bools:
    """Marks the last of each group of equal neighbours."""
    marks = np.ones(len(values), dtype=bool)
    np.not_equal(values[1:], values[:-1], out=marks[:-1])
    return marks


def distinct(*values: ArrayLike) -> Ints:
    """Sorted. On whole numbers that are nearly in order, np.unique takes many times as long."""
    ordered = np.sort(np.concatenate([ints(each).ravel() for each in values]), kind="stable")
    return ordered[firsts(ordered)]


def interleave(even: ArrayLike, odd: ArrayLike) -> Ints:
    return np.stack(np.broadcast_arrays(ints(even), ints(odd)), axis=-1).ravel()


def counting(counts: Ints) -> Ints:
    """0 to n - 1 for each n, in one array."""
    return ints(np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts))


def stretches(marks: Bools, begins: Bools, at_least: int = 1) -> tuple[Ints, Ints]:
    """Start and stop of each unbroken stretch of marked places. `begins` breaks them too."""
    start = np.flatnonzero(firsts(marks) | begins)
    stop = np.append(start[1:], len(marks))[: len(start)]
    chosen = marks[start] & (stop - start >= at_least)
    return start[chosen], stop[chosen]


def places_in(start: Ints, stop: Ints) -> Ints:
    counts = stop - start
    places = np.repeat(ints(stop) - np.cumsum(counts), counts)
    places += np.arange(len(places))
    return places


def sliding(how: np.ufunc, values: Table, width: int, beyond: int) -> Table:
    """``how.reduce(values[i : i + width])`` for each i, with `beyond` after the last value."""
    result: Table = np.concatenate([values, np.full(width - 1, beyond, values.dtype)])
    done = 1
    while done < width:
        shift = min(done, width - done)
        result, done = how(result[:-shift], result[shift:]), done + shift
    return result


def reduce_slices(how: np.ufunc, values: Table, start: Ints, stop: Ints, empty: float) -> Table:
    """``how.reduce(values[start:stop])`` for each pair of bounds."""
    padded = np.concatenate([values, np.zeros_like(values, shape=(1, *values.shape[1:]))])
    result: Table = how.reduceat(padded, interleave(start.ravel(), stop.ravel()))[::2]
    result[start.ravel() >= stop.ravel()] = empty
    return result.reshape(start.shape + values.shape[1:])


def _marked(marks: Bools, edges: Ints, values: Ints) -> tuple[Ints, Ints]:
    if marks.all():
        return edges, values
    places = np.flatnonzero(marks)  # several times as quick as a mask that often changes
    return edges.take(places), values.take(places)


@dataclass(frozen=True)
class Steps:
    """``values[i]`` holds from ``edges[i]`` until the next edge. The first value is always 0."""

    edges: Ints
    values: Ints

    @classmethod
    def of(cls, edges: ArrayLike = (), values: ArrayLike = ()) -> Self:
        """From ascending edges. Of equal edges the last wins."""
        all_edges = np.concatenate([[_BEFORE_ALL], ints(edges)])
        return cls._tidied(all_edges, np.concatenate([[0], ints(values)]))

    @classmethod
    def _tidied(cls, edges: Ints, values: Ints) -> Self:
        """Without the steps that have no length, or change nothing."""
        edges, values = _marked(lasts(edges), edges, values)
        return cls(*_marked(firsts(values), edges, values))

    @classmethod
    def ranges(cls, start: ArrayLike, end: ArrayLike, value: ArrayLike = 1) -> Self:
        """From ascending ranges that do not overlap."""
        each = np.broadcast_to(ints(value), np.shape(start))
        return cls.of(interleave(start, end), interleave(each, 0))

    @classmethod
    def union(cls, start: ArrayLike, end: ArrayLike) -> Self:
        """1 wherever any of the ranges lies, in whatever order they come."""
        starts, ends = ints(start).ravel(), ints(end).ravel()
        edges = np.concatenate([starts, np.maximum(starts, ends)])
        order = np.argsort(edges, kind="stable")
        depth = np.cumsum(np.repeat([1, -1], len(starts))[order])
        return cls.of(edges[order], depth > 0)

    @classmethod
    def onwards(cls, keys: ArrayLike) -> Self:
        """From each of these ascending keys to the end of its stream."""
        return cls.ranges(keys, key(stream_of(keys), END_OF_TIME))

    @classmethod
    def in_turn(cls, parts: Sequence["Steps"]) -> Self:
        """From parts that each end before the next begins."""
        return cls._tidied(
            np.concatenate([[_BEFORE_ALL], *(part.edges[1:] for part in parts)]),
            np.concatenate([[0], *(part.values[1:] for part in parts)]),
        )

    @property
    def ends(self) -> Ints:
        return np.append(self.edges[1:], _AFTER_ALL)

    def index_at(self, keys: ArrayLike) -> Ints:
        return ints(np.searchsorted(self.edges, ints(keys), side="right") - 1)

    def at(self, keys: ArrayLike) -> Ints:
        keys = ints(keys)
        if keys.ndim == 1 and len(keys) > max(8 * len(self.edges), _MANY_KEYS):
            keys = np.ascontiguousarray(keys)
            if (keys[1:] >= keys[:-1]).all():  # then it is quicker to find the edges among them
                places = np.searchsorted(keys, self.edges[1:])
                return np.repeat(self.values, np.diff(places, prepend=0, append=len(keys)))
        return self.values[self.index_at(keys)]

    def start_of(self, keys: Ints) -> Ints:
        """Each key, or the start of the step that it lies in unless that is 0."""
        step = self.index_at(keys)
        return np.where(self.values[step] != 0, self.edges[step], keys)

    def of_streams(self, lowest: int, highest: int) -> "Steps":
        """The steps of these streams and those between, at no cost for the others."""
        low, high = np.searchsorted(self.edges, key([lowest, highest + 1]))
        return Steps.of(self.edges[low:high], self.values[low:high])

    def recoded(self, values: ArrayLike) -> "Steps":
        return Steps.of(self.edges[1:], ints(values)[1:])

    def where(self, chosen: Bools | None = None) -> tuple[Ints, Ints]:
        """Start and end of the chosen steps; by default, of those that are not 0."""
        index = np.flatnonzero(self.values if chosen is None else chosen)
        ends = self.edges.take(index + 1, mode="clip")
        ends[index == len(self.edges) - 1] = _AFTER_ALL
        return self.edges.take(index), ends

    def combine(self, other: "Steps", how: Callable[[Ints, Ints], ArrayLike]) -> "Steps":
        """``how(mine, theirs)`` at every key."""
        if _FAR_FEWER * len(self.edges) < len(other.edges):
            return other.combine(self, lambda theirs, mine: how(mine, theirs))
        if _FAR_FEWER * len(other.edges) < len(self.edges):
            at = np.searchsorted(self.edges, other.edges[1:], side="right")
            counts = np.diff(at + np.arange(len(at)), prepend=0, append=len(self.edges) + len(at))
            values = np.insert(self.values, at, self.values[at - 1])
            return Steps.of(
                np.insert(self.edges, at, other.edges[1:])[1:],
                ints(how(values, np.repeat(other.values, counts)))[1:],
            )
        edges = np.concatenate([self.edges[1:], other.edges[1:]])
        order = np.argsort(edges, kind="stable")
        theirs = np.cumsum(order >= len(self.edges) - 1)
        mine = np.arange(1, len(order) + 1) - theirs
        return Steps.of(edges[order], how(self.values[mine], other.values[theirs]))

    def within(self, mask: "Steps") -> "Steps":
        return self._between(*mask.where())

    def outside(self, mask: "Steps") -> "Steps":
        return self._between(*mask.where(mask.values == 0)) if len(mask.edges) > 1 else self

    def _between(self, start: Ints, end: Ints) -> "Steps":
        """Under ascending ranges, at no cost for the steps that lie elsewhere."""
        start, end = np.append(_BEFORE_ALL, start), np.append(_BEFORE_ALL, end)
        first, stop = self.index_at(start), np.searchsorted(self.edges, end)
        # Each range takes one step more, which becomes its end.
        places, closing = places_in(first, stop + 1), np.cumsum(stop + 1 - first) - 1
        edges, values = (each.take(places, mode="clip") for each in (self.edges, self.values))
        edges[closing - (stop - first)], edges[closing], values[closing] = start, end, 0
        bounded = np.searchsorted(edges, _AFTER_ALL)
        return Steps._tidied(edges[:bounded], values[:bounded])

    def over(self, below: "Steps") -> "Steps":
        """These values where they are not 0, else those below."""
        if len(self.edges) == 1 or len(below.edges) == 1:
            return below if len(self.edges) == 1 else self
        return self.combine(below, lambda top, bottom: np.where(top != 0, top, bottom))


class Meter:
    """Answers "how many seconds of these ranges lie between two keys" in logarithmic time."""

    def __init__(self, start: Ints, end: Ints) -> None:
        self._start = np.concatenate([[_BEFORE_ALL], start])
        self._sum = np.concatenate([[0, 0], np.cumsum(end - start)])

    def between(self, low: Ints, high: Ints) -> Ints:
        return self._before(high) - self._before(low)

    def _before(self, keys: Ints) -> Ints:
        index = np.searchsorted(self._start, keys, side="right") - 1
        return ints(np.minimum(self._sum[index] + keys - self._start[index], self._sum[index + 1]))
