"""Tells running counters from counts for each sample, where a header does not say."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.steps import lasts
from monitor.errors import InputError
from monitor.logs.columns.chosen import Columns, Counts
from monitor.logs.questions import QuestionError

_LEAST_RISES = 8
_CONVINCING_RISES = 200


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
        return {counts for counts, moves in self._moves.items() if _runs(counts, moves)}

    def check_no_doubt(self) -> None:
        for counts, moves in self._moves.items():
            if _may_run(counts, moves) and not _runs(counts, moves):
                per_row, total = _choices(counts, "--column {}={!r}", " ")
                raise QuestionError(
                    f"{dict(counts.titles)[counts.telling]!r} may be a running counter. If it is, "
                    f"give {total}; if each row has its own count, {per_row}",
                    [("--column", f"{name}_total={title}") for name, title in counts.titles],
                )


def how_to_name(counts: Counts) -> str:
    per_row, total = _choices(counts, "columns.{} = {!r}", ", ")
    return f"In a mapping, set {total} for running counters, or {per_row} if each row has its own count"


def without_unnamed_counts(columns: Columns, note: Callable[[str], None]) -> Columns:
    """A live log's rows are stored as they come, before their course can be seen."""
    others = dict(columns.others)
    for counts in columns.unsure_counts:
        if not counts.by_own_names:
            why = f"the header does not say how it counts. {how_to_name(counts)}"
            if len(counts.titles) > 1:
                raise InputError(why)
            # One of a pair judges no second, so the rest of the row can do without it.
            note(f"{counts.titles[0][1]!r} is left out, as {why}")
            del others[counts.telling]
    return replace(columns, others=others)


def _choices(counts: Counts, form: str, joiner: str) -> list[str]:
    return [
        joiner.join(form.format(name + end, title) for name, title in counts.titles)
        for end in ("", "_total")
    ]


def _climbs(moves: Counter[str]) -> bool:
    return moves["up"] >= max(_LEAST_RISES, 10 * moves["down"])


def _runs(counts: Counts, moves: Counter[str]) -> bool:
    if not _climbs(moves):
        return False
    if counts.has_whole:  # it stands still through an outage
        return moves["up"] >= min(0.3 * moves["all"], _CONVINCING_RISES)
    seldom_zero = moves["up"] + moves["held"] >= moves["all"] / 2
    return seldom_zero or (moves["held"] > 0 and not moves["down"])


def _may_run(counts: Counts, moves: Counter[str]) -> bool:
    if counts.has_whole:
        return _climbs(moves)
    # Errors that climb into a fade and are gone after it are no counter.
    stands = moves["held"] >= moves["all"] / 2
    return not counts.by_own_names and moves["held"] >= _LEAST_RISES and (_climbs(moves) or stands)
