"""Each stream's latest readings, and their worst in the last minute."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.worst import signal_columns
from monitor.accounting.steps import Floats, Ints, firsts, ints, lasts, second_of, stream_of
from monitor.report.trace import WORSE

WORST_OVER_S = 60


@dataclass(frozen=True)
class Readings:
    """NaN where a stream's reading is stale or missing."""

    latest: Floats
    worst: Floats


class RecentReadings:
    def __init__(self, present: int) -> None:
        self._present = present
        self._found = {name: [(ints([]), np.zeros(0), np.zeros(0))] for name in WORSE}

    def add(self, seconds: SampledSeconds) -> None:
        """Of streams with higher numbers than those before."""
        recent = second_of(seconds.keys) >= self._present - WORST_OVER_S
        for name, column in signal_columns(seconds).items():
            if name in WORSE and (known := np.isfinite(column)).any():
                rows = slice(None) if known.all() else known
                keys, values, counts = seconds.keys[rows], column[rows], recent[rows]
                streams = stream_of(keys)
                newest = lasts(streams)
                worst = WORSE[name].reduceat(
                    np.where(counts | newest, values, np.nan), np.flatnonzero(firsts(streams))
                )
                self._found[name].append((keys[newest], values[newest], worst))

    def of(self, streams: Ints, patience_s: Ints) -> dict[str, Readings]:
        result = {}
        for name, parts in self._found.items():
            keys, latest, worst = map(np.concatenate, zip(*parts, strict=True))
            place, keys = np.searchsorted(stream_of(keys), streams), np.append(keys, -1)
            fresh = (stream_of(keys[place]) == streams) & (
                self._present - second_of(keys[place]) <= patience_s
            )
            result[name] = Readings(
                *(np.where(fresh, np.append(each, 0)[place], np.nan) for each in (latest, worst))
            )
        return result
