"""Opens a log as tables of cells, whatever its format."""

from collections.abc import Callable, Iterator
from itertools import chain

from monitor.config.mappings import LogFormat
from monitor.logs.binary_tables import parquet_table, workbook_sheets
from monitor.logs.delimited import Delimited
from monitor.logs.files import LogFile
from monitor.logs.findings import NotALogError
from monitor.logs.json_lines import JsonLines, is_json
from monitor.logs.layout import Layout, find_layout
from monitor.logs.table import CellTable, Chunk, Reject, Wanted
from monitor.logs.text import Block, blocks

_OPENING_LINES = 500


def tables(
    log: LogFile, given: LogFormat, reject: Reject, note: Callable[[str], None]
) -> Iterator[CellTable]:
    kind = log.kind()
    with log.open() as stream:
        if kind == "parquet":
            yield parquet_table(stream)
        elif kind == "xlsx":
            for sheet in workbook_sheets(stream, given.sheet):
                yield from _text_tables(sheet, given, reject)
        else:
            yield from _text_tables(blocks(stream, given.encoding, note), given, reject)


def opening_lines(block: Block) -> list[str]:
    opening = block.data.split(b"\n", _OPENING_LINES)[:_OPENING_LINES]
    return [line.decode().rstrip("\r") for line in opening]


def _text_tables(text: Iterator[Block], given: LogFormat, reject: Reject) -> Iterator[CellTable]:
    first = next(text, None)
    if first is None:
        raise NotALogError("it is empty")
    opening = [first]
    if first.line_count < _OPENING_LINES:
        opening += [block for block in [next(text, None)] if block]
    lines = opening_lines(Block(b"".join(block.data for block in opening), 1))
    if is_json(lines):
        yield from JsonLines(reject).tables(chain(opening, text))
        return
    layout = find_layout(lines, given)
    rows = [block.after(max(0, len(layout.preamble) + 1 - block.first_line)) for block in opening]
    yield delimited_table(layout, chain(rows, text), reject)


def delimited_table(layout: Layout, text: Iterator[Block], reject: Reject) -> CellTable:
    def chunks(wanted: Wanted) -> Iterator[Chunk]:
        return map(Delimited(layout, wanted, reject).read, text)

    return CellTable(layout.header, layout.head, chunks, layout.decimal)
