"""Parquet files and Excel workbooks."""

import csv
import io
import warnings
from collections.abc import Iterator
from datetime import datetime, time, timedelta
from itertools import islice, repeat
from typing import IO, Any

import numpy as np
import pyarrow as pa

from monitor.errors import InputError, suggestion
from monitor.logs.account import LineAccount
from monitor.logs.columns.headers import meaning
from monitor.logs.files.text import Block
from monitor.logs.questions import NotALogError
from monitor.logs.tables.table import HEAD_ROWS, CellTable, Chunk, Wanted, check_width
from monitor.parquet_stamp import is_damaged

_PARQUET_BATCH_ROWS = 2**17
_SHEET_BATCH_ROWS = 20_000
_MOST_SHEET_ROWS = 2**20  # as in Excel


def parquet_table(stream: IO[bytes], account: LineAccount) -> CellTable:
    import pyarrow.parquet

    if is_damaged(stream):
        raise InputError("it is damaged: it fails its checksum. In a store, run `satlink repair`")
    file = pyarrow.parquet.ParquetFile(stream, page_checksum_verification=True)
    names = file.schema_arrow.names
    check_width(len(names))
    first = next(file.iter_batches(HEAD_ROWS), None)
    if first is None:
        raise NotALogError("it has no rows")
    texts = [
        [None] * len(column)
        if pa.types.is_nested(column.type) or "binary" in str(column.type)
        else column.cast("string").to_pylist()
        for column in first.columns
    ]

    def chunks(wanted: Wanted) -> Iterator[Chunk]:
        row = 1
        for batch in file.iter_batches(_PARQUET_BATCH_ROWS, columns=[names[n] for n in wanted]):
            columns = {n: batch[names[n]] for n in wanted}
            account.total += len(batch)
            yield Chunk(columns, np.arange(row, row + len(batch)))
            row += len(batch)

    return CellTable(
        names, [[cell or "" for cell in row] for row in zip(*texts, strict=True)], chunks
    )


def workbook_sheets(stream: IO[bytes], chosen: str | None) -> Iterator[Iterator[Block]]:
    """Each sheet to be read, as CSV text with one line for each of its rows."""
    import openpyxl

    try:
        with warnings.catch_warnings(action="ignore"):  # about styles, which do not matter here
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
    except Exception as error:  # openpyxl passes on whatever its XML and zip readers raise
        raise NotALogError(f"it is not a readable workbook ({error})") from None
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if chosen not in (None, "*"):
        if chosen not in sheets:
            raise InputError(f"no sheet is called {chosen!r}; {suggestion(chosen or '', sheets)}")
        titles = [chosen]
    else:
        titles = [title for title, sheet in sheets.items() if _has_header(sheet)] or [*sheets][:1]
    if len(titles) > 1 and chosen is None:
        raise InputError(
            f"the sheets {', '.join(map(repr, titles))} all hold samples; "
            "choose one with --sheet NAME, or read them as one log with --sheet '*'"
        )
    for title in titles:
        yield _as_text(sheets[title])


def _rows(sheet: Any) -> Iterator[list[object]]:
    """Each up to its last value. openpyxl's own rows are padded out to the last formatted cell."""
    from openpyxl.worksheet._reader import WorkSheetParser

    book, number = sheet.parent, 0
    try:
        with sheet._get_source() as source, warnings.catch_warnings(action="ignore"):
            parser = WorkSheetParser(
                source,
                sheet._shared_strings,
                data_only=True,
                epoch=book.epoch,
                date_formats=book._date_formats,
                timedelta_formats=book._timedelta_formats,
            )
            for index, cells in parser.parse():
                yield from repeat([], min(index, _MOST_SHEET_ROWS) - number - 1)
                number = max(number, index)
                values = {c["column"]: c["value"] for c in cells if c["value"] not in (None, "")}
                check_width(width := max(values, default=0))
                yield list(map(values.get, range(1, width + 1)))
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"the sheet {sheet.title!r} is damaged ({error})") from None


def _has_header(sheet: Any) -> bool:
    rows = islice(_rows(sheet), 50)
    return any(sum(meaning(str(cell)) is not None for cell in row if cell) > 1 for row in rows)


def _as_text(sheet: Any) -> Iterator[Block]:
    rows, line, width = _rows(sheet), 1, 0
    while batch := list(islice(rows, _SHEET_BATCH_ROWS)):
        width = max(width, *map(len, batch), 2)
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(
            [*map(_cell, row), *[""] * (width - len(row))] for row in batch
        )
        yield Block(text.getvalue().encode(), line)
        line += len(batch)


def _cell(value: object) -> str:
    if isinstance(value, timedelta):
        value = (datetime.min + value % timedelta(days=1)).time()  # noqa: DTZ901
    if isinstance(value, datetime | time):
        return value.isoformat()
    return "" if value is None else " ".join(str(value).split())
