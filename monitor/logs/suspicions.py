"""Patterns in a judged log that hint at a wrong clock or a wrong setting."""

from collections.abc import Iterator

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import iso
from monitor.accounting.seconds.advice import remedy
from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.steps import DAY_S, second_of

_SUSPECT_GAP_S = 2 * 365 * DAY_S
_SUSPECT_LEAD_S = 10 * 365 * DAY_S
_MANY_LONE_SAMPLES = 20


def suspicions(history: History, now: int) -> Iterator[tuple[str, str]]:
    """A stream's name, and a question about it."""
    for stream, name in history.judged().items():
        runs = history.runs_of(stream)
        first, last = second_of(runs["first"]), second_of(runs["last"])
        gaps = first[1:] - last[:-1]
        for before in last[:-1][gaps > _SUSPECT_GAP_S][:5].tolist():
            yield str(name), f"years pass after the row of {iso(before)}; is a clock wrong?"
        if first[0] > now + _SUSPECT_LEAD_S:
            yield str(name), f"it starts at {iso(int(first[0]))}; do its times count from 1970?"
        hole = gaps > history.schedule.at(runs["last"][:-1])["reach_s"]
        readings = history.fields[stream] - {"lock"}
        if readings and hole.any() and (runs["code"] & Mark.UNLOCKED).all():
            rules = history.schedule.rules_at(stream, 0)
            yield str(name), "only time without lock was judged; " + remedy(readings, rules)
        lone = np.flatnonzero(hole[:-1] & hole[1:] & (first == last)[1:-1]) + 1
        if len(lone) >= _MANY_LONE_SAMPLES:
            yield (
                str(name),
                f"from {iso(int(first[lone[0]]))} on, {len(lone):,} samples stand alone between "
                f"gaps; if it was polled that slowly, give --set interval_s={np.median(gaps[lone]):.0f}",
            )
