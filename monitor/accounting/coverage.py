"""A code for every second of the span: held from a sample, filled in by `missing`, or no data."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.rules import Rulebook
from monitor.accounting.steps import (
    Steps,
    Table,
    interleave,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.verdicts import Mark

GAP = 1 << 32
"""In the span, but not covered by a sample. Without JUDGED beside it, this is no data."""

FUTURE_S = 60
"""How far ahead of the daemon's clock a sample may be."""

_FILLS = {"unknown": 0, "available": Mark.JUDGED, "unavailable": Mark.JUDGED | Mark.MISSING}


@dataclass(frozen=True)
class Watch:
    """The daemon's part in a record: spans run to the present, and it was not always running."""

    present: int
    uptime: tuple[tuple[int, int], ...] = ()  # in the order they were recorded

    def reached(self, runs: Table) -> Table:
        """Without the runs that a clock, since set back, stamped in the future."""
        due = second_of(runs["first"]) <= self.present + FUTURE_S
        return runs if due.all() else runs[due]

    def downtime(self) -> list[tuple[int, int]]:
        """When the daemon was not running, since it first ran."""
        if not self.uptime:
            return []
        watched = Steps.union(*zip(*self.uptime, strict=True))
        starts, ends = Steps.union([self.uptime[0][0]], [self.present]).outside(watched).where()
        return list(zip(starts.tolist(), ends.tolist(), strict=True))


def cover(runs: Table, rulebook: Rulebook, watch: Watch | None) -> Steps:
    if not len(runs):
        return Steps.of()
    first, last = runs["first"], runs["last"]
    rules = rulebook.at(last)
    final = lasts(stream_of(first))
    following = np.append(first[1:], 0)
    bridged = ~final & (following - last <= rules["reach_s"])
    end = np.where(bridged, following, last + ints(rules["interval_s"]))
    after = np.where(final, 0, GAP)
    if watch is None:
        span_end = end[final]
    else:
        span_end = np.maximum(key(stream_of(last[final]), watch.present), last[final] + 1)
        end[final] = np.minimum(end[final], span_end)
        after[final] = GAP
    at_final = 2 * np.flatnonzero(final) + 2
    covered = Steps.of(
        np.insert(interleave(first, end), at_final, span_end),
        np.insert(interleave(runs["code"], after), at_final, 0),
    )
    fill_by_rules = ints([_FILLS[rules.missing] for rules in rulebook.rules])
    if not fill_by_rules.any():
        return covered
    fill = Steps.of(np.maximum(rulebook.steps.edges, 0), fill_by_rules[rulebook.steps.values])
    if watch is not None:
        fill = fill.outside(_unwatched(covered, last[final], rulebook, watch))
    return covered.combine(fill, lambda code, filled: np.where(code == GAP, GAP | filled, code))


def _unwatched(covered: Steps, newest: Table, rulebook: Rulebook, watch: Watch) -> Steps:
    """Where the lack of a sample says nothing about the link."""
    origins = key(stream_of(newest))
    # The next sample may be on its way.
    awaited = newest[origins + watch.present - newest <= rulebook.at(newest)["patience_s"]]
    starts, ends = [awaited], [key(stream_of(awaited), watch.present)]
    if downtime := watch.downtime():
        starts.append((origins[:, None] + ints(downtime)[:, 0]).ravel())
        ends.append((origins[:, None] + ints(downtime)[:, 1]).ravel())
    if watch.uptime:
        # Nobody watched between the end of an imported log and the daemon's first start.
        first_start = origins + watch.uptime[0][0]
        step = covered.index_at(first_start - 1)
        in_gap = covered.values[step] == GAP
        starts.append(covered.edges[step][in_gap])
        ends.append(first_start[in_gap])
    return Steps.union(np.concatenate(starts), np.concatenate(ends))
