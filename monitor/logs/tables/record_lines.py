"""Logs whose lines name their own values: JSON, or text with a time and pairs or JSON."""

import re
from collections.abc import Callable, Iterator
from typing import Any, Literal

from monitor.config.mappings import LogFormat
from monitor.errors import InputError
from monitor.logs.account import LineAccount
from monitor.logs.files.text import Block
from monitor.logs.questions import NotALogError
from monitor.logs.tables.answers import ANSWER_KEYS, server_series
from monitor.logs.tables.dish import DishReplies, dish_reply
from monitor.logs.tables.documents import OpenDocument
from monitor.logs.tables.long_form import LongForm, points_table
from monitor.logs.tables.pairs import TAG, bare_words, split_pairs, split_time
from monitor.logs.tables.records import Record, Records
from monitor.logs.tables.splitting import decimal_mark, is_comment
from monitor.logs.tables.stamps import Stamp, Stamps
from monitor.logs.tables.syslog import FOLDED, unfolded
from monitor.logs.tables.table import CellTable
from monitor.logs.tables.templates import Templates
from monitor.logs.tables.text_keys import TextKeys
from monitor.payloads import decode_json, flattened

RecordForm = Literal["json", "text"]
JSON_START = re.compile(r'\{\s*(?:"|$)')
_LONGEST_TEXT = 2**14


