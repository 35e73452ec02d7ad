"""The time that a report is about, and whose links."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import tzinfo
from typing import Literal, get_args

from monitor.accounting.names import plain_name
from monitor.accounting.periods import Unit
from monitor.accounting.steps import END_OF_TIME
from monitor.errors import InputError, quoted, suggestion
from monitor.times import period_bounds, user_second

Breakdown = Literal["month", "day", "15min"]
_UNITS = get_args(Unit)  # the longest first
_BY_HYPHENS: tuple[Unit, ...] = "year", "month", "day"


@dataclass(frozen=True)
class Scope:
    """The time that a report is about, and the shortest periods that it lists."""

    start: int = 0
    end: int = END_OF_TIME
    by: Breakdown = "month"
    is_drawn: bool = False  # each link then has `day_by_day`, for the customer's report
    unit: Unit | None = None  # if it was asked for as a year, a month or a day

    def counts_whole(self, unit: Unit) -> bool:
        """Whether an objective's period that begins in scope is counted to its own end.

        A month billed from 15 April is what April means for that contract.
        """
        return self.unit is not None and unit in _UNITS[_UNITS.index(self.unit) :]


@dataclass(frozen=True)
class Selection:
    """Any of these customers, and for each tag that is named, any of its values."""

    customers: tuple[str, ...] = ()
    tags: tuple[str, ...] = ()  # NAME=VALUE, or NAME for any value

    def __bool__(self) -> bool:
        return bool(self.customers or self.tags)

    def __str__(self) -> str:
        return " and ".join(
            f"the {what} {' or '.join(map(quoted, given))}"
            for what, given in (("customer", self.customers), ("tag", self.tags))
            if given
        )

    def admits(self, customer: str | None, tags: Mapping[str, str]) -> bool:
        own = {*tags, *tag_labels(tags)}
        named = {tag.partition("=")[0] for tag in self.tags}
        return (not self.customers or customer in self.customers) and named == {
            tag.partition("=")[0] for tag in self.tags if tag in own
        }


def selection_from(customers: Iterable[str] | None, tags: Iterable[str] | None) -> Selection:
    """From what the user typed."""
    labels = ("=".join(map(plain_name, tag.split("=", 1))) for tag in tags or ())
    return Selection(tuple(map(plain_name, customers or ())), tuple(labels))


def tag_labels(tags: Mapping[str, str]) -> list[str]:
    return [f"{name}={value}" for name, value in sorted(tags.items())]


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
    unit = _BY_HYPHENS[period.count("-")] if period else None
    return Scope(max(low, 0), high, breakdown, unit=unit)
