"""The report's tables as CSV."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from monitor.accounting.timeline.causes import CAUSES
from monitor.errors import InputError, quoted, suggestion
from monitor.report.figures import Json
from monitor.views.wording import shortest_periods

_ADDED_CAUSE = "customer_seconds"
_OF_AN_INCIDENT = (
    "start",
    "end",
    "open",
    "links",
    "services",
    "link_count",
    "outage_count",
    "seconds",
    "cause",
)
_OF_A_COMMON_CAUSE = ("tag", "links", "of_links", "within_s", "faded", "not_faded")

TABLES: dict[str, Callable[[Json], list[Json]]] = {
    "periods": shortest_periods,
    "years": lambda stream: stream["years"],
    "objectives": lambda stream: stream["objectives"],
    "outages": lambda stream: stream["outages"],
    "doubts": lambda stream: stream["doubts"],
    "exclusions": lambda stream: stream["exclusions"],
    "discards": lambda stream: stream["discards"],
    "retirements": lambda stream: [stream["retired"]] if stream["retired"] else [],
    "fades": lambda stream: [
        {"period": table["period"], "observed_seconds": table["observed_seconds"]} | row
        for fades in [stream.get("fades", {})]
        for table in fades.get("days") or fades.get("months", ())
        for row in table["thresholds"]
    ],
}


def checked_table(table: str) -> str:
    if table not in (known := [*TABLES, "incidents", "totals"]):
        raise InputError(f"there is no table {quoted(table)}; {suggestion(table, known)}")
    return table


def as_csv(report: Json, table: str) -> Iterator[str]:
    if table == "incidents":
        yield from _incidents(report)
        return
    if table == "totals":
        names = list(next(iter(report["totals"]), ("by", "name", "of")))
        yield _lines(names, [{name: name for name in names}, *map(_flat, report["totals"])])
        return
    rows_of, columns = TABLES[checked_table(table)], dict.fromkeys(["link", "direction"])
    for stream in report["streams"]:
        shapes = {(*row, *map(type, row.values())): row for row in rows_of(stream)}
        for row in shapes.values():
            columns |= dict.fromkeys(_flat(row))
    if _ADDED_CAUSE in columns:  # last, for scripts that take the other columns by position
        columns[_ADDED_CAUSE] = columns.pop(_ADDED_CAUSE)
    yield _lines(list(columns), [{name: name for name in columns}])
    for stream in report["streams"]:
        whose = {"link": stream["link"], "direction": stream["direction"]}
        yield _lines(list(columns), (_flat(whose | row) for row in rows_of(stream)))


def _incidents(report: Json) -> Iterator[str]:
    columns = [*_OF_AN_INCIDENT, *(f"{cause}_seconds" for cause in CAUSES), "evidence"]
    columns += (f"common_{name}" for name in _OF_A_COMMON_CAUSE)
    yield _lines(columns, [{name: name for name in columns}])
    for incident in report["incidents"]:
        row = {
            name: incident.get(name) for name in (*_OF_AN_INCIDENT, "seconds_by_cause", "evidence")
        }
        row["link_count"] = len(incident["links"]) - len(incident["services"])
        row |= {name: "; ".join(incident[name]) for name in ("links", "services")}
        if common := incident["common"]:
            row |= {f"common_{name}": common[name] for name in _OF_A_COMMON_CAUSE}
        yield _lines(columns, [_flat(row)])


def _lines(columns: list[str], rows: Iterable[Json]) -> str:
    text = io.StringIO()
    csv.DictWriter(text, columns, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _flat(row: Json) -> Json:
    flat: Json = {}
    for name, value in row.items():
        if isinstance(value, dict):
            flat |= {f"{part}_seconds": seconds for part, seconds in value.items()}
        else:
            flat[name] = _cell(" ".join(value) if isinstance(value, list) else value)
    return flat


def _cell(value: Any) -> Any:
    if isinstance(value, bool):
        return str(value).lower()
    # A spreadsheet would run such text as a formula. The apostrophe keeps it text.
    if isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@")):
        return f"'{value}"
    return value
