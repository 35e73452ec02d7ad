"""The tables in a log whose lines arrive a few at a time."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from monitor.config.log_formats import recognised
from monitor.config.mappings import LogFormat
from monitor.errors import InputError
from monitor.logs.columns.choosing import choose_columns
from monitor.logs.file_reader import FileReader
from monitor.logs.files.text import Block
from monitor.logs.questions import NotALogError
from monitor.logs.tables.form import Opening, find_form, has_known_header
from monitor.logs.tables.layout import Layout
from monitor.logs.tables.long_form import LongForm, is_long
from monitor.logs.tables.opening import DelimitedTable
from monitor.logs.tables.record_lines import RecordForm, RecordLines
from monitor.logs.tables.table import CellTable

_LONGEST_PREAMBLE = 200
_ROWS_OF_A_SPECIMEN = 10
_SPECIMENS: dict[RecordForm, str] = {"json": "{}\n", "text": "lock=1\n"}


class GrowingTables:
    """A file without a header is taken to be like the one before."""

    def __init__(self, given: LogFormat, file: FileReader) -> None:
        self._given, self._file, self._long = given, file, LongForm(given)
        self._form: Layout | RecordLines | None = None
        self._undecided: list[Block] | None = []
        self.specimen = ""

    @property
    def holds_lines(self) -> bool:
        form = self._form
        return bool(self._undecided) or (isinstance(form, RecordLines) and form.holds_lines)

    def begin_file(self, specimen: str, midway: bool) -> None:
        if isinstance(self._form, RecordLines) and self.holds_lines:
            self._form = None  # what it holds is read again, or was cut off
        known = bool(specimen) and self._decide(Opening.of([Block(specimen.encode(), 1)]))
        self._undecided = None if known and midway else []

    def read(self, block: Block) -> Iterator[CellTable]:
        """Each table must be read before the next is asked for."""
        blocks = [block]
        if self._turns_out_to_be_text(block):
            self._form, self._undecided = None, []
        while blocks:
            if self._undecided is not None:
                self._undecided += blocks
                opening = Opening.of(self._undecided)
                if not self._decide(opening):
                    return
                later, self._undecided = self._undecided[len(opening.blocks) :], None
                first = opening.blocks
                if isinstance(self._form, Layout):
                    first = opening.rows(self._form, self._file.account)
                blocks = [_joined([*first, *later])]
            if isinstance(self._form, RecordLines):
                yield from self._form.read(blocks[0])
                return
            assert self._form is not None
            table = DelimitedTable(self._form, iter(blocks), self._given, self._file.account)
            yield from self._long.tables(table.cells)
            if blocks := table.unread:
                self._undecided = []

    def _turns_out_to_be_text(self, block: Block) -> bool:
        """Lines of only a time and "NO LOCK" pass for a table, until one with pairs comes."""
        if not isinstance(self._form, Layout) or self._form.header_cells or self._undecided:
            return False
        with suppress(InputError):
            may_be = b"=" in block.data or b": " in block.data
            return may_be and find_form(Opening.of([block]).lines, self._given, True) == "text"
        return False

    def _decide(self, opening: Opening) -> bool:
        lines, known = opening.lines, self._form
        try:
            form = find_form(lines, self._given, more_to_come=True)
        except NotALogError as error:
            if len(lines) > _LONGEST_PREAMBLE:
                self._undecided = []
                raise InputError(f"this is not a log of samples: {error}") from None
            return False
        if not isinstance(form, Layout):
            if not isinstance(known, RecordLines) or known.form != form:
                self._form = RecordLines(form, self._given, self._file.account, self._file.dish)
            self.specimen = _SPECIMENS[form]
        elif form.header_cells or not (isinstance(known, Layout) and self._is_like(form, known)):
            if not has_known_header(form, self._given) and not self._can_be_read(form, opening):
                return False
            self._form = form
            shown = lines[: form.first_row + _ROWS_OF_A_SPECIMEN]
            self.specimen = "".join(f"{line}\n" for line in shown + _widest(lines, form))
        else:
            self._form = replace(known, first_row=form.first_row)
        return True

    @staticmethod
    def _is_like(form: Layout, known: Layout) -> bool:
        """It may open with short rows."""
        return form.delimiter == known.delimiter and len(form.header) <= len(known.header)

    def _can_be_read(self, form: Layout, opening: Opening) -> bool:
        """If not, its first lines may be a program's greeting, or short rows. Later ones will tell."""
        table = CellTable(form.header, form.head, lambda _: iter(()), form.decimal)
        try:
            if not is_long(table, self._given):
                choose_columns(table, recognised(self._given, table.header), needs_time=False)
        except InputError:
            if opening.is_full:
                self._undecided = []
            if len(opening.lines) > _ROWS_OF_A_SPECIMEN:
                raise
            return False
        return True


def _widest(lines: list[str], form: Layout) -> list[str]:
    """Two whole rows, in case the first are all short."""
    return sorted(lines[form.first_row + _ROWS_OF_A_SPECIMEN :], key=len)[-2:]


def _joined(blocks: list[Block]) -> Block:
    return Block(b"".join(each.data for each in blocks), blocks[0].first_line)
