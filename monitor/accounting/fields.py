"""The fields that a sample can carry."""

from dataclasses import dataclass
from typing import Literal

from monitor.accounting.steps import Bools, Floats


@dataclass(frozen=True)
class Field:
    kind: Literal["flag", "count", "counter", "reading"]
    higher_is_worse: bool
    lowest: float
    highest: float

    @property
    def expected(self) -> str:
        if self.kind == "flag":
            return "true or false"
        if self.highest >= _MOST:
            return f"a number of {self.lowest:g} or more"
        return f"a number from {self.lowest:g} to {self.highest:g}"

    def refuses(self, values: Floats) -> Bools:
        """Marks the values that this field cannot have. NaN, a missing value, passes."""
        outside = (values < self.lowest) | (values > self.highest)
        return outside | ((values > 0) & (values < 1)) if self.kind == "flag" else outside


_MOST = 2.0**64
# No receiver measures beyond this, so such a value is a device's "no reading" code.
_MOST_DB = 300.0

FIELDS = {
    "lock": Field("flag", False, 0, 1),
    "ber": Field("reading", True, 0, 1),
    "ses": Field("flag", True, 0, 1),
    "defect": Field("flag", True, 0, 1),
    "errored_blocks": Field("count", True, 0, _MOST),
    "blocks": Field("count", False, 0, _MOST),
    "errored_bits": Field("count", True, 0, _MOST),
    "bits": Field("count", False, 0, _MOST),
    "errored_blocks_total": Field("counter", True, 0, _MOST),
    "blocks_total": Field("counter", False, 0, _MOST),
    "errored_bits_total": Field("counter", True, 0, _MOST),
    "bits_total": Field("counter", False, 0, _MOST),
    "attenuation_db": Field("reading", True, -_MOST_DB, _MOST_DB),
    "level_dbm": Field("reading", False, -_MOST_DB, _MOST_DB),
    "esn0_db": Field("reading", False, -_MOST_DB, _MOST_DB),
    "noise_pw0": Field("reading", True, 0, _MOST),
    "i_over_n_db": Field("reading", True, -_MOST_DB, _MOST_DB),
    "fault": Field("flag", True, 0, 1),
}
COUNTERS = tuple(name for name, field in FIELDS.items() if field.kind == "counter")

SECOND_COUNTS = ("unavailable_seconds", "severely_errored_seconds", "errored_seconds")
BIN_COUNTS = (*SECOND_COUNTS, "background_block_errors")
LOG_FIELDS = FIELDS | {
    "loss_ratio": Field("reading", True, 0, 1),
    "good_blocks": FIELDS["blocks"],
    "good_blocks_total": FIELDS["blocks_total"],
    **dict.fromkeys(BIN_COUNTS, FIELDS["errored_blocks"]),
    **{f"{name}_total": FIELDS["errored_blocks_total"] for name in BIN_COUNTS},
}
"""What a log's columns can hold. Reading turns those that are not among FIELDS into some that are."""
