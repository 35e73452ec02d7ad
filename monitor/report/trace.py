"""A stream's readings over time, for plots and for history."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.folding import fold
from monitor.accounting.seconds.worst import signal_columns
from monitor.accounting.steps import DAY_S, Floats, Ints, Steps, firsts, ints, key, second_of
from monitor.accounting.timeline.timeline import Kind

WORSE = {"ber": np.fmax, "attenuation_db": np.fmax, "level_dbm": np.fmin, "esn0_db": np.fmin}
"""The readings that are metrics, and how to pick the worse of two."""

Worst = dict[str, tuple[Ints, Floats]]


@dataclass(frozen=True)
class Trace:
    start: int
    end: int
    seconds: Ints
    readings: dict[str, Floats]
    kinds: list[tuple[int, int, Kind]]  # from, until, and what those seconds were
    rules: Rules

    @property
    def reach_s(self) -> int:
        """The longest step to the next sample that leaves no hole."""
        return int(
            RuleSchedule([(0, 0, self.rules)])
            .at(key([0]))
            .reach_s(ints([self.rules.interval_s or 1]))[0]
        )


def trace_of(
    samples: Samples, schedule: RuleSchedule, timeline: Steps, stream: int, start: int, end: int
) -> Trace:
    seconds = fold(samples[samples.stream == stream], schedule)
    steps = np.diff(seconds.keys).clip(max=DAY_S)
    shown = timeline.within(Steps.ranges(key([stream], start), key([stream], end)))
    low, high = (second_of(bound).tolist() for bound in shown.where())
    return Trace(
        start,
        end,
        second_of(seconds.keys),
        {
            name: values
            for name, values in signal_columns(seconds).items()
            if np.isfinite(values).any()
        },
        list(zip(low, high, map(Kind, shown.values[shown.values != 0]), strict=True)),
        schedule.rules_at(stream, (start + end) // 2).with_interval(
            int(np.median(steps)) if len(steps) else 1
        ),
    )


def worst_by_step(batches: Iterable[Samples], schedule: RuleSchedule, step_s: int) -> Worst:
    """For each reading: the keys at which steps end, and the worst value in each step."""
    parts: dict[str, list[tuple[Ints, Floats]]] = {}
    for batch in batches:
        seconds = fold(batch.in_order(), schedule)
        ends = seconds.keys + step_s - second_of(seconds.keys) % step_s
        for name, values in signal_columns(seconds).items():
            if name in WORSE:
                parts.setdefault(name, []).append(_reduced(name, ends, values))
    return {
        name: _reduced(name, *map(np.concatenate, zip(*found, strict=True)))
        for name, found in parts.items()
    }


def _reduced(name: str, keys: Ints, values: Floats) -> tuple[Ints, Floats]:
    order = np.argsort(keys, kind="stable")
    starts = np.flatnonzero(firsts(keys[order]))
    return keys[order][starts], WORSE[name].reduceat(values[order], starts)
