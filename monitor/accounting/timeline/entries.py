"""Operators' entries: time taken out of the figures, and causes set by hand."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Literal

import msgspec
import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.steps import Steps, ints, key
from monitor.accounting.timeline.causes import CAUSES, Cause
from monitor.accounting.timeline.timeline import UNAVAILABLE, Kind, Timeline, is_unavailable

EntryKind = Literal["exclusion", "attribution"]


class Entry(msgspec.Struct, frozen=True, kw_only=True):
    kind: EntryKind
    start: int
    end: int
    reason: str
    link: str | None = None  # None: every link
    direction: str | None = None  # attributions only; None: every direction
    cause: Cause | None = None
    author: str = ""
    made: int | None = None
    id: int | None = None  # None for an occurrence of a recurring window

    def concerns(self, name: StreamName) -> bool:
        return self.link in (None, name.link) and self.direction in (None, name.direction)


def exclusion_steps(entries: Iterable[Entry], names: Mapping[int, StreamName]) -> Steps:
    ranges: dict[str | None, list[tuple[int, int]]] = {}
    for entry in entries:
        if entry.kind == "exclusion":
            ranges.setdefault(entry.link, []).append((max(entry.start, 0), entry.end))
    arrays = {link: ints(found) for link, found in ranges.items()}
    keyed = [
        key(stream, arrays[link])
        for stream, name in names.items()
        for link in (None, name.link)
        if link in arrays
    ]
    return Steps.union(*np.concatenate(keyed).T) if keyed else Steps.of()


def attribution_steps(entries: Sequence[Entry], names: Mapping[int, StreamName]) -> Steps:
    """The kind that entries give to unavailable seconds. A later entry overrides an earlier."""
    by_link: dict[str | None, list[int]] = {None: sorted(names)}
    for stream in by_link[None]:
        by_link.setdefault(names[stream].link, []).append(stream)
    steps = Steps.of()
    for entry in entries:
        if entry.cause is not None:
            streams = [n for n in by_link.get(entry.link, ()) if entry.concerns(names[n])]
            kind = UNAVAILABLE.start + CAUSES.index(entry.cause)
            if streams:
                ranges = Steps.ranges(key(streams, entry.start), key(streams, entry.end), kind)
                steps = ranges.over(steps)
    return steps


def attributed(account: Timeline, kinds: Steps) -> Timeline:
    if not kinds.values.any():
        return account
    timeline = account.kinds.combine(
        kinds, lambda kind, given: np.where((given != 0) & is_unavailable(kind), given, kind)
    )
    return replace(account, kinds=timeline)


def excluded(account: Timeline, exclusions: Steps) -> Timeline:
    if not exclusions.values.any():
        return account
    timeline = account.kinds.combine(
        exclusions, lambda kind, out: np.where((out != 0) & (kind != 0), Kind.EXCLUDED, kind)
    )
    return Timeline(timeline, account.outages, account.levels.outside(exclusions))
