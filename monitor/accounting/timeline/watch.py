"""The watch: when we could have heard a stream, and when not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np

from monitor.accounting.notices import UNHEARD, Notice, NoticeKind
from monitor.accounting.steps import (
    END_OF_TIME,
    Ints,
    Steps,
    Table,
    ints,
    key,
    second_of,
    stream_of,
)

FUTURE_S = 60
"""How far ahead of the daemon's clock a sample may be."""

LONGEST_PAUSE_S = 5
"""A longer pause between commits, or a step of the clock, ends a period of uptime."""


class Watched(IntEnum):
    """Stored in the ledger."""

    YES = 1
    NO = 2


@dataclass(frozen=True)
class Watch:
    """Where a daemon has had a part, spans run to the present. Else they end with their samples."""

    present: int = END_OF_TIME
    uptime: tuple[tuple[int, int], ...] = ()  # in the order they were recorded
    # Where another daemon had a stream, its record holds instead of `uptime`.
    handovers: Steps = field(default_factory=Steps.of)
    notices: Sequence[Notice] = ()
    feeds: Mapping[str, Ints] | None = None  # each source's streams; None: all of them
    retired: Steps = field(default_factory=Steps.of)

    @property
    def has_daemon(self) -> bool:
        return self.present < END_OF_TIME

    def is_retired(self, stream: int) -> bool:
        return len(self.retired.edges) > 1 and bool(self.retired.at(key(stream, END_OF_TIME - 1)))

    def reached(self, runs: Table) -> Table:
        """Without those that a clock, since set back, stamped in the future, or after retirement."""
        due = second_of(runs["first"]) <= self.present + FUTURE_S
        if len(self.retired.edges) > 1:
            due &= self.retired.at(runs["first"]) == 0
        return runs if due.all() else runs.compress(due)

    def recorded_until(self) -> int:
        """The newest seconds look like downtime until the running daemon's next commit."""
        end = self.uptime[-1][1] if self.uptime else self.present
        return end if 0 <= self.present - end <= LONGEST_PAUSE_S else self.present

    def unwatched(self, runs: Table, streams: Ints, until: int) -> Steps:
        """When no daemon was there to take samples of these ascending streams."""
        if not self.has_daemon or not len(streams):
            return Steps.of()
        origins, began = key(streams), self.uptime[0][0] if self.uptime else self.present
        watched = Steps.union(*ints(self.uptime).reshape(-1, 2).T)
        start, end = Steps.union([began], [until]).outside(watched).where()
        # Nobody watched between the end of an imported log and the daemon's first start.
        last = np.append(runs["last"], -1)[np.searchsorted(runs["first"], origins + began) - 1]
        imported = stream_of(last) == streams
        own = Steps.union(
            np.append(origins[:, None] + start, last[imported] + 1),
            np.append(origins[:, None] + end, origins[imported] + began),
        )
        return self.handovers.of_streams(streams[0], streams[-1]).combine(
            own, lambda theirs, ours: np.where(theirs != 0, theirs == Watched.NO, ours)
        )

    def noticed(self, streams: Ints, kinds: Collection[NoticeKind] = UNHEARD) -> Steps:
        """When a notice of these kinds was in force for each of the streams."""
        by_source: dict[str, list[tuple[int, int]]] = {}
        own = []
        for notice in (each for each in self.notices if each.kind in kinds):
            if notice.stream is None:
                by_source.setdefault(notice.source, []).append((notice.start, notice.end))
            else:
                own.append((notice.stream, notice.start, notice.end))
        rows = ints(own).reshape(-1, 3)
        rows = rows[np.isin(rows[:, 0], streams)]
        keys = [key(rows[:, :1], rows[:, 1:])]
        for source, ranges in by_source.items():
            keys.append(key(self.fed_by(source, streams)[:, None, None], ranges).reshape(-1, 2))
        return Steps.union(*np.concatenate(keys).T)

    def fed_by(self, source: str, streams: Ints) -> Ints:
        return (
            streams if self.feeds is None else streams[np.isin(streams, self.feeds.get(source, ()))]
        )
