"""Opens a log as tables of cells, whatever its format."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice

from monitor.config.mappings import LogFormat
from monitor.logs.diagnostics import NotALogError
from monitor.logs.files.log_file import LogFile
from monitor.logs.files.text import Block, blocks
from monitor.logs.tables.binary import parquet_table, workbook_sheets
from monitor.logs.tables.delimited import Delimited
from monitor.logs.tables.json_lines import JsonLines, is_json
from monitor.logs.tables.layout import Layout, find_layout
from monitor.logs.tables.table import CellTable, Chunk, Reject, Wanted

_OPENING_LINES = 500
_PARSERS = 2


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
    first, after_a_table = next(text, None), False
    if first is None:
        raise NotALogError("it is empty")
    while first is not None:
        opening = [first, *islice(text, first.line_count < _OPENING_LINES)]
        lines = opening_lines(Block(b"".join(block.data for block in opening), 1))
        if is_json(lines):
            yield from JsonLines(reject).tables(chain(opening, text))
            return
        try:
            layout = find_layout(lines, given)
        except NotALogError as error:
            if not after_a_table:
                raise
            reject(first.first_line, f"a new header, but {error}")
            return
        rows_from = first.first_line + len(layout.preamble)
        text = chain([block.after(max(0, rows_from - block.first_line)) for block in opening], text)
        table = DelimitedTable(layout, text, reject)
        yield table.cells
        first, text, after_a_table = table.remainder, chain(table.unread, text), True


class DelimitedTable:
    """The rows under one header."""

    def __init__(self, layout: Layout, text: Iterator[Block], reject: Reject) -> None:
        self._layout, self._text, self._reject = layout, text, reject
        self.cells = CellTable(layout.header, layout.head, self._chunks, layout.decimal)
        self.remainder: Block | None = None
        self.unread: list[Block] = []  # after the remainder

    def _chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        reader = Delimited(self._layout, wanted, self._reject)
        ahead: deque[tuple[Block, Future[Chunk | None]]] = deque()
        # pyarrow parses the next blocks on other cores while this one is being judged.
        with ThreadPoolExecutor(_PARSERS) as parsers:
            while self.remainder is None:
                for block in islice(self._text, 2 * _PARSERS - len(ahead)):
                    ahead.append((block, parsers.submit(reader.read_clean, block)))
                if not ahead:
                    return
                block, clean = ahead.popleft()
                yield reader.read(block, clean.result())
                self.remainder = reader.remainder
        self.unread = [block for block, _ in ahead]
