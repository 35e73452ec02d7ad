"""Stretches in which every reading stood still, on a stream whose readings do not."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import LONG_STILL_S, STILL, next_moves
from monitor.accounting.seconds.signs import Sign
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import (
    Bools,
    Ints,
    Meter,
    Steps,
    Table,
    distinct,
    firsts,
    key,
    lasts,
    stream_of,
)

# Seconds and samples: after a sudden stop, and after any.
_SUDDEN, _LONG = (120, 60), (LONG_STILL_S, 300)
_LOOK_BACK_S = 3600
_LEAST_TURNS, _LEAST_SHARE = 10, 0.01


def unthawed(runs: Table) -> Table:
    """The runs at which readings stopped that have not moved since."""
    moving = np.flatnonzero(runs["first_move"] < STILL)
    sudden = np.flatnonzero(runs["signs"] & np.uint32(Sign.FREEZES))
    if len(sudden):
        sudden = sudden[stream_of(next_moves(runs)[sudden]) != stream_of(runs["first"][sudden])]
    return np.asarray(runs.take(distinct(sudden, moving[lasts(stream_of(runs["first"][moving]))])))


def frozen_time(runs: Table, end: Ints, schedule: RuleSchedule) -> Steps:
    """`end` is where each run's hold ends."""
    first, thaw = np.ascontiguousarray(runs["first"]), next_moves(runs)
    sudden = np.flatnonzero(runs["signs"] & np.uint32(Sign.FREEZES))
    stopping = np.flatnonzero((runs["first_move"] < STILL) & (runs["turns"] > 0))
    stopping = stopping[runs["signs"][stopping] & np.uint32(Sign.SATURATES) == 0]
    stopping = stopping[
        np.minimum(thaw[stopping], end[-1]) - runs["last_move"][stopping] >= LONG_STILL_S
    ]
    # The share of its samples that turned and that glided, in the hour or more before.
    since = np.searchsorted(end, runs["last_move"][stopping] - _LOOK_BACK_S)
    samples = (runs["last"] - first) // runs["interval_s"] + 1
    turns, glides, total = (
        (sums := np.append(0, np.cumsum(each, dtype=np.int64)))[stopping + 1] - sums[since]
        for each in (runs["turns"], runs["glides"], samples)
    )
    total = total - (runs["last"] - runs["last_move"])[stopping] // runs["interval_s"][stopping]
    stopping = stopping[np.minimum(turns, glides) >= np.maximum(_LEAST_TURNS, _LEAST_SHARE * total)]

    places, start = (
        np.append(sudden, stopping),
        np.append(first[sudden], runs["last_move"][stopping] + 1),
    )
    limit = np.minimum(thaw[places], key(stream_of(start) + 1))
    until = np.minimum(limit, end[np.searchsorted(first, limit) - 1])
    good = runs["code"] & np.uint32(SEVERE | Mark.JUDGED) == Mark.JUDGED
    counted_s = Meter(first[good], end[good]).between(start, until)
    in_outage = _stopped_in_an_outage(runs, sudden, stopping)
    counted_s[in_outage] = (until - start)[in_outage]
    least_s, least_samples = np.repeat([_SUDDEN, _LONG], [len(sudden), len(stopping)], axis=0).T
    # Where long gaps are bridged, samples may be far fewer than the interval suggests.
    step_s = np.fmax(runs["interval_s"][places], schedule.at(first[places])["bridge_s"] / 3)
    long = counted_s >= np.maximum(least_s, least_samples * step_s)
    return Steps.union(start[long], until[long])


def _stopped_in_an_outage(runs: Table, sudden: Ints, stopping: Ints) -> Bools:
    """A modem that dies falls still as its outage begins; these went on wavering in it at first."""
    severe = runs["code"] & np.uint32(SEVERE) != 0
    before = np.append(-1, np.flatnonzero(~severe | firsts(stream_of(runs["first"]))))
    turns = np.append(0, np.cumsum(runs["turns"], dtype=np.int64))
    began = before[np.searchsorted(before, stopping, side="right") - 1] + 1
    wavered = turns[stopping + 1] - turns[began] >= _LEAST_TURNS
    return np.append(severe[sudden], wavered)
