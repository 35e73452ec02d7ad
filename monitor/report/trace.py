"""A stream's readings over time, as metrics give them."""

from collections.abc import Iterable

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.folding import fold
from monitor.accounting.seconds.worst import signal_columns
from monitor.accounting.steps import Floats, Ints, firsts, second_of

WORSE = {"ber": np.fmax, "attenuation_db": np.fmax, "level_dbm": np.fmin, "esn0_db": np.fmin}
"""The readings that are metrics, and how to pick the worse of two."""

Worst = dict[str, tuple[Ints, Floats]]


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
