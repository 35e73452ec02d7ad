"""Rows of several devices, read as one link, would merge into the worst of them."""

import re
from itertools import pairwise

from monitor.accounting.fields import LOG_FIELDS
from monitor.logs.columns.chosen import Columns, spec_of
from monitor.logs.columns.content import speaks_of_lock
from monitor.logs.columns.headers import plain
from monitor.logs.questions import QuestionError
from monitor.logs.tables.table import CellTable
from monitor.values import MISSING_WORDS

_DEVICE_LIKE = re.compile(r"\b(demod\w*|name|id|channel|ch|port|slot|serial|tuner|input|carrier)\b")
_CYCLES = re.compile(r"\b(seq\w*|frame|packet|heartbeat|toggle|count\w*)\b")
_LEAST_ROWS_TO_TELL = 8


def check_one_series(table: CellTable, columns: Columns) -> None:
    """In long form, a stream's field must come from one series."""
    names = {columns.others.get("link"), columns.others.get("direction")}
    first: dict[tuple[object, ...], dict[int, str]] = {}
    for series in table.series:
        labels = dict(series.labels)
        chosen = all(plain(labels.get(n, "")) == plain(text) for n, text in columns.where.items())
        if chosen and series.column in columns.others.values():
            stream = (series.column, *(labels[n] for n in labels if n in names))
            known = first.setdefault(stream, labels)
            for position in (n for n in labels if labels[n] != known[n]):
                raise _several(columns, position, f"series of {columns.name(series.column)} differ")


def check_one_device(table: CellTable, columns: Columns) -> None:
    head = table.head
    if table.is_scattered:  # lines of different kinds share their times too
        fields = [n for name, n in columns.others.items() if name in LOG_FIELDS]
        head = [row for row in head if row[fields[0]]] if fields else []
    identity = [*columns.time, *(columns.others.get(role) for role in ("link", "direction"))]
    moments = [tuple(row[n] for n in identity if n is not None) for row in head]
    streams = [moment[len(columns.time) :] for moment in moments]
    rows = len(set(map(tuple, head)))
    share_times = bool(columns.time) and len(set(moments)) <= 0.7 * rows
    for position in sorted(set(range(len(table.header))) - columns.used):
        cells = [row[position].strip() for row in head]
        values = set(cells) - MISSING_WORDS
        if not 1 < len(values) <= len(cells) / 2:
            continue
        is_text = [bool(re.search(r"[^-+.,0-9eE]", cell)) or cell.count(".") > 1 for cell in values]
        is_name = all(text or cell.isdigit() for text, cell in zip(is_text, values, strict=True))
        title = plain(table.header[position]).replace("_", " ")
        may_be_devices = (all(is_text) or _DEVICE_LIKE.search(title)) and not (
            _CYCLES.search(title) or speaks_of_lock(table, position)
        )
        if share_times and is_name and len(set(zip(moments, cells, strict=True))) == rows:
            raise _several(columns, position, "rows with the same time differ")
        own = [cell for cell, stream in zip(cells, streams, strict=True) if stream == streams[0]]
        if may_be_devices and _take_turns(own):
            raise _several(columns, position, "its rows take turns")


def _several(columns: Columns, position: int, sign: str) -> QuestionError:
    name = columns.header[position] or position + 1
    return QuestionError(
        f"{sign} in {columns.name(position)}, as if from several "
        f"devices. Use --column link={name!r} for a link each, --where {name!r}=VALUE "
        "for one of them, or --column link= to merge them",
        [("--column", f"link={spec_of(columns.header, position)}")],
    )


def _take_turns(cells: list[str]) -> bool:
    period = len(set(cells))
    changes = sum(a != b for a, b in pairwise(cells))
    returns = sum(a == b for a, b in zip(cells, cells[period:], strict=False))
    return returns >= max(_LEAST_ROWS_TO_TELL, 0.8 * (len(cells) - period)) and (
        changes >= 0.8 * len(cells)
    )
