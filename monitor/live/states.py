"""Whether each stream is up, down or silent now, and how far its seconds are settled."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.steps import (
    Bools,
    Ints,
    Steps,
    Table,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.timeline import Kind, Timeline
from monitor.accounting.timeline.watch import Watch
from monitor.accounting.totals.link_set import LinkSet


class State(IntEnum):
    """In the order in which directions decide the state of `both`."""

    UP = 0
    SILENT = 1
    DOWN = 2


@dataclass(frozen=True)
class States:
    """In the order of the link_set."""

    state: Ints
    silent: Bools  # a link whose silence counts as severe is silent and down
    last_sample: Ints
    down_since: Ints  # 0 unless an outage is open
    settled: Ints  # the second before which no further sample in order can change anything
    patience_s: Ints  # how long after a sample the stream turns silent


def states_of(
    link_set: LinkSet,
    runs: Table,
    timeline: Timeline,
    contrary: Steps,
    schedule: RuleSchedule,
    watch: Watch,
) -> States:
    """From runs that include the newest of every direction in the link_set."""
    present = watch.present
    judged = only_judged(runs)
    newest = judged.compress(lasts(stream_of(judged["last"])))
    streams, last = stream_of(newest["last"]), second_of(newest["last"])
    rules, heard_until = schedule.at(newest["last"]), watch.recorded_until()
    patience_s = np.broadcast_to(rules.patience_s(ints(newest["interval_s"])), len(streams))
    # An on-change stream is silent only while we could not hear it.
    on_change = np.broadcast_to(rules["on_change"] == 1, len(streams))
    unheard = timeline.kinds.at(key(streams, np.maximum(heard_until - 2, last))) == Kind.NO_DATA
    silent = (present - last > patience_s) | (on_change & unheard)

    outages = timeline.outages[timeline.outages["open"]]
    place = np.searchsorted(streams, stream_of(outages["start"]))
    down_since, down_until = np.zeros((2, len(streams)), dtype=np.int64)
    down_since[place], down_until[place] = second_of(outages["start"]), second_of(outages["end"])
    counts_silence = schedule.at(key(streams, present))["silence_is_severe"] == 1
    down = (down_since > 0) & (~silent | (counts_silence & (down_until >= present - 2)))
    state = np.select([down, silent], [State.DOWN, State.SILENT], State.UP)

    # The second in progress may yet get another sample.
    horizon = np.where(silent, heard_until, last + (last != present))
    horizon = key(
        streams,
        np.where(on_change, np.maximum(horizon, heard_until - ints(rules["grace_s"])), horizon),
    )
    undecided = contrary.at(horizon - 1) != 0
    settled = second_of(np.where(undecided, contrary.start_of(horizon - 1), horizon))

    places, starts = np.searchsorted(streams, link_set.members[0]), link_set.members[1]

    def combined(how: np.ufunc, values: Table) -> Table:
        result: Table = how.reduceat(values[places], starts)
        return result

    earliest = combined(np.minimum, np.where(down_since > 0, down_since, 2**62))
    return States(
        combined(np.maximum, state),
        combined(np.logical_or, silent),
        combined(np.minimum, last),
        np.where(earliest < 2**62, earliest, 0),
        combined(np.minimum, settled),
        combined(np.maximum, patience_s),
    )
