"""Whether each stream is up, down or silent now, and how far its seconds are settled."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import RuleSchedule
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
from monitor.accounting.timeline.coverage import Watch
from monitor.accounting.timeline.timeline import Timeline
from monitor.accounting.totals.link_set import LinkSet
from monitor.live.past import out_of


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


def states_of(
    link_set: LinkSet,
    runs: Table,
    account: Timeline,
    contrary: Steps,
    schedule: RuleSchedule,
    watch: Watch,
) -> States:
    """From runs that include the newest of every direction in the link_set."""
    present = watch.present
    newest = runs["last"][lasts(stream_of(runs["last"]))]
    streams, last = stream_of(newest), second_of(newest)
    silent = present - last > schedule.at(newest)["patience_s"]

    outages = account.outages[account.outages["open"]]
    place = np.searchsorted(streams, stream_of(outages["start"]))
    down_since, down_until = np.zeros((2, len(streams)), dtype=np.int64)
    down_since[place], down_until[place] = second_of(outages["start"]), second_of(outages["end"])
    counts_silence = schedule.at(key(streams, present))["silence_is_severe"] == 1
    down = (down_since > 0) & (~silent | (counts_silence & (down_until >= present - 2)))
    state = np.select([down, silent], [State.DOWN, State.SILENT], State.UP)

    # The second in progress may yet get another sample.
    horizon = key(streams, np.where(silent, watch.recorded_until(), last + (last != present)))
    undecided = contrary.at(horizon - 1) != 0
    settled = second_of(np.where(undecided, out_of(contrary, horizon - 1), horizon))

    members = [link_set.two_way.get(stream, [stream]) for stream in link_set.names]
    places = np.searchsorted(streams, ints([stream for group in members for stream in group]))
    sizes = ints([len(group) for group in members])

    def combined(how: np.ufunc, values: Table) -> Table:
        result: Table = how.reduceat(values[places], np.cumsum(sizes) - sizes)
        return result

    earliest = combined(np.minimum, np.where(down_since > 0, down_since, 2**62))
    return States(
        combined(np.maximum, state),
        combined(np.logical_or, silent),
        combined(np.minimum, last),
        np.where(earliest < 2**62, earliest, 0),
        combined(np.minimum, settled),
    )
