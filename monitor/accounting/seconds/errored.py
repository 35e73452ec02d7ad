"""Errored seconds, as one bit each. Counts would not do: `both` needs their union."""

import numpy as np

from monitor.accounting.steps import QUARTER_S, Ints, Table, counting, firsts, floor_to, ints

_MINUTES = QUARTER_S // 60
ERRORED = np.dtype([("start", "<i8"), ("minutes", "<u8", (_MINUTES,))])
"""A row for each quarter hour that has any. A minute's first second is its lowest bit."""
NO_ERRORED: Table = np.zeros(0, dtype=ERRORED)


def _first_bits(count: Ints) -> Table:
    return ((1 << count) - 1).astype(np.uint64)


def errored_from(start: Ints, end: Ints) -> Table:
    """From ascending ranges of keys."""
    if not len(start):
        return NO_ERRORED
    origin = floor_to(start, 60)
    spanned = (end - 1 - origin) // 60 + 1
    minute = np.repeat(origin, spanned) + 60 * counting(spanned)
    low, high = (np.clip(np.repeat(bound, spanned) - minute, 0, 60) for bound in (start, end))
    starts = np.flatnonzero(firsts(minute))
    bits = np.bitwise_or.reduceat(_first_bits(high) ^ _first_bits(low), starts)
    quarter = floor_to(minute[starts], QUARTER_S)
    begins = firsts(quarter)
    rows = np.zeros(int(begins.sum()), dtype=ERRORED)
    rows["start"] = quarter[begins]
    rows["minutes"][np.cumsum(begins) - 1, (minute[starts] - quarter) // 60] = bits
    return rows


def united(rows: Table) -> Table:
    """Ordered rows, with those of one quarter hour as one."""
    starts = np.flatnonzero(firsts(rows["start"]))
    if len(starts) == len(rows):
        return rows
    result: Table = rows.take(starts)
    result["minutes"] = np.bitwise_or.reduceat(rows["minutes"], starts)
    return result


def errored_before(rows: Table, keys: Ints) -> Ints:
    """How many errored seconds lie before each key."""
    if not len(rows):
        return np.zeros(keys.shape, dtype=np.int64)
    counts = np.cumsum(np.bitwise_count(rows["minutes"]), axis=1, dtype=np.int16)
    earlier = np.cumsum(counts[:, -1], dtype=np.int64) - counts[:, -1]
    row = np.maximum(np.searchsorted(rows["start"], keys, side="right") - 1, 0)
    second = np.clip(keys - rows["start"][row], 0, QUARTER_S)
    minute = np.minimum(second // 60, _MINUTES - 1)
    later_bits = rows["minutes"][row, minute] & ~_first_bits(second - 60 * minute)
    return ints(earlier[row] + counts[row, minute] - np.bitwise_count(later_bits))
