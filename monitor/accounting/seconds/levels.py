"""How deep each second's fade and how strong its interference was (S.579 annex 4; S.1432)."""

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.seconds.verdicts import Mark
from monitor.accounting.steps import Bools, Floats, Ints, Meter, Steps, ints
from monitor.accounting.timeline.ten_second_rule import DECIDING_S
from monitor.itu.satellite_interference import MASK

FADE_THRESHOLDS_DB = (2, 3, 4, 6, 8, 10, 15)
INTERFERENCE_LEVELS_DB = tuple(MASK)
DEPTH_STEP_DB = 0.5

# In a run's code, above its marks. The ledger stores them, so none may move.
_DEPTH_SHIFT, _DEEPEST = 18, 127  # whole steps of attenuation; 0 below the first threshold
_ON_THRESHOLD = 1 << 25  # exactly at a threshold, and so not above it
_INTERFERENCE_SHIFT = 26  # 0 if unknown, else 1 plus the levels exceeded
LEVEL_BITS = ((1 << 29) - 1) & -(1 << _DEPTH_SHIFT)

# Columns of the totals.
ATTENUATION_KNOWN, INTERFERENCE_KNOWN = 0, 1
ABOVE_INTERFERENCE = slice(2, 2 + len(INTERFERENCE_LEVELS_DB))
IN_FADES = slice(ABOVE_INTERFERENCE.stop, ABOVE_INTERFERENCE.stop + len(FADE_THRESHOLDS_DB))
IN_LONG_FADES = slice(IN_FADES.stop, IN_FADES.stop + len(FADE_THRESHOLDS_DB))


def add_levels(
    codes: NDArray[np.uint32], attenuation_db: Floats | None, i_over_n_db: Floats | None
) -> None:
    if attenuation_db is not None:
        faded = np.flatnonzero(attenuation_db >= FADE_THRESHOLDS_DB[0])
        depth = ints(np.minimum(attenuation_db[faded] // DEPTH_STEP_DB, _DEEPEST)) << _DEPTH_SHIFT
        codes[faded] |= (
            depth | np.isin(attenuation_db[faded], FADE_THRESHOLDS_DB) * _ON_THRESHOLD
        ).astype(np.uint32)
    if i_over_n_db is not None:
        exceeded = np.searchsorted(INTERFERENCE_LEVELS_DB, np.round(i_over_n_db, 9))
        codes |= (np.where(np.isnan(i_over_n_db), 0, exceeded + 1) << _INTERFERENCE_SHIFT).astype(
            np.uint32
        )


def depth_db(codes: Ints) -> Floats:
    """Rounded down to a step."""
    return (codes >> _DEPTH_SHIFT & _DEEPEST) * DEPTH_STEP_DB


def above_every_interference_level(codes: Ints) -> Bools:
    return _interference(codes) > len(INTERFERENCE_LEVELS_DB)


def _interference(codes: Ints) -> Ints:
    return (codes & LEVEL_BITS) >> _INTERFERENCE_SHIFT


def level_steps(covered: Steps, broken: Steps) -> Steps:
    """For each second, a bit for each column of the totals that it counts in.

    While the equipment is `broken`, a level from the modem is no fade.
    """
    known = covered.recoded(
        covered.values & (LEVEL_BITS | Mark.ATTENUATION_KNOWN | Mark.ATTENUATION_MEASURED)
    )
    known = known.combine(
        broken,
        lambda code, down: np.where(
            (down != 0) & (code & Mark.ATTENUATION_MEASURED == 0),
            code & ~Mark.ATTENUATION_KNOWN,
            code,
        ),
    )
    codes = known.values
    interference = _interference(codes)
    has_attenuation = codes & Mark.ATTENUATION_KNOWN != 0
    depth = np.where(has_attenuation, depth_db(codes) - 0.1 * (codes & _ON_THRESHOLD != 0), 0)
    columns: list[Bools] = [
        has_attenuation,
        *(interference > n for n in range(len(INTERFERENCE_LEVELS_DB) + 1)),
    ]
    fades = [depth >= threshold for threshold in FADE_THRESHOLDS_DB if depth.max() >= threshold]
    bits = sum(ints(column) << place for place, column in enumerate(columns))
    lengths = known.ends - known.edges
    for place, inside in enumerate(fades):
        starts = np.flatnonzero(np.diff(inside, prepend=True))
        lasted = np.repeat(
            np.add.reduceat(lengths * inside, starts), np.diff(starts, append=len(inside))
        )
        bits |= ints(inside) << (IN_FADES.start + place) | ints(lasted >= DECIDING_S) << (
            IN_LONG_FADES.start + place
        )
    return known.recoded(bits)


class LevelMeters:
    def __init__(self, levels: Steps) -> None:
        self._levels = levels
        present = int(np.bitwise_or.reduce(levels.values))
        self._meters = {
            column: Meter(*self.ranges(column))
            for column in range(IN_LONG_FADES.stop)
            if present >> column & 1
        }

    def ranges(self, column: int) -> tuple[Ints, Ints]:
        return self._levels.recoded(self._levels.values >> column & 1).where()

    def seconds(self, low: Ints, high: Ints) -> Ints:
        seconds = np.zeros((*low.shape, IN_LONG_FADES.stop), dtype=np.int64)
        for column, meter in self._meters.items():
            seconds[..., column] = meter.between(low, high)
        return seconds
