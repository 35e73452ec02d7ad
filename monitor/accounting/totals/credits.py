"""Service credits, with their working.

Settings are taken as the decimals they were written as. Nothing is rounded until the amount is.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import tzinfo
from decimal import Decimal
from fractions import Fraction

from monitor.accounting.periods import moment
from monitor.accounting.steps import second_of
from monitor.accounting.totals.objectives import Objective
from monitor.accounting.totals.tally import Interruption

_INTERRUPTIONS_SHOWN = 100
_ROUNDED = {"major-part": "a major part counts", "up": "any part counts", "down": "no part counts"}


@dataclass(frozen=True)
class Served:
    """A period, or the part of it in which the terms held."""

    lost_s: int
    whole_s: int
    days: int
    uncut_days: int

    @property
    def share(self) -> Fraction:
        return Fraction(self.days, self.uncut_days)


@dataclass(frozen=True)
class Credit:
    amount: Decimal
    working: list[str]


def credit(
    objective: Objective,
    own: Served,
    judged: Sequence[Served],
    interruptions: Sequence[Interruption],
    zone: tzinfo,
) -> Credit:
    """`judged` are the periods that availability is the mean of: usually only its own."""
    working: list[str] = []
    whole_fee = _exact(objective.fee or 0)
    fee = whole_fee * own.share
    if own.share != 1:
        used = "fee that the cap is taken of" if objective.credit_pro_rata_s else "fee"
        working.append(
            f"The terms hold for {own.days} of {own.uncut_days} days, so the {used} is "
            f"{_money(whole_fee)} x {own.days} / {own.uncut_days} = {_money(fee)}."
        )
    if objective.credit_pro_rata_s:
        amount = _for_interruptions(objective, whole_fee, interruptions, zone, working)
    else:
        percent = _for_availability(objective, judged, working)
        amount = fee * percent / 100
        if percent:
            working.append(f"{_number(percent)} % of {_money(fee)} = {_money(amount)}.")
    if amount > (cap := fee * _exact(objective.credit_cap_percent) / 100):
        amount = cap
        working.append(
            f"The cap is {objective.credit_cap_percent:g} % of {_money(fee)} = {_money(cap)}."
        )
    return Credit(_decimal(amount, 2), working)


def _for_availability(
    objective: Objective, judged: Sequence[Served], working: list[str]
) -> Fraction:
    """As a percentage of the fee."""
    if not (objective.credit_tiers or objective.credit_per_point):
        working.append("The terms give no credit.")
        return Fraction(0)
    if not judged:
        working.append("All of the period was excluded or without data, so no credit follows.")
        return Fraction(0)
    each = [100 - Fraction(100 * one.lost_s, one.whole_s) for one in judged]
    weighted = sum((p * one.share for p, one in zip(each, judged, strict=True)), Fraction(0))
    achieved = weighted / sum(one.share for one in judged)
    if len(judged) == 1:
        made_of = f"100 x (1 - {judged[0].lost_s:,} s / {judged[0].whole_s:,} s)"
    else:
        made_of = "the mean of " + ", ".join(
            _availability(p) + (f" (weight {one.share})" if one.share != 1 else "")
            for p, one in zip(each, judged, strict=True)
        )
    working.append(f"Availability is {made_of} = {_availability(achieved)} %.")
    if objective.credit_tiers:
        for below, percent in sorted(objective.credit_tiers):
            if achieved < _exact(below):
                working.append(f"That is in the tier below {_number(_exact(below))} %.")
                return _exact(percent)
        promised = _exact(max(objective.credit_tiers)[0])
    elif achieved < (promised := 100 - _exact(objective.percent or 0)):
        points, rate = promised - achieved, _exact(objective.credit_per_point or 0)
        short = f"That is {_number(points)} points short of {_number(promised)} %"
        if rounding := objective.credit_rounding:
            points = Fraction(_whole(points, rounding))
            short += f", or {points} as {_ROUNDED[rounding]}"
        working.append(f"{short}, at {_number(rate)} % of the fee for each.")
        return points * rate
    working.append(f"That is not below {_number(promised)} %, so no credit follows.")
    return Fraction(0)


def _for_interruptions(
    objective: Objective,
    fee: Fraction,
    interruptions: Sequence[Interruption],
    zone: tzinfo,
    working: list[str],
) -> Fraction:
    unit_s, rounding = objective.credit_unit_s or 1, objective.credit_rounding or "major-part"
    credited_s, lines = 0, []
    for group in _merged(interruptions, objective.credit_merge_s or 0):
        before_s, inside_s = group[0].before_s, sum(each.inside_s for each in group)
        began = moment(int(second_of(group[0].start)), zone)
        line = f"{began:%Y-%m-%d %H:%M:%S}: " + " + ".join(f"{e.inside_s:,} s" for e in group)
        line += f" after {before_s:,} s before this period" * bool(before_s)
        if sum(each.seconds for each in group) < (objective.credit_from_s or 0):
            lines.append(f"{line}, under the {objective.credit_from_s:,} s that earn a credit.")
            continue
        # An outage across two periods earns, in both together, what it would have in one.
        earlier, so_far = (
            _whole(Fraction(seconds, unit_s), rounding)
            for seconds in (before_s, before_s + inside_s)
        )
        credited_s += (so_far - earlier) * unit_s
        lines.append(
            line + f", credited as {so_far - earlier:,} x {unit_s:,} s" * (unit_s > 1) + "."
        )
    if not lines:
        working.append("No interruption counts, so no credit follows.")
        return Fraction(0)
    if unit_s > 1:
        working.append(f"Time is credited in units of {unit_s:,} s, and {_ROUNDED[rounding]}.")
    working += lines[:_INTERRUPTIONS_SHOWN]
    if (more := len(lines) - _INTERRUPTIONS_SHOWN) > 0:
        working.append(f"And {more:,} more.")
    basis_s = objective.credit_pro_rata_s or 1
    amount = fee * credited_s / basis_s
    working.append(f"{credited_s:,} s / {basis_s:,} s x {_money(fee)} = {_money(amount)}.")
    return amount


def _merged(interruptions: Sequence[Interruption], within_s: int) -> Iterator[list[Interruption]]:
    """Each with those that begin less than `within_s` after it began."""
    group: list[Interruption] = []
    for each in interruptions:
        if group and each.start >= group[0].start + within_s:
            yield group
            group = []
        group.append(each)
    if group:
        yield group


def _whole(units: Fraction, rounding: str) -> int:
    if rounding == "down":
        return math.floor(units)
    return math.ceil(units if rounding == "up" else units - Fraction(1, 2))  # half is no major part


def _exact(setting: float) -> Fraction:
    return Fraction(repr(setting))


def _decimal(value: Fraction, places: int) -> Decimal:
    """A half rounds up."""
    return Decimal(f"{math.floor(value * 10**places + Fraction(1, 2))}e-{places}")


def _money(amount: Fraction) -> str:
    return f"{_decimal(amount, 2):,}"


def _number(value: Fraction) -> str:
    return f"{_decimal(value, 8):f}".rstrip("0").rstrip(".")


def _availability(percent: Fraction) -> str:
    """Rounded down, so that it never reads as a limit that it missed."""
    return _number(Fraction(math.floor(percent * 10**6), 10**6))
