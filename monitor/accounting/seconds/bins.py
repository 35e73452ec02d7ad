"""Bins: the level and error statistics of a quarter hour or less, as sums that add up."""

import numpy as np

from monitor.accounting.seconds.levels import FADE_THRESHOLDS_DB, INTERFERENCE_LEVELS_DB
from monitor.accounting.steps import Floats, Ints, Table, firsts, floor_to

# Columns of `seconds`.
ATTENUATION_KNOWN, INTERFERENCE_KNOWN = 0, 1
ABOVE_INTERFERENCE = slice(2, 2 + len(INTERFERENCE_LEVELS_DB))
IN_FADES = slice(ABOVE_INTERFERENCE.stop, ABOVE_INTERFERENCE.stop + len(FADE_THRESHOLDS_DB))
IN_LONG_FADES = slice(IN_FADES.stop, IN_FADES.stop + len(FADE_THRESHOLDS_DB))
ATTENUATION_MEASURED, TELLS_ERRORS, TELLS_BLOCKS = range(IN_LONG_FADES.stop, IN_LONG_FADES.stop + 3)
ERRORED = TELLS_BLOCKS + 1  # but not severe
COLUMNS = ERRORED + 1

# Columns of `fades`, which are counted where they begin.
LONG_FADES, SHORT_FADES = slice(0, len(FADE_THRESHOLDS_DB)), len(FADE_THRESHOLDS_DB)

AMOUNTS = (
    "errored_blocks",  # these two in seconds that are not severe (S.579 note 3)
    "blocks",
    "interference_sum",  # I/N as a ratio, in millionths
    "interference_readings",
    "calm_sum",  # the same, without bursts above every level of the mask
    "calm_readings",
    "loss_sum",  # the margin that interference took in severe fades, in millionths of a dB
    "loss_readings",
    "reading_sum",  # Es/N0 or level, in hundredths of a dB
    "readings",
    "severe_unread",  # severe samples without such a reading
)
READINGS = slice(AMOUNTS.index("reading_sum"), None)

BIN = np.dtype(
    [
        ("start", "<i8"),
        ("end", "<i8"),
        ("begins", "?"),  # at an edge that reports need, so never merged with the bin before
        ("deepest", "u1"),  # in steps
        ("low", "u1"),  # the clamp that it leaves: see grades
        ("high", "u1"),
        ("seconds", "<i4", (COLUMNS,)),
        ("fades", "<i4", (SHORT_FADES + 1,)),
        ("amounts", "<f8", (len(AMOUNTS),)),
    ]
)
NO_BINS: Table = np.zeros(0, dtype=BIN)
SUMMED = ("seconds", "fades", "amounts")

RANGE = np.dtype([("start", "<i8"), ("end", "<i8")])
NO_RANGES: Table = np.zeros(0, dtype=RANGE)


def ranges_from(start: Ints, end: Ints) -> Table:
    rows = np.zeros(len(start), dtype=RANGE)
    rows["start"], rows["end"] = start, end
    return rows


def amount(bins: Table, name: str) -> Floats:
    values: Floats = bins["amounts"][:, AMOUNTS.index(name)]
    return values


def mean_readings(bins: Table, period_s: int) -> tuple[Ints, Floats]:
    """The key at which each UTC quarter hour or hour starts, and its mean reading in dB."""
    read = amount(bins, "readings") > 0
    periods = floor_to(bins["start"][read], period_s)
    starts = np.flatnonzero(firsts(periods))
    total, count = (
        np.add.reduceat(amount(bins, name)[read], starts) for name in ("reading_sum", "readings")
    )
    return periods[starts], total / count / 100
