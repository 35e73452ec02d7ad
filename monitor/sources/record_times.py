"""The times of records: their own, in the source's zone, or else that of their arrival."""

from collections.abc import Callable
from datetime import UTC, tzinfo
from typing import NamedTuple

import numpy as np

from monitor.accounting.steps import Bools, Ints, ints
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.errors import quoted
from monitor.logs.cells.local_time import utc_readings
from monitor.logs.cells.standard_times import UNREADABLE, from_values
from monitor.sources.records import Records
from monitor.times import NS, not_a_sample_time

_JUST_NOW_S = 600
_SKIPPED, _TWICE = 1, 2


class RecordTimes(NamedTuple):
    ns: Ints  # negative where there is none to use
    stamped: Bools | None  # the records that have none of their own, if there are any
    why_not: Callable[[int], str] = str


def record_times(records: Records, path: str | None, is_mapped: bool, zone: tzinfo) -> RecordTimes:
    """A time that is mapped must be there. With no `path`, none is read."""
    count = len(records.rows)
    cells = records.column(path)
    if not is_mapped and None in cells:
        others = records.column("timestamp")
        cells = [other if own is None else own for own, other in zip(cells, others, strict=True)]
    missing = cells.count(None) if path is None or not is_mapped else 0
    if missing == count:
        return RecordTimes(ints([records.arrival_ns] * count), np.array([True] * count))
    time_ns, local = from_values(cells)
    reasons: dict[int, str] = {}
    if zone is not UTC and np.any(local):
        rows = np.flatnonzero(local & (time_ns >= 0))
        time_ns[rows], doubts = _in_utc(time_ns[rows], zone, records)
        for row, doubt in zip(rows[doubts > 0].tolist(), doubts[doubts > 0], strict=True):
            shown = quoted(cells[row])
            reasons[row] = (
                f"the clocks in {zone} skipped the time {shown}"
                if doubt == _SKIPPED
                else f"the clocks in {zone} show {shown} twice; send times with their offset"
            )
    stamped = np.array([each is None for each in cells]) if missing else None
    if stamped is not None:
        time_ns[stamped] = records.arrival_ns
    return RecordTimes(
        time_ns, stamped, lambda row: reasons.get(row) or not_a_sample_time(cells[row])
    )


def _in_utc(local_ns: Ints, zone: tzinfo, records: Records) -> tuple[Ints, Ints]:
    """In the hour that the clocks repeat, only the time of arrival tells which pass is meant."""
    first, second = utc_readings(local_ns, zone)
    lag_s = (records.arrival_ns - second) // NS
    may_be_second = (second > first) & (lag_s >= -FUTURE_S)
    # Beside older rows, one that looks new may have waited for just that hour.
    is_backlog = (lag_s[may_be_second] > _JUST_NOW_S).any() or any(
        origin.untimed for origin in records.origins
    )
    doubts = ints(second < first) * _SKIPPED + (may_be_second & is_backlog) * _TWICE
    return np.where(doubts > 0, UNREADABLE, np.where(may_be_second, second, first)), doubts
