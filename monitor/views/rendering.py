"""The report in each of its formats."""

from collections.abc import Iterator
from itertools import chain, islice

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
_LONG_LISTS = ("incidents", "streams", "quarter_hours")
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
    return json_pieces(report) if form == "json" else as_text(report)


def json_pieces(whole: Json) -> Iterator[str]:
    return chain(_json_pieces(whole), "\n")


def _json_pieces(whole: Json, depth: int = 0) -> Iterator[str]:
    """The text that `as_json` gives for a report, or for a stream at its depth in one."""
    long = [key for key in whole if key in _LONG_LISTS and whole[key]]
    # A string cannot hold a line break, so only this object's own keys can match.
    margin, rest = "\n" + " " * (depth + 1), _indented(whole | {key: [] for key in long}, depth)
    for key in long:
        before, opening, rest = rest.partition(f'{margin}"{key}": [')
        yield before + opening
        if key == "streams":
            for number, stream in enumerate(whole[key]):
                yield "," * bool(number) + f"{margin} "
                yield from _json_pieces(stream, 2)
        else:
            listed, comma = iter(whole[key]), ""
            while some := list(islice(listed, _ROWS_AT_ONCE)):
                yield comma + _indented(some, depth + 1).removeprefix("[").removesuffix(
                    f"{margin}]"
                )
                comma = ","
        rest = margin + rest
    yield rest


def _indented(value: object, depth: int) -> str:
    return as_json(value)[:-1].replace("\n", "\n" + " " * depth)
