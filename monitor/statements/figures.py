"""The figures that a statement stands for, picked from a report by name.

A later release may add keys to reports and reword their text, and neither is compared.
"""

import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, NamedTuple

from monitor.report.figures import Json

_OF_A_PERIOD = (
    "available_seconds",
    "unavailable_seconds",
    "no_data_seconds",
    "excluded_seconds",
    "availability_percent",
    "coverage_percent",
    "outage_count",
    "severely_errored_seconds",
    "saved_seconds",
)
_OF_AN_OBJECTIVE = (
    "status",
    "credit",
    "achieved_percent",
    "used_seconds",
    "allowed_seconds",
    "used_outages",
    "allowed_outages",
)
_IN_DETAIL = (
    "unavailability_percent",
    "of_period_percent",
    "complete",
    "best_case_availability_percent",
    "worst_case_availability_percent",
    "longest_outage_seconds",
    "errored_seconds",
    "background_block_errors",
    "limit_percent",
    "fee",
    "currency",
    "start",
    "end",
)
_OF_AN_OUTAGE = "end", "seconds", "cause", "open"
_OF_AN_INCIDENT = (*_OF_AN_OUTAGE, "links", "outage_count", "common_tag", "common_links")


class Place(NamedTuple):
    link: str
    direction: str
    row: str  # empty for the total
    figure: str

    @property
    def words(self) -> str:
        return f"{self.row + ': ' if self.row else ''}{self.figure.replace('_', ' ')}"


Figures = dict[Place, Any]


def headline_figures(streams: Iterable[Json]) -> Figures:
    """Totals and verdicts, which the ledger keeps."""
    return _picked(streams, _headlines)


def timed_figures(streams: Iterable[Json]) -> Figures:
    """And each outage. On these a statement must agree with the store."""
    return _picked(streams, lambda stream: (*_headlines(stream), *_outages(stream)))


def all_figures(report: Json, with_incidents: bool) -> Figures:
    """Those that are checked against the samples."""

    def rows(stream: Json) -> Iterator[_Row]:
        yield from ((name, row, (*keys, *_IN_DETAIL)) for name, row, keys in _headlines(stream))
        yield from ((m["period"], m, (*_OF_A_PERIOD, *_IN_DETAIL)) for m in stream["months"])
        yield from _outages(stream)

    incidents = incident_figures(report["incidents"]) if with_incidents else {}
    return _picked(report["streams"], rows) | incidents


def incident_figures(incidents: Iterable[Json]) -> Figures:
    """Each stands under the stream of its first outage."""

    def rows(first: Json) -> Iterator[_Row]:
        incident = first["incident"]
        common = {f"common_{name}": value for name, value in (incident["common"] or {}).items()}
        row = incident | common | {"links": ", ".join(incident["links"])}
        yield f"incident at {incident['start']}", row, _OF_AN_INCIDENT

    return _picked((each["outages"][0] | {"incident": each} for each in incidents), rows)


_Row = tuple[str, Json, tuple[str, ...]]


def _headlines(stream: Json) -> Iterator[_Row]:
    yield "", stream["total"], _OF_A_PERIOD
    for row in stream["objectives"]:
        yield f"{row['name']} {row['period']}", row, _OF_AN_OBJECTIVE


def _outages(stream: Json) -> Iterator[_Row]:
    return ((f"outage at {row['start']}", row, _OF_AN_OUTAGE) for row in stream["outages"])


def _picked(streams: Iterable[Json], rows_of: Callable[[Json], Iterable[_Row]]) -> Figures:
    found: Figures = {}
    seen = Counter[tuple[str, str, str]]()
    for stream in streams:
        for name, row, keys in rows_of(stream):
            seen[where := (str(stream["link"]), str(stream["direction"]), str(name))] += 1
            if seen[where] > 1:  # or a second row could hide the first
                where = (*where[:2], f"{name} (again)")
            causes = row.get("unavailable_seconds_by_cause") or row.get("seconds_by_cause") or {}
            found |= {Place(*where, key): row[key] for key in keys if row.get(key) is not None}
            found |= {Place(*where, f"{cause}_seconds"): s for cause, s in causes.items() if s}
    return found


def differing(one: Mapping[Place, Any], other: Mapping[Place, Any]) -> list[Place]:
    return [place for place in {**one, **other} if not _same(one.get(place), other.get(place))]


def _same(one: object, other: object) -> bool:
    # Another machine may round a ratio's last bits otherwise.
    if isinstance(one, float) and isinstance(other, float):
        return math.isclose(one, other, rel_tol=1e-13, abs_tol=1e-11)
    return one == other and isinstance(one, bool) == isinstance(other, bool)


def in_words(place: Place, value: object) -> str:
    if value is None:
        return "0" if place.figure.endswith("_seconds") and not place.row else "none"
    if isinstance(value, float):
        return (
            f"{value:,.2f}" if place.figure == "credit" else f"{value:,.6f}".rstrip("0").rstrip(".")
        )
    return f"{value:,}" if type(value) is int else str(value)[:60]
