"""Each stream's latest readings, and their worst in the last minute."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.steps import Floats, Ints, firsts, ints, lasts, second_of, stream_of
from monitor.report.trace import WORSE, signal_columns

WORST_OVER_S = 60


@dataclass(frozen=True)
class Readings:
    """NaN where a stream's reading is stale or missing."""

    latest: Floats
    worst: Floats


class Signal:
    def __init__(self) -> None:
        self._latest = dict.fromkeys(WORSE, (ints([]), np.zeros(0)))

    def readings(
        self, streams: Ints, seconds: SampledSeconds, schedule: RuleSchedule, present: int
    ) -> dict[str, Readings]:
        """`seconds` must reach back a minute. Older readings are remembered from earlier calls."""
        columns = signal_columns(seconds)
        result = {}
        for name, worse in WORSE.items():
            keys, values = self._latest[name]
            if (column := columns.get(name)) is not None:
                known = np.isfinite(column)
                keys, values = (
                    np.append(keys, seconds.keys[known]),
                    np.append(values, column[known]),
                )
                order = np.argsort(keys, kind="stable")
                order = order[lasts(keys[order])]
                keys, values = keys[order], values[order]
            newest, age = lasts(stream_of(keys)), present - second_of(keys)
            recent = np.where(newest | (age <= WORST_OVER_S), values, np.nan)
            worst = worse.reduceat(recent, np.flatnonzero(firsts(stream_of(keys))))
            fresh = age[newest] <= schedule.at(keys[newest])["patience_s"]
            keys, values = self._latest[name] = keys[newest][fresh], values[newest][fresh]
            place = np.searchsorted(stream_of(keys), streams)
            place[np.append(stream_of(keys), -1)[place] != streams] = -1
            result[name] = Readings(
                *(np.append(each, np.nan)[place] for each in (values, worst[fresh]))
            )
        return result
