"""Samples from the lines of a live log."""

import math
from dataclasses import replace
from datetime import date
from typing import Protocol

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.periods import moment
from monitor.accounting.samples import Samples
from monitor.config.log_formats import log_format
from monitor.config.mappings import DateOrder, LogFormat
from monitor.config.model import Config
from monitor.config.sources import LineSettings
from monitor.errors import InputError
from monitor.logs.dates import order_shown_by, parse_date
from monitor.logs.file_reader import FileReader, Reading
from monitor.logs.findings import Findings, NotALogError
from monitor.logs.json_lines import JsonLines, is_json
from monitor.logs.layout import Layout, find_layout
from monitor.logs.tables import delimited_table, opening_lines
from monitor.logs.text import Block
from monitor.sources import dvb_fe_tool
from monitor.sources.interface import Delivery, Refusal, Row
from monitor.sources.mapper import Mapper
from monitor.times import NS

_LONGEST_PREAMBLE = 200


class LineReader(Protocol):
    def begin_file(self, opening: Block | None) -> None:
        """`opening` is the file's start, if reading is to go on from further down."""

    def read(self, block: Block, written_at_ns: int, fresh: bool) -> Delivery:
        """Rows that have no time of their own count only if they are fresh."""


class DvbLines:
    def __init__(self, name: StreamName) -> None:
        self._name = name
        self._mapper = Mapper({name: name for name in dvb_fe_tool.FIELDS}, polled=True)
        self._mapper.unmatched.clear()  # any reading may be absent

    def begin_file(self, opening: Block | None) -> None:
        return

    def read(self, block: Block, written_at_ns: int, fresh: bool) -> Delivery:
        delivery = Delivery()
        for record in filter(None, map(dvb_fe_tool.parse_status, block.lines())):
            self._mapper.add(record, delivery, *self._name, written_at_ns)
        return delivery if fresh else _too_late_to_time(delivery)


class _Collected(Findings):
    def __init__(self) -> None:
        super().__init__()
        self.delivery = Delivery()

    def reject(self, file: str, line: int, reason: str) -> None:
        self.delivery.refusals.append(Refusal("malformed", f"{file}, line {line}: {reason}"))

    def note(self, file: str, text: str) -> None:
        if text not in self.notes:
            self.delivery.remarks.append(text)
        super().note(file, text)


class LogLines:
    """Any text that replay reads. A file without a header is taken to be like the one before."""

    def __init__(self, label: str, reading: Reading) -> None:
        self._label, self._reading = label, reading
        self._found = reading.findings = _Collected()
        self._file = FileReader(label, reading, self._date_order)
        self._json: JsonLines | None = None
        self._layout: Layout | None = None
        self._undecided: list[Block] | None = []
        self._order = reading.given.date_order

    def begin_file(self, opening: Block | None) -> None:
        self._undecided = []
        if opening is not None and self._decide(opening):
            self._undecided = None

    def read(self, block: Block, written_at_ns: int, fresh: bool) -> Delivery:
        delivery = self._found.delivery = Delivery()
        self._reading.written_at_ns = written_at_ns
        if self._undecided is not None:
            self._undecided.append(block)
            block = Block(
                b"".join(each.data for each in self._undecided), self._undecided[0].first_line
            )
            if not self._decide(block):
                return delivery
            self._undecided = None
            block = block.after(len(self._layout.preamble) if self._layout else 0)
        if self._json is not None:
            tables = list(self._json.table(block))
        else:
            assert self._layout is not None
            tables = [delimited_table(self._layout, iter([block]), self._file.reject)]
        for table in tables:
            for samples in self._file.read(table):
                delivery.rows += rows_of(samples, self._reading.numbering.names)
        return delivery if fresh or self._file.has_times else _too_late_to_time(delivery)

    def _decide(self, opening: Block) -> bool:
        lines = opening_lines(opening)
        if is_json(lines):
            self._json, self._layout = JsonLines(self._file.reject), None
            return True
        try:
            layout = find_layout(lines, self._reading.given)
        except NotALogError as error:
            if len(lines) > _LONGEST_PREAMBLE:
                raise InputError(f"this is not a log of samples: {error}") from None
            return False
        if (
            self._layout
            and not any(layout.header)
            and len(layout.header) == len(self._layout.header)
        ):
            layout = replace(self._layout, preamble=layout.preamble)
        self._json, self._layout = None, layout
        return True

    def _date_order(self, dates: list[str]) -> DateOrder:
        """A live log is about today, which settles what its dates alone may not."""
        today = moment((self._reading.written_at_ns or 0) // NS).date()

        def distance(order: DateOrder) -> int:
            return min(abs(((parse_date(text, order) or date.min) - today).days) for text in dates)

        orders: tuple[DateOrder, ...] = ("day-first", "month-first", "year-first")
        near = [order for order in orders if distance(order) <= 1]
        order = self._order or (near[0] if near else order_shown_by(dates))
        if order is None:
            raise InputError(f"the date {dates[0]!r} is ambiguous; set date_order in a mapping")
        return order


def rows_of(samples: Samples, names: list[StreamName]) -> list[Row]:
    columns = {name: values.tolist() for name, values in samples.fields.items()}
    rows = [
        (
            names[stream],
            time_ns,
            {n: values[row] for n, values in columns.items() if not math.isnan(values[row])},
        )
        for row, (stream, time_ns) in enumerate(
            zip(samples.stream.tolist(), samples.time_ns.tolist(), strict=True)
        )
    ]
    return [row for row in rows if row[2]]


def _too_late_to_time(delivery: Delivery) -> Delivery:
    refusal = Refusal("untimed_backlog", "a line with no time of its own was written a while ago")
    return Delivery([], [*delivery.refusals, *[refusal] * len(delivery.rows)], delivery.remarks)


def line_reader(settings: LineSettings, config: Config) -> tuple[LineReader, LogFormat]:
    given = log_format(config.mappings, settings.mapping, {})
    if settings.format == "dvb-fe-tool":
        return DvbLines(checked_name(settings.link, settings.direction)), given
    return LogLines(
        settings.label, Reading(given, config.zone, settings.link, settings.direction)
    ), given
