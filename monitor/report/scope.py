"""The time that a report is about."""

from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, get_args

from monitor.accounting.steps import END_OF_TIME
from monitor.errors import InputError, quoted, suggestion
from monitor.times import period_bounds, user_second

Breakdown = Literal["month", "day", "15min"]


@dataclass(frozen=True)
class Scope:
    """The time that a report is about, and the shortest periods that it lists."""

    start: int = 0
    end: int = END_OF_TIME
    by: Breakdown = "month"


def scope_from(
    period: str | None, start: str | None, end: str | None, by: str | None, zone: tzinfo, now: int
) -> Scope:
    """From what the user typed."""
    breakdown = next((each for each in get_args(Breakdown) if each == (by or "month")), None)
    if breakdown is None:
        raise InputError(
            f"cannot list by {quoted(by)}; {suggestion(by or '', get_args(Breakdown))}"
        )
    if period and (start or end):
        raise InputError("give a period, or from and to, but not both")
    low, high = period_bounds(period, zone) if period else (0, END_OF_TIME)
    low = user_second(start, zone, now) if start else low
    high = user_second(end, zone, now) if end else high
    if high <= low:
        raise InputError(f"the range from {start} to {end} is empty; it excludes its end")
    return Scope(max(low, 0), high, breakdown)
