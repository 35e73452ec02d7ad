"""Times that cannot tell a log's rows apart."""

from collections.abc import Iterator

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import StreamNotice
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import Ints, stretches
from monitor.errors import InputError
from monitor.times import NS


def check_resolution(samples: Samples) -> None:
    """A spreadsheet that saves times as it shows them drops their seconds."""
    if len(samples) < 20:
        return
    if len(np.unique(samples.time_ns)) >= 50 and np.ptp(samples.time_ns) < NS // 4:
        raise InputError(
            "all its rows fall within one second, so its times are in a form that is not known"
        )
    steps = np.diff(np.unique(samples.time_ns))
    moments = len(set(zip(samples.stream.tolist(), samples.time_ns.tolist(), strict=True)))
    if len(samples) >= 5 * moments and (steps >= 60 * NS).all():
        raise InputError(
            f"about {len(samples) // moments} rows share each time, so the seconds seem to have "
            "been lost. Export the log again with whole times, or name the column that has them "
            "with --column time=HEADER (DATE+TIME joins two)"
        )


def stalled_clock(name: StreamName, time_ns: Ints) -> Iterator[StreamNotice]:
    """Many rows of one stream at one time, and then a hole: they were probably its rows."""
    same = time_ns[1:] == time_ns[:-1]
    if np.count_nonzero(same) < DECIDING_S - 1 or same.all():
        return
    steps = np.diff(time_ns)
    least_ns = max(DECIDING_S * NS, 5 * np.median(np.abs(steps[~same])))
    first, stop = stretches(same, np.zeros_like(same))
    stalled = (stop - first >= DECIDING_S - 1) & (np.append(steps, 0)[stop] >= least_ns)
    stalled &= stop - first >= 5 * len(same) / np.count_nonzero(~same)
    for low, high in zip(first[stalled].tolist(), stop[stalled].tolist(), strict=True):
        start, end = (time_ns[[high, high + 1]] // NS).tolist()
        detail = f"{high - low + 1:,} rows have the same time, as if the clock had stood still"
        yield StreamNotice("assumed_time", name, start, end, detail)
