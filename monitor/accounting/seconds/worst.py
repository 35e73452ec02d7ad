"""The worst value of each reading and flag in each quarter hour, so that a plot needs no samples."""

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.runs import in_order, quarters_of
from monitor.accounting.seconds.verdicts import bit_error_ratio, share
from monitor.accounting.steps import (
    QUARTER_S,
    Floats,
    Ints,
    Table,
    distinct,
    firsts,
    floor_to,
    lasts,
)

READINGS = (
    "attenuation_db",
    "level_dbm",
    "esn0_db",
    "ber",
    "errored_share",
    "noise_pw0",
    "i_over_n_db",
)
FLAGS = ("lock", "ses", "defect", "fault")
PLOTTED = (*READINGS, *FLAGS)
"""The ledger refers to these by their places."""
WORSE_SIGN = np.array(
    [1 if name not in FIELDS or FIELDS[name].higher_is_worse else -1 for name in PLOTTED], np.int8
)

WORST = np.dtype(
    [
        ("start", "<i8"),  # key of its first sampled second
        ("final", "?"),  # instead an on-change stream's last values, which hold after its second
        ("converted", "?"),  # from ledger 1, which kept less
        ("values", "<f4", (len(PLOTTED),)),  # times WORSE_SIGN, so that higher is worse
    ]
)
NO_WORST: Table = np.zeros(0, dtype=WORST)


def signal_columns(seconds: SampledSeconds) -> dict[str, Floats]:
    fields = seconds.fields
    derived = {"ber": bit_error_ratio(fields), "attenuation_db": seconds.attenuation_db()}
    if "errored_blocks" in fields and "blocks" in fields:
        derived["errored_share"] = np.minimum(share(fields["errored_blocks"], fields["blocks"]), 1)
    return fields | {name: values for name, values in derived.items() if values is not None}


def plotted_columns(seconds: SampledSeconds) -> dict[str, Floats]:
    columns = signal_columns(seconds)
    if (ber := columns.get("ber")) is not None:
        columns["ber"] = ber = np.minimum(ber, 1)
        if "lock" in columns and (unlocked := columns["lock"] == 0).any():
            # An unlocked modem often reports a flawless BER.
            ber[unlocked & (ber <= seconds.rules["ber_threshold"])] = np.nan
    return {name: columns[name] for name in PLOTTED if name in columns}


def worst_from(seconds: SampledSeconds, splits: Ints) -> Table:
    """No row crosses a quarter hour or one of the keys `splits`."""
    keys = seconds.keys
    start = distinct(np.searchsorted(keys, np.append(quarters_of(keys), splits)))
    start = start[start < len(keys)]
    if not len(start):
        return NO_WORST
    columns = plotted_columns(seconds)
    rows = worst_rows(keys, columns, start)
    on_change = np.broadcast_to(seconds.rules["on_change"] == 1, len(keys))[start]
    if not on_change.any():
        return rows
    finals = _blank(keys[np.append(start[1:], len(keys)) - 1])
    finals["final"] = True
    for name, values in columns.items():
        place = PLOTTED.index(name)
        finals["values"][:, place] = _last_known(values, start) * WORSE_SIGN[place]
    return in_order([rows, finals.compress(on_change)], NO_WORST)


def worst_rows(keys: Ints, columns: dict[str, Floats], start: Ints) -> Table:
    """A row for the keys from each of the places `start` to the next."""
    rows = _blank(keys[start])
    for name, values in columns.items():
        sign = WORSE_SIGN[place := PLOTTED.index(name)]
        rows["values"][:, place] = (np.fmax if sign > 0 else np.fmin).reduceat(values, start) * sign
    return rows


def by_quarter(rows: Table) -> Table:
    """With one row of each kind for each quarter hour."""
    if not len(rows):
        return rows
    parts = []
    for final in (False, True):
        own = rows.compress(rows["final"] == final)
        quarters = floor_to(own["start"], QUARTER_S)
        if len(start := np.flatnonzero(firsts(quarters))) < len(own):
            values, converted = own["values"], np.logical_or.reduceat(own["converted"], start)
            own = own.compress(lasts(quarters) if final else firsts(quarters))
            own["values"] = _last_known(values, start) if final else np.fmax.reduceat(values, start)
            own["converted"] = converted
        parts.append(own)
    return in_order(parts, NO_WORST)


def _blank(keys: Ints) -> Table:
    rows = np.zeros(len(keys), dtype=WORST)
    rows["start"], rows["values"] = keys, np.nan
    return rows


def _last_known(values: Table, start: Ints) -> Table:
    """For the rows from each of the places `start` to the next."""
    places = np.where(np.isnan(values).T, -1, np.arange(len(values))).T
    latest = np.maximum.reduceat(places, start)
    return np.where(latest < 0, np.nan, np.take_along_axis(values, latest, axis=0))
