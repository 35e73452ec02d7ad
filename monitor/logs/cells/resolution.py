"""Refuses a log whose times cannot tell its rows apart."""

import numpy as np

from monitor.accounting.samples import Samples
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
