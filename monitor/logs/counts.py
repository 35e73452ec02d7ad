"""Tells running counters from counts for each sample, where a header does not say."""

from collections import Counter

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.steps import lasts
from monitor.errors import InputError
from monitor.logs.columns import Counts

_LEAST_RISES = 8


class CountWatch:
    """Follows how each such column moves from one sample of a stream to its next."""

    def __init__(self) -> None:
        self._newest: dict[Counts, Samples] = {}
        self._moves: dict[Counts, Counter[str]] = {}

    def add(self, counts: Counts, samples: Samples) -> None:
        name = counts.telling
        if name not in samples.fields:
            return
        read = Samples(samples.stream, samples.time_ns, {name: samples.fields[name]})
        read = read[~np.isnan(read.fields[name])]
        if not len(read):
            return
        series = Samples.join([self._newest.get(counts, Samples()), read]).in_order()
        values, final = series.fields[name], lasts(series.stream)
        self._newest[counts] = series[final]
        later = ~final[:-1] & (np.diff(series.time_ns) > 0)
        steps = np.diff(values)[later]
        self._moves.setdefault(counts, Counter()).update(
            all=len(steps),
            up=int(np.count_nonzero(steps > 0)),
            down=int(np.count_nonzero(steps < 0)),
            held=int(np.count_nonzero((steps == 0) & (values[1:][later] > 0))),
        )

    def running(self) -> set[Counts]:
        return {
            counts
            for counts, moves in self._moves.items()
            if _climbs(moves)
            and (moves["up"] >= 0.3 * moves["all"] if counts.has_whole else not moves["down"])
        }

    def check_no_doubt(self) -> None:
        running = self.running()
        for counts, moves in self._moves.items():
            stands = moves["held"] >= max(_LEAST_RISES, moves["all"] / 2) and not counts.has_whole
            if (_climbs(moves) or stands) and counts not in running and not counts.by_own_names:
                per_row, total = (
                    " ".join(f"--column {name}{end}={title!r}" for name, title in counts.titles)
                    for end in ("", "_total")
                )
                raise InputError(
                    f"{dict(counts.titles)[counts.telling]!r} may be a running counter. If it is, "
                    f"give {total}; if each row has its own count, {per_row}"
                )


def check_counts_are_named(unsure: list[Counts]) -> None:
    """A live log's rows are stored as they come, before their course can be seen."""
    for counts in unsure:
        if not counts.by_own_names:
            per_row, total = (
                ", ".join(f"columns.{name}{end} = {title!r}" for name, title in counts.titles)
                for end in ("", "_total")
            )
            raise InputError(
                f"the header does not say how it counts. In a mapping, set {total} for running "
                f"counters, or {per_row} if each row has its own count"
            )


def _climbs(moves: Counter[str]) -> bool:
    return moves["up"] >= max(_LEAST_RISES, 10 * moves["down"])