class RecordLines:
    """For one log, whose blocks it must be given in order."""

    def __init__(
        self, form: RecordForm, given: LogFormat, account: LineAccount, dish: DishReplies
    ) -> None:
        self.form, self._given, self._account, self._dish = form, given, account, dish
        self._records, self._keys, self._long = Records(), TextKeys(given), LongForm(given)
        self._patterns = {
            name: re.compile(each.pattern)
            for name, each in given.field_maps.items()
            if each.pattern and each.source is None
        }
        self._answers: list[CellTable] = []
        self._document: OpenDocument | None = None
        self._stamps, self._templates, self._line_before = Stamps(account), Templates(), ""
        # Until a reading has come, any pair may be what the user is to be asked about.
        self._strangers: Records | None = Records()

    @property
    def holds_lines(self) -> bool:
        """Whether lines that have been read still wait for later ones."""
        return bool(self._document or self._stamps.unused or self._dish.waiting)

    def read(self, block: Block, final: bool = False) -> Iterator[CellTable]:
        numbers, lines = block.filled()
        self._account.pass_over("blank", block.line_count - len(lines))
        read = self._json_line if self.form == "json" else self._text_line
        for number, line in zip(numbers, lines, strict=True):
            if self._document is None or not self._goes_on(line):
                read(number, line)
            if self._answers:
                yield from self._tables()
        if final:
            self._close_document()
            self._stamped(None)
        if final or self._dish.knows_the_present:
            self._add_replies(self._dish.finish())
        yield from self._tables()

    def read_array(self, data: bytes, line: int, line_count: int) -> Iterator[CellTable]:
        """A whole file that is one array. Its elements are numbered in place of lines."""
        try:
            elements = decode_json(data)
        except InputError as error:
            raise NotALogError(
                f"it is not one object a line, and as a whole it is {error}"
            ) from None
        self._account.join(line, line_count - 1)
        self._elements(line, elements, None, numbered=True)
        yield from self._tables()

    def _tables(self) -> Iterator[CellTable]:
        records, strangers, decimal = self._records, self._strangers, self._given.decimal
        if self.form == "json":
            table = records.table("wide")
        else:
            records.absent = self._keys.absent(records.rows)
            source = records if strangers is None else strangers
            cells = [[v for v in row.values() if type(v) is str] for row in source.rows[:50]]
            table = source.table("text", decimal or decimal_mark(cells, ","))
        answers, self._answers = self._answers, []
        for each in filter(None, (table, *answers)):
            yield from self._long.tables(each)

    def _json_line(self, number: int, line: str) -> None:
        try:
            decoded = decode_json(line)
        except InputError as error:
            if is_comment(line) and not JSON_START.search(line):
                self._account.pass_over("comment")
            elif JSON_START.search(line):
                self._text_line(number, line)
            else:
                self._account.reject(number, str(error))
        else:
            self._decoded(number, decoded, None)

    def _text_line(self, number: int, line: str) -> None:
        if FOLDED in line and (message := unfolded(line, self._line_before)):
            self._split_line(number, line := message)
            if self._records.lines[-1:] == [number]:
                self._records.folded.append(len(self._records.lines) - 1)
        else:
            self._split_line(number, line)
        self._line_before = line

    def _split_line(self, number: int, line: str) -> None:
        if known := self._templates.cut(line):
            self._add(number, *known)
            return
        start = JSON_START.search(line)
        text = line[: start.start()] if start else line
        if len(text) > _LONGEST_TEXT:
            self._account.reject(number, f"it has over {_LONGEST_TEXT:,} characters")
            return
        time, rest = self._time_and_rest(text)
        if is_comment(line):
            may_be_a_row = time or self._strangers is None
            if start or (may_be_a_row and self._keys.has_reading(split_pairs(rest)[0])):
                self._account.reject(number, "a row that is commented out")
            else:
                self._account.pass_over("comment")
        elif start:
            self._document = OpenDocument(number, time, bare_words(rest))
            self._goes_on(line[start.start() :])
        else:
            record, words = split_pairs(rest)
            record |= {name: line for name, each in self._patterns.items() if each.search(line)}
            record.pop("time" if time or "time" in self._patterns else "", None)  # as ping's is
            self._pairs(number, time, record, words, line)

    def _time_and_rest(self, text: str) -> tuple[str | None, str]:
        if "time" not in self._patterns:
            return split_time(text)
        if found := self._patterns["time"].search(text):
            return found[1], f"{text[: found.start()]} {text[found.end() :]}"
        return None, text

    def _pairs(self, number: int, time: str | None, record: Record, words: str, line: str) -> None:
        if time and self._keys.tell_of_lost_lock(record, words):
            self._add(number, time, record if self._keys.has_reading(record) else {}, unlocked=True)
        elif self._keys.has_reading(record):
            self._add(number, time, record)
            if time and not self._patterns:
                self._templates.learn(line, time, record)
        elif time and not record:
            self._dated_by(Stamp(number, time, is_bare=not words))
        elif time:
            self._stamped(None)
            self._message(number, {"time": time} | record)
        elif re.match(r"\W?\d\S*[-:/]\d", line):
            self._account.reject(number, "its time cannot be read")
        else:
            self._account.pass_over("other" if self._strangers is None else "title")

    def _dated_by(self, stamp: Stamp) -> None:
        self._stamped(None if self._dish.waiting else stamp)
        if self._dish.waiting:
            self._account.join(self._dish.waiting[-1][0], 1)
            self._add_replies(self._dish.date_waiting(stamp.time))

    def _stamped(self, stamp: Stamp | None) -> None:
        """Puts it in force, and accounts for one before it that has dated nothing."""
        if (idle := self._stamps.replace(stamp)) is None:
            return
        if self._dish.has_replied:
            self._account.pass_over("other")
        elif idle.is_bare:
            self._account.reject(idle.line, "it has a time and nothing else")
        else:
            self._message(idle.line, {"time": idle.time})

    def _message(self, number: int, record: Record) -> None:
        if self._strangers is None:
            self._records.add(number, {"time": record["time"]})
        else:
            self._strangers.add(number, record)

    def _add(self, number: int, time: str | None, record: Record, unlocked: bool = False) -> None:
        if self._strangers is not None and self.form == "text":
            for line, row in zip(self._strangers.lines, self._strangers.rows, strict=True):
                self._records.add(line, {"time": row.get("time")})
            self._strangers = None
        if time:
            self._stamped(None)
        elif self.form == "text":
            time = self._stamps.time_for(number, set(record))
        if unlocked:
            self._records.unlocked.append(len(self._records.rows))
        self._records.add(number, {"time": time} | record if time else record)

    def _goes_on(self, text: str) -> bool:
        """Adds a line to the open document, if it can belong to it."""
        document = self._document
        assert document is not None
        if belongs := not document.parts or document.may_go_on_with(text):
            document.add(text)
        if document.is_closed or not belongs:
            self._close_document()
        return belongs

    def _close_document(self) -> None:
        if (document := self._document) is None:
            return
        self._document, text = None, "\n".join(document.parts)
        self._account.join(document.line, len(document.parts) - 1)
        try:
            decoded = decode_json(text[: text.rfind("}") + 1] if document.is_closed else text)
        except InputError as error:
            self._account.reject(document.line, str(error))
        else:
            self._decoded(document.line, decoded, document.time, document.tag)

    def _decoded(self, number: int, decoded: Any, time: str | None, tag: str = "") -> None:
        if type(decoded) is list:
            self._elements(number, decoded, time)
        elif type(decoded) is not dict:
            self._account.reject(number, "not a JSON object")
        elif ANSWER_KEYS.isdisjoint(decoded) or not self._answer(number, decoded, time):
            record = self._flat(number, decoded, self._account.reject)
            if record is None:
                return
            if self.form == "json" or self._keys.has_reading(record):
                self._add(number, time, {TAG: tag} | record if tag else record)
            elif time := time or self._stamps.time_for(number, set(record)):
                self._message(number, record | {"time": time})
            else:
                self._account.pass_over("other")

    def _answer(self, number: int, decoded: Record, time: str | None) -> bool:
        if reply := dish_reply(decoded):
            if not time and not self._dish.is_dated_below:
                time = self._stamps.time_for(number, {"reply"})
            self._add_replies(self._dish.add(number, reply, time))
        elif (series := server_series(decoded)) is None:
            return False
        elif table := points_table(series, number):
            self._answers.append(table)
        else:
            self._account.settle(number, "other")
        return True

    def _add_replies(self, replies: list[tuple[int, list[Record]]]) -> None:
        for number, records in replies:
            self._elements(number, records, None)

    def _elements(
        self, line: int, elements: list[Any], time: str | None, numbered: bool = False
    ) -> None:
        def reject(number: int, reason: str) -> None:
            self._account.reject(number, reason, whole=False)

        before = len(self._records.rows)
        for place, each in enumerate(elements, 1):
            number = place if numbered else line
            if type(each) is not dict:
                reject(number, "not a JSON object")
            elif (record := self._flat(number, each, reject)) is not None:
                self._add(number, time, record)
                if numbered:
                    self._records.shared_lines[len(self._records.rows) - 1] = line
        if len(self._records.rows) == before:
            self._account.settle(line, "rejected" if elements else "blank")

    @staticmethod
    def _flat(number: int, nested: Record, reject: Callable[[int, str], None]) -> Record | None:
        try:
            return flattened(nested)
        except InputError as error:
            reject(number, str(error))
            return None
