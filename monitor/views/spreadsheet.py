"""The report's tables as CSV."""

import csv
import io
from collections.abc import Callable
from typing import Any

from monitor.errors import InputError, quoted, suggestion
from monitor.report.figures import Json
from monitor.views.wording import shortest_periods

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


def as_csv(report: Json, table: str) -> str:
    if table not in TABLES:
        raise InputError(f"there is no table {quoted(table)}; {suggestion(table, TABLES)}")
    rows = [
        _flat({"link": stream["link"], "direction": stream["direction"]} | row)
        for stream in report["streams"]
        for row in TABLES[table](stream)
    ]
    columns = dict.fromkeys(["link", "direction", *(name for row in rows for name in row)])
    text = io.StringIO()
    writer = csv.DictWriter(text, list(columns), lineterminator="\n")
    writer.writeheader()
    writer.writerows(rows)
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
