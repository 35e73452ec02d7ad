"""The report in each of its formats."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

import msgspec

from monitor.config.model import Config
from monitor.report.figures import Json
from monitor.report.scope import Scope
from monitor.views import pdf
from monitor.views.layout import PLAIN, Layout, layout_of
from monitor.views.spreadsheet import as_csv
from monitor.views.text import as_text

CONTENT_TYPES = {
    "json": "application/json; charset=utf-8",
    "text": "text/plain; charset=utf-8",
    "csv": "text/csv; charset=utf-8",
    "html": "text/html; charset=utf-8",
    "pdf": "application/pdf",
}
DRAWN = ("html", "pdf")
_LONG_LISTS = ("incidents", "streams", "quarter_hours")
_ROWS_AT_ONCE = 1000


def as_json(value: object) -> str:
    return msgspec.json.format(msgspec.json.encode(value), indent=1).decode() + "\n"


def prepared(
    config: Config, form: str, scope: Scope, annex: bool | None = None
) -> tuple[Scope, Layout]:
    """What a format needs. Whatever it lacks is told here, before any figure is worked out."""
    if form == "pdf":
        pdf.library()
    if form in DRAWN:
        return replace(scope, is_drawn=True), layout_of(config, annex)
    return scope, layout_of(config, annex, with_logo=False)


def render(report: Json, form: str, table: str = "periods", layout: Layout = PLAIN) -> str:
    return "".join(_text_pieces(report, form, table, layout))


def in_pieces(
    report: Json, form: str, table: str = "periods", layout: Layout = PLAIN
) -> Iterator[str | bytes]:
    """Of about a stream each, so that a large report is never in memory whole. A PDF is one piece."""
    if form == "pdf":
        return iter([pdf.as_pdf(render(report, "html", table, layout))])
    return _text_pieces(report, form, table, layout)


def _text_pieces(report: Json, form: str, table: str, layout: Layout) -> Iterator[str]:
    if form == "html":
        from monitor.views.customer_report import as_html

        return as_html(report, layout)
    if form == "csv":
        return as_csv(report, table)
    return json_pieces(report) if form == "json" else as_text(report, layout.annex)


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
