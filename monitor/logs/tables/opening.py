"""Opens a log as tables of cells, whatever its format."""

from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from itertools import chain, islice

from monitor.config.mappings import LogFormat
from monitor.logs.account import LineAccount
from monitor.logs.files.log_file import LogFile
from monitor.logs.files.text import Block, blocks
from monitor.logs.questions import NotALogError
from monitor.logs.tables.binary import parquet_table, workbook_sheets
from monitor.logs.tables.delimited import Delimited
from monitor.logs.tables.dish import DishReplies
from monitor.logs.tables.form import Opening, find_form
from monitor.logs.tables.layout import Layout
from monitor.logs.tables.long_form import LongForm
from monitor.logs.tables.record_lines import RecordLines
from monitor.logs.tables.table import CellTable, Chunk, Wanted

_PARSERS = 2


def tables(
    log: LogFile,
    given: LogFormat,
    account: LineAccount,
    note: Callable[[str], None],
    dish: DishReplies,
) -> Iterator[CellTable]:
    if log.kind() == "parquet":
        with log.open() as stream:
            yield from LongForm(given).tables(parquet_table(stream, account))
        return
    for text in texts(log, given, note):
        yield from _text_tables(_counted(text, account), given, account, dish)


def texts(log: LogFile, given: LogFormat, note: Callable[[str], None]) -> Iterator[Iterator[Block]]:
    """A text file's blocks, or those of each of a workbook's sheets."""
    kind = log.kind()
    with log.open() as stream:
        if kind == "xlsx":
            yield from workbook_sheets(stream, given.sheet)
        elif kind == "text":
            yield blocks(stream, given.encoding, note)


def _counted(text: Iterator[Block], account: LineAccount) -> Iterator[Block]:
    for block in text:
        account.total += block.line_count
        if block.is_blank:
            account.pass_over("blank", block.line_count)
        else:
            yield block


def _text_tables(
    text: Iterator[Block], given: LogFormat, account: LineAccount, dish: DishReplies
) -> Iterator[CellTable]:
    opening, long_form, after_a_table = Opening.of(text), LongForm(given), False
    if not opening.lines:
        raise NotALogError("it is empty")
    while opening.lines:
        try:
            form = find_form(opening.lines, given, opening.is_full)
        except NotALogError as error:
            if not after_a_table:
                raise
            text = chain(opening.rejected(account, f"under a new header, {error}"), text)
        else:
            if not isinstance(form, Layout):
                records = RecordLines(form, given, account, dish)
                yield from _record_tables(records, chain(opening.blocks, text), opening.lines[0])
                return
            text = chain(opening.rows(form, account), text)
            table = DelimitedTable(form, text, given, account)
            yield from long_form.tables(table.cells)
            text = chain(table.unread, text)
        opening, after_a_table = Opening.of(text), True


def _record_tables(
    records: RecordLines, text: Iterator[Block], first_line: str
) -> Iterator[CellTable]:
    if records.form == "json" and first_line.lstrip()[0] == "[" and first_line.rstrip()[-1] != "]":
        whole = list(text)
        data, count = b"".join(each.data for each in whole), sum(each.line_count for each in whole)
        yield from records.read_array(data, whole[0].first_line, count)
        return
    for block in text:
        yield from records.read(block)
    yield from records.read(Block(b"", 1), final=True)


class DelimitedTable:
    """The rows under one header."""

    def __init__(
        self, layout: Layout, text: Iterator[Block], given: LogFormat, account: LineAccount
    ) -> None:
        self._layout, self._text, self._given, self._account = layout, text, given, account
        self.cells = CellTable(layout.header, layout.head, self._chunks, layout.decimal)
        self.unread: list[Block] = []
        """What was taken from the text, from a header with other columns on."""

    def _chunks(self, wanted: Wanted) -> Iterator[Chunk]:
        reader = Delimited(self._layout, wanted, self._given, self._account)
        ahead: deque[tuple[Block, Future[Chunk | None]]] = deque()
        # pyarrow parses the next blocks on other cores while this one is being judged.
        with ThreadPoolExecutor(_PARSERS) as parsers:
            while reader.remainder is None:
                for block in islice(self._text, 2 * _PARSERS - len(ahead)):
                    ahead.append((block, parsers.submit(reader.read_clean, block)))
                if not ahead:
                    return
                block, clean = ahead.popleft()
                yield reader.read(block, clean.result())
        self.unread = [reader.remainder, *(block for block, _ in ahead)]
