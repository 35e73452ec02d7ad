"""A signal as a device has it: whatever the readings are at this moment."""

import math
import time

from monitor.accounting.samples import Samples
from simulators.feed import Feed
from simulators.modem import BLOCKS_A_SECOND


class Readout:
    def __init__(self, feed: Feed) -> None:
        self._batches = feed.batches(longest_s=60)
        self._batch, self._row = Samples(), 0
        self._fields: dict[str, float] = {
            "blocks_total": 0,
            "errored_blocks_total": 0,
            "severe_seconds": 0,
        }
        self._second = -1

    def now(self) -> dict[str, float] | None:
        """None while the device does not answer: in a gap, and after a scenario's end."""
        now = int(time.time())
        while True:
            if self._row == len(self._batch):
                self._batch, self._row = next(self._batches, Samples()), 0
            if not len(self._batch) or self._batch.second[self._row] > now:
                return self._fields if self._second == now else None
            self._advance()

    def _advance(self) -> None:
        fields, row = self._fields, self._row
        fields |= {name: float(values[row]) for name, values in self._batch.fields.items()}
        # Scripted seconds give only an attenuation, from which the other readings follow.
        if "esn0_db" not in self._batch.fields:
            fields["esn0_db"] = 11.5 - fields["attenuation_db"] if fields["lock"] else math.nan
            fields["level_dbm"] = -45 - fields["attenuation_db"]
        severe = not fields["lock"] or fields["ber"] > 1e-3
        fields["defect"] = 1 - fields["lock"]
        fields["severe_seconds"] += severe
        fields["blocks_total"] += BLOCKS_A_SECOND
        errored = BLOCKS_A_SECOND if severe else int(fields["ber"] * 1e5)
        fields["errored_blocks_total"] += fields.get("errored_blocks", errored)
        fields["errored_bits_total"] = fields["errored_blocks_total"]
        self._second, self._row = int(self._batch.second[row]), row + 1
