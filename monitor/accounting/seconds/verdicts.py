"""What each sampled second was: severe, errored or clear, and the evidence it holds."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from monitor.accounting.rules import REQUIRED_FIELDS
from monitor.accounting.seconds.folding import SampledSeconds, exact_db, first_known
from monitor.accounting.steps import Bools, Floats

Codes = NDArray[np.uint32]


class Mark(IntEnum):
    """The bits of a second's code. The ledger stores them, so none may change its value."""

    LEVEL_DROP = 1 << 0
    NOISE = 1 << 1
    UNLOCKED = 1 << 2
    BER = 1 << 3
    SES_FLAG = 1 << 4
    DEFECT = 1 << 5
    ERRORED_BLOCKS = 1 << 6
    FADE_MARGIN = 1 << 7
    LOW_ESN0 = 1 << 8
    MISSING = 1 << 9  # no sample, on a link whose silence counts as severe

    JUDGED = 1 << 10
    ERRORED = 1 << 11
    FAULT = 1 << 12
    ATTENUATION_KNOWN = 1 << 13
    ATTENUATION_MEASURED = 1 << 14  # by a beacon or radiometer, not derived from the modem
    FADED = 1 << 15  # not clear
    COUNTS_ERRORS = 1 << 16
    COUNTS_BLOCK_ERRORS = 1 << 17
    DEEP = 1 << 18  # faded enough to explain an outage
    MARGIN_ONLY = 1 << 29  # no condition but the fade margin applied


SEVERE = Mark.JUDGED - 1
DECIDING_S = 10
"""S.579 rec. 4: so many seconds in a row change a link's state."""
CONDITIONS = tuple(mark for mark in Mark if mark & SEVERE)
SEVERE_NOISE_PW0, SEVERE_BLOCK_SHARE = 1e6, 0.3

# Covers binary rounding in a mean or a product; far below any real resolution.
_ROUNDING = 1e-12


def verdicts(
    seconds: SampledSeconds, ber: Floats | None, attenuation_db: Floats | None
) -> tuple[Codes, Codes]:
    """A code for each second, which lacks JUDGED where no condition applies.

    Also, for on-change streams, the conditions that were tried on each second.
    """
    on_change = seconds.rules["on_change"] == 1
    tried = np.zeros(len(seconds.keys), dtype=np.uint32)
    codes = np.zeros(len(seconds.keys), dtype=np.uint32)
    judged, by_margin = np.zeros((2, len(seconds.keys)), dtype=bool)

    def mark(bit: Mark, where: Bools) -> None:
        if where.all():
            np.bitwise_or(codes, np.uint32(bit), out=codes)
        elif where.any():
            np.bitwise_or(codes, where * np.uint32(bit), out=codes)

    for bit, measure, in_force, holds in _conditions(seconds, ber, attenuation_db):
        if in_force.any():
            everywhere = in_force.all()
            known = ~np.isnan(measure)
            applied = by_margin if bit is Mark.FADE_MARGIN else judged
            applied |= known if everywhere else known & in_force
            if on_change.any():
                tried |= (known & in_force & on_change) * np.uint32(bit)
            mark(bit, holds if everywhere else holds & in_force)
    for bit, where in _evidence(seconds, attenuation_db):
        mark(bit, where)
    mark(Mark.MARGIN_ONLY, by_margin & ~judged)
    judged |= by_margin
    if (lacking := lacks_required_field(seconds)) is not None:
        judged &= ~lacking | (codes & np.uint32(SEVERE) != 0)
    mark(Mark.JUDGED, judged)
    return codes, tried


def lacks_required_field(seconds: SampledSeconds) -> Bools | None:
    required = seconds.rules["required_field_number"]
    if np.isnan(required).all():
        return None
    lacking = np.zeros(len(seconds.keys), dtype=bool)
    for number, name in enumerate(REQUIRED_FIELDS):
        if (asked := required == number).any():
            lacking |= asked & np.isnan(seconds.fields.get(name, np.nan))
    return lacking


