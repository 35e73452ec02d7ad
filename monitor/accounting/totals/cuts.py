"""Foresees where reports will divide time, so that bins can end there from the start."""

from collections.abc import Callable, Collection

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.periods import Unit, periods
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import DAY_S, Ints, distinct, ints, key, second_of, stream_of
from monitor.accounting.timeline.sun import reaches
from monitor.accounting.totals.link_set import LinkSet

_BLOCK_S = 16 * DAY_S
_BLOCKS_KEPT = 4


class ForeseenCuts:
    """The edges of calendar periods, of entries, windows and transits, and any others given."""

    def __init__(
        self,
        reporting: ReportSettings,
        name_of: Callable[[int], StreamName],
        unit: Unit = "month",
        seconds: Collection[int] = (),
    ) -> None:
        self._reporting, self._name_of, self._unit, self._seconds = (
            reporting,
            name_of,
            unit,
            seconds,
        )
        self._blocks: dict[int, tuple[Ints, Ints]] = {}  # the streams done, and their cuts

    def __call__(self, days: Ints) -> Ints:
        found, blocks = [ints([])], second_of(days) // _BLOCK_S
        for block in distinct(blocks).tolist():
            streams = distinct(stream_of(days[blocks == block]))
            done, cuts = self._blocks.pop(block, (ints([]), ints([])))
            if len(new := np.setdiff1d(streams, done, assume_unique=True)):
                done, cuts = distinct(done, new), distinct(cuts, self._of(new, block))
            self._blocks[block] = done, cuts
            found.append(cuts[slice(*np.searchsorted(cuts, key([streams[0], streams[-1] + 1])))])
        self._blocks = dict(list(self._blocks.items())[-_BLOCKS_KEPT:])
        return np.concatenate(found)

    def _of(self, streams: Ints, block: int) -> Ints:
        # A sample holds for up to a day.
        start, end = block * _BLOCK_S, (block + 1) * _BLOCK_S + DAY_S
        links = LinkSet(
            {n: self._name_of(n) for n in streams.tolist()}, self._reporting, start, end
        )
        by_day = any(
            o.needs_statistics_by_day
            for each in {id(s): s for s in links.settings.values()}.values()
            for o in each.objectives.values()
        )
        unit: Unit = "day" if by_day and self._unit == "month" else self._unit
        common = [period.start for period in periods(unit, start, end, self._reporting.zone)]
        sun = (reaches(n, settings, start, end)[:, 2] for n, settings in links.sunlit.items())
        cuts = np.concatenate(
            [key(streams[:, None], [*common, *self._seconds]).ravel(), links.entry_edges(), *sun]
        )
        return ints(cuts[(second_of(cuts) >= start) & (second_of(cuts) < end)])
