"""What a demodulator reports at a given attenuation."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.steps import Bools, Floats

_DECADES_PER_DB = 5  # the steep waterfall of a modern code
_LOCK_LOST_BELOW_DB = 0.5
_LOWEST_BER_SHOWN = 1e-10
CLEAR_SKY_LEVEL_DBM = -45.0
BLOCKS_A_SECOND = 1000
# A decoder's errors come in bursts, so that BER 1e-3 spoils about 30 % of the blocks.
_BLOCKS_PER_BER = 0.299 * BLOCKS_A_SECOND / 1e-3


@dataclass(frozen=True)
class Modem:
    """Its BER is 1e-3 at `threshold_db`, which clear sky exceeds by `margin_db`."""

    margin_db: float
    threshold_db: float = 5.5

    def readings(self, attenuation_db: Floats, noise: Floats, dead: Bools) -> dict[str, Floats]:
        headroom_db = self.margin_db - attenuation_db + 0.05 * noise
        locked = (headroom_db > -_LOCK_LOST_BELOW_DB) & ~dead
        exponent = np.clip(-3 - _DECADES_PER_DB * headroom_db, -20, -0.5)
        scale = 10 ** (1 - np.floor(exponent))
        ber = np.round(10**exponent * scale) / scale
        return {
            "lock": locked.astype(float),
            # Like many real modems, it reports BER 0 when it has no lock.
            "ber": np.where(locked & (ber >= _LOWEST_BER_SHOWN), ber, 0),
            "esn0_db": np.where(locked, np.round(self.threshold_db + headroom_db, 1), np.nan),
            "level_dbm": np.round(np.where(dead, -90, CLEAR_SKY_LEVEL_DBM - attenuation_db), 1),
        }


def block_counts(lock: Floats, ber: Floats, stray: Floats | float = 0) -> dict[str, Floats]:
    """Without lock every block is errored."""
    errored = np.minimum(np.maximum(np.floor(ber * _BLOCKS_PER_BER), stray), BLOCKS_A_SECOND)
    return {
        "errored_blocks": np.where(lock == 1, errored, BLOCKS_A_SECOND),
        "blocks": np.full(len(lock), float(BLOCKS_A_SECOND)),
    }