def bit_error_ratio(fields: dict[str, Floats]) -> Floats | None:
    counted = None
    if "errored_bits" in fields and "bits" in fields:
        counted = share(fields["errored_bits"], fields["bits"])
    return first_known(counted, fields.get("ber"))


def share(part: Floats, whole: Floats) -> Floats:
    """0 of 0 is no evidence (NaN); errors among no good units are infinitely bad."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        return part / whole


def _conditions(
    seconds: SampledSeconds, ber: Floats | None, attenuation_db: Floats | None
) -> Iterator[tuple[Mark, Floats, Bools, Bools]]:
    """Each condition: what it measures, where the settings call for it, and where it holds."""
    fields, rules = seconds.fields, seconds.rules
    analogue, by_blocks = rules["is_analogue"] == 1, rules["judges_blocks"] == 1

    if analogue.any() and (drop := seconds.below("clear_sky_level_dbm", "level_dbm")) is not None:
        yield Mark.LEVEL_DROP, drop, analogue, drop >= 10  # S.579 rec. 4.1: 10 dB or more
    if (noise := fields.get("noise_pw0")) is not None:
        above = noise > SEVERE_NOISE_PW0 * (1 + _ROUNDING)  # rec. 4.2: above
        yield Mark.NOISE, noise, analogue, above
    if (lock := fields.get("lock")) is not None:
        yield Mark.UNLOCKED, lock, ~analogue, lock == 0  # rec. 4.3
    if ber is not None:
        above = ber > rules["ber_threshold"] * (1 + _ROUNDING)  # rec. 4.4: strictly above
        yield Mark.BER, ber, rules["judges_ber"] == 1, above
    for bit, name in ((Mark.SES_FLAG, "ses"), (Mark.DEFECT, "defect")):
        if (flag := fields.get(name)) is not None:
            yield bit, flag, by_blocks, flag == 1  # rec. 4.5
    if "errored_blocks" in fields and "blocks" in fields:
        errored = share(fields["errored_blocks"], fields["blocks"])
        reached = errored >= SEVERE_BLOCK_SHARE - _ROUNDING  # rec. 4.5
        yield Mark.ERRORED_BLOCKS, errored, by_blocks, reached
    if attenuation_db is not None:
        margin = rules["fade_margin_db"]
        yield Mark.FADE_MARGIN, attenuation_db, ~np.isnan(margin), attenuation_db >= margin
    if "esn0_db" in fields and not np.isnan(least := rules["min_esn0_db"]).all():
        esn0 = exact_db(fields["esn0_db"])
        yield Mark.LOW_ESN0, esn0, ~np.isnan(least), esn0 < least


def _evidence(
    seconds: SampledSeconds, attenuation_db: Floats | None
) -> Iterator[tuple[Mark, Bools]]:
    fields, rules = seconds.fields, seconds.rules
    for name in ("errored_blocks", "errored_bits"):
        if name in fields:
            yield Mark.COUNTS_ERRORS, ~np.isnan(fields[name])
            yield Mark.ERRORED, fields[name] > 0
    if "errored_blocks" in fields:
        yield Mark.COUNTS_BLOCK_ERRORS, ~np.isnan(fields["errored_blocks"])
    if "ber" in fields and not np.isnan(rules["bit_rate"]).all():
        expected_errors = fields["ber"] * rules["bit_rate"]
        yield Mark.COUNTS_ERRORS, ~np.isnan(expected_errors)
        yield Mark.ERRORED, expected_errors >= 1 - _ROUNDING
    if "fault" in fields:
        yield Mark.FAULT, fields["fault"] == 1
    if "attenuation_db" in fields:
        yield Mark.ATTENUATION_MEASURED, ~np.isnan(fields["attenuation_db"])
    if attenuation_db is not None:
        yield Mark.ATTENUATION_KNOWN, ~np.isnan(attenuation_db)
        for bit, limit_db in zip((Mark.FADED, Mark.DEEP), rules.fade_limits_db(), strict=True):
            yield bit, attenuation_db >= limit_db
