"""Operators' entries: time taken out of the figures, causes set by hand, and corrections."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

import msgspec
import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.steps import Steps, ints, key
from monitor.accounting.timeline.causes import CAUSES, Cause
from monitor.accounting.timeline.timeline import UNAVAILABLE, Timeline, is_unavailable

EntryKind = Literal["exclusion", "attribution", "discard", "rename", "retirement"]


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    kind: EntryKind
    start: int
    end: int
    reason: str
    link: str | None = None  # None: every link
    direction: str | None = None  # None: every direction
    cause: Cause | None = None
    renamed_to: StreamName | None = None  # its direction is empty if the whole link was renamed
    author: str = ""
    made: int | None = None
    id: int | None = None  # None for an occurrence of a recurring window

    def concerns(self, name: StreamName) -> bool:
        return self.link in (None, name.link) and self.direction in (None, name.direction)


def attribution_steps(entries: Sequence[Entry], names: Mapping[int, StreamName]) -> Steps:
    """The kind that entries give to unavailable seconds. A later entry overrides an earlier."""
    if not (entries := [entry for entry in entries if entry.cause is not None]):
        return Steps.of()
    by_link: dict[str | None, list[int]] = {None: sorted(names)}
    for stream in by_link[None]:
        by_link.setdefault(names[stream].link, []).append(stream)
    # An incident has an entry for each of its links, so each stream's nth is laid over at once.
    layers: dict[int, list[tuple[int, int, int, int]]] = {}
    depths = dict.fromkeys(names, 0)
    for entry in entries:
        if entry.cause is not None:
            kind = UNAVAILABLE.start + CAUSES.index(entry.cause)
            for n in (n for n in by_link.get(entry.link, ()) if entry.concerns(names[n])):
                layers.setdefault(depths[n], []).append((n, entry.start, entry.end, kind))
                depths[n] += 1
    steps = Steps.of()
    for layer in layers.values():
        streams, start, end, kinds = ints(sorted(layer)).T
        steps = Steps.ranges(key(streams, start), key(streams, end), kinds).over(steps)
    return steps


def attributed(timeline: Timeline, given: Steps) -> Timeline:
    if not given.values.any():
        return timeline
    kinds = timeline.kinds.combine(
        given, lambda kind, new: np.where((new != 0) & is_unavailable(kind), new, kind)
    )
    return replace(timeline, kinds=kinds)


def excluded(timeline: Timeline, exclusions: Steps) -> Timeline:
    """The values of `exclusions` are the kinds that they give."""
    if not exclusions.values.any():
        return timeline
    kinds = timeline.kinds.combine(
        exclusions, lambda kind, out: np.where((out != 0) & (kind != 0), out, kind)
    )
    return replace(timeline, kinds=kinds)
