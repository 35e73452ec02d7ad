"""The report in each of its formats."""

from collections.abc import Iterator
from itertools import chain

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
_ROWS_AT_ONCE = 1000


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value), indent=1).decode() + "\n"


def render(report: Json, form: str, table: str = "periods") -> str:
    return "".join(in_pieces(report, form, table))


def in_pieces(report: Json, form: str, table: str = "periods") -> Iterator[str]:
    """Of about a stream each, so that a large report is never in memory whole."""
    if form == "html":
        from monitor.views.customer_report import as_html

        return as_html(report)
    if form == "csv":
        return as_csv(report, table)
    return chain(_json_pieces(report), "\n") if form == "json" else as_text(report)


def _json_pieces(whole: Json, depth: int = 0) -> Iterator[str]:
    """The text that `as_json` gives for a report, or for a stream at its depth in one."""
    key = "quarter_hours" if depth else "streams"
    if not (listed := whole.get(key)):
        yield _indented(whole, depth)
        return
    # A string cannot hold a line break, so only this object's own key can match.
    margin = "\n" + " " * (depth + 1)
    before, opening, after = _indented(whole | {key: []}, depth).partition(f'{margin}"{key}": [')
    yield before + opening
    if depth:
        for at in range(0, len(listed), _ROWS_AT_ONCE):
            rows = _indented(listed[at : at + _ROWS_AT_ONCE], depth + 1)
            yield "," * bool(at) + rows.removeprefix("[").removesuffix(f"{margin}]")
    else:
        for number, stream in enumerate(listed):
            yield "," * bool(number) + f"{margin} "
            yield from _json_pieces(stream, 2)
    yield margin + after


def _indented(value: object, depth: int) -> str:
    return as_json(value)[:-1].replace("\n", "\n" + " " * depth)
