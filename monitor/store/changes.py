"""A change to the ledger, which can be written, or only laid over it to be read."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.steps import QUARTER_S, Ints, Steps, distinct, key, second_of, stream_of
from monitor.accounting.summarising import Cuts, advances
from monitor.store.days import OUTLINED, days_of, whole_days
from monitor.store.epochs import ClearSky
from monitor.store.heads import STREAMS_IN_A_BLOCK, Head, blocks_of
from monitor.store.store import Store

_HEAD_LASTS_S = 3600


@dataclass(frozen=True)
class LedgerChange:
    """The rows that start in some ranges go, others come, and some streams have new tails."""

    replaced: Steps = field(default_factory=Steps.of)
    summary: Summary = field(default_factory=Summary)
    tails: Tails = field(default_factory=Tails)
    clear_sky: ClearSky = field(default_factory=dict)

    def then(self, later: "LedgerChange") -> "LedgerChange":
        return LedgerChange(
            self.replaced.over(later.replaced),
            Summary.join([self.summary.outside(later.replaced), later.summary]),
            self.tails.then(later.tails),
            self.clear_sky | later.clear_sky,
        )

    def write(self, store: Store) -> None:
        store.catalog.write_clear_sky(self.clear_sky)
        rewritten = distinct(stream_of(self.replaced.where()[0]))
        blocks = blocks_of(
            np.concatenate([rewritten, self.tails.rows["stream"], stream_of(days_of(self.summary))])
        )
        for block, old in zip(blocks, store.heads.of_blocks(blocks), strict=True):
            low, high = block * STREAMS_IN_A_BLOCK, (block + 1) * STREAMS_IN_A_BLOCK
            replaced = self.replaced.of_streams(low, high - 1)
            tails = old.tails.then(self.tails.between(low, high))
            summary = Summary.join([old.summary.outside(replaced), self.summary.between(low, high)])
            leaving = Steps.onwards(
                key(np.arange(low, high) if _is_due(summary, block) else rewritten)
            )
            store.days.splice(replaced, summary.within(leaving))
            store.heads.write(block, Head(tails, summary.outside(leaving).merged(QUARTER_S)))


def _is_due(summary: Summary, block: int) -> bool:
    """Each block has its own minute of the hour, or a large fleet's would all come at once."""
    keys = np.append(summary.runs["first"], summary.worst["start"])  # unjudged seconds have no runs
    hours = (second_of(keys) + 97 * block) // _HEAD_LASTS_S
    return bool(len(hours) and hours.min() < hours.max())


def empty_heads(store: Store) -> None:
    """Moves all their summaries to the pages."""
    blocks = store.heads.blocks()
    for block, head in zip(blocks, store.heads.of_blocks(blocks), strict=True):
        if head.summary:
            store.days.splice(Steps.of(), head.summary)
            store.heads.write(block, Head(head.tails))


class LedgerView:
    """Some ascending streams' summary as a change would leave it, up to their newest samples."""

    def __init__(
        self, store: Store, streams: Ints, change: LedgerChange, schedule: RuleSchedule, cuts: Cuts
    ) -> None:
        self._days, self._own = store.days, Steps.onwards(key(streams))
        self._replaced = change.replaced.within(self._own)
        head = store.heads.of(streams)
        self.tails = head.tails.then(change.tails.only(streams))
        unsettled = (each.to_the_end(cuts) for each in advances(self.tails, Samples(), schedule))
        self._unpaged = Summary.join(
            [head.summary.outside(self._replaced), change.summary.within(self._own), *unsettled]
        )

    def outlines(self, days: Steps | None = None, tables: Sequence[str] = OUTLINED) -> Summary:
        days = self._own if days is None else days.within(self._own)
        changed = whole_days(self._days.stored(self._replaced)).within(days)
        outlines = self._days.outlines(days.outside(changed), tables)
        # These have their lone severe seconds among the runs.
        quarters = self._days.quarters(changed, tables).outside(self._replaced)
        return Summary.join([outlines, quarters, self._unpaged_of(tables).within(days)])

    def quarters(self, days: Steps, tables: Sequence[str]) -> Summary:
        paged = self._days.quarters(days.within(self._own), tables).outside(self._replaced)
        return Summary.join([paged, self._unpaged_of(tables).within(days)])

    def _unpaged_of(self, tables: Sequence[str]) -> Summary:
        return replace(Summary(), **{name: getattr(self._unpaged, name) for name in tables})
