"""The report in each of its formats."""

import msgspec

from monitor.report.figures import Json
from monitor.views.spreadsheet import as_csv
from monitor.views.text import as_text

CONTENT_TYPES = {
    "json": "application/json",
    "text": "text/plain",
    "csv": "text/csv",
    "html": "text/html",
}


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value), indent=1).decode() + "\n"


def render(report: Json, form: str, table: str = "periods") -> str:
    if form == "html":
        from monitor.views.customer_report import as_html

        return as_html(report)
    if form == "csv":
        return as_csv(report, table)
    return as_json(report) if form == "json" else as_text(report)
