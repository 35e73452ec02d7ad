"""Samples from the lines of a live log."""

from dataclasses import replace
from datetime import date
from typing import Protocol

import numpy as np

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.notices import StreamNotice
from monitor.accounting.periods import moment
from monitor.accounting.samples import Samples
from monitor.config.log_formats import log_format
from monitor.config.mappings import DateOrder, LogFormat
from monitor.config.model import Config
from monitor.config.sources import LineSettings
from monitor.errors import InputError, quoted
from monitor.logs.cells.dates import order_shown_by, parse_date
from monitor.logs.cells.fields import without_reading
from monitor.logs.diagnostics import Diagnostics, NotALogError
from monitor.logs.file_reader import FileReader
from monitor.logs.files.text import Block
from monitor.logs.reading import Reading
from monitor.logs.rejections import Rejection
from monitor.logs.tables.json_lines import JsonLines, is_json
from monitor.logs.tables.layout import Layout, find_layout
from monitor.logs.tables.opening import DelimitedTable, opening_lines
from monitor.sources import dvb_fe_tool
from monitor.sources.delivery import Delivery, Refusal
from monitor.sources.mapper import Mapper
from monitor.times import NS

_LONGEST_PREAMBLE = 200
_LINES_BEFORE_DOUBT = 100
_LINES_AT_ONCE = 10  # more in one read were not written as they happened


class LineReader(Protocol):
    specimen: str
    """The header and a few rows: enough to read on after a restart."""

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        """The specimen is from an earlier run. `midway`: what follows is not the file's start."""

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        """Rows that have no time of their own count only if they are fresh.

        `written_at_ns` is the time of the log's newest row, which is in the `last` block.
        """


class DvbLines:
    specimen = ""

    def __init__(self, name: StreamName) -> None:
        self._name = name
        self._mapper = Mapper({name: name for name in dvb_fe_tool.FIELDS}, polled=True)
        self._mapper.check.unmatched.clear()  # any reading may be absent

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        return

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        records = list(filter(None, map(dvb_fe_tool.parse_status, block.lines())))
        delivery = self._mapper.read_answers(records, self._name, written_at_ns)
        return delivery if fresh else _too_late_to_time(delivery)


class _Collected(Diagnostics):
    def __init__(self) -> None:
        super().__init__()
        self.delivery = Delivery()
        self.is_backlog = False  # then its neighbours time a row better than its arrival does

    def reject(self, file: str, line: int, reason: str) -> None:
        """It is refused once it has been placed."""

    def place(self, file: str, rejected: list[Rejection]) -> None:
        self.delivery.refusals += (
            Refusal(
                "malformed",
                f"{file}, line {each.line}: {each.reason}",
                each.stream,
                each.time_ns if each.has_own_time or self.is_backlog else None,
            )
            for each in rejected
        )

    def assume(self, file: str, stream: StreamName, start: int, end: int, why: str) -> None:
        self.delivery.notices.append(StreamNotice("assumed_time", stream, start, end, why))

    def note(self, file: str, text: str) -> None:
        if text not in self.notes:
            self.delivery.remarks.append(text)
        super().note(file, text)


class LogLines:
    """Any text that replay reads. A file without a header is taken to be like the one before."""

    def __init__(self, label: str, reading: Reading) -> None:
        self._label, self._reading = label, reading
        self._found = reading.diagnostics = _Collected()
        self._file = FileReader(label, reading, self._date_order)
        self._json = JsonLines(self._file.reject)
        self.specimen = ""
        self._layout: Layout | None = None
        self._undecided: list[Block] | None = []
        self._order = reading.given.date_order
        self._lines_of_others = 0

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        known = bool(specimen) and self._decide(Block(specimen.encode(), 1))
        self._undecided = None if known and midway else []

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        delivery = self._found.delivery = Delivery()
        self._reading.written_at_ns, self._reading.catching_up = written_at_ns, not last
        self._found.is_backlog = not fresh or block.line_count > _LINES_AT_ONCE
        rest: Block | None = block
        batches: list[Samples] = []
        while rest is not None:
            rest = self._read_table(rest, batches)
        self._file.rejections.flush()
        samples = Samples.join(batches)
        if (empty := without_reading(samples.fields, len(samples))) is not None:
            samples = samples[~empty]
        streams, places = np.unique(samples.stream, return_inverse=True)
        delivery.samples = replace(samples, stream=places)
        delivery.names = [self._reading.numbering.names[each] for each in streams.tolist()]
        self._doubt_link(block, delivery)
        return delivery if fresh or self._file.has_times else _too_late_to_time(delivery)

    def _doubt_link(self, block: Block, into: Delivery) -> None:
        """A source that passes over every row must not look well."""
        link, seen = self._reading.link, self._reading.links_seen
        if link is not None and seen and link not in seen:
            self._lines_of_others += block.data.count(b"\n")
            if self._lines_of_others >= _LINES_BEFORE_DOUBT:
                detail = (
                    f"no row so far is of the link {link!r}, only of {quoted(list(seen), 200)}; "
                    'to give all rows that name, set columns.link = "" in a mapping'
                )
                stream = StreamName(link, self._reading.direction)
                into.refusals.append(Refusal("bad_name", detail, stream))

    def _read_table(self, block: Block, into: list[Samples]) -> Block | None:
        """Gives the lines from any header with other columns on."""
        if self._undecided is not None:
            self._undecided.append(block)
            block = Block(
                b"".join(each.data for each in self._undecided), self._undecided[0].first_line
            )
            if not self._decide(block):
                return None
            self._undecided = None
            block = block.after(len(self._layout.preamble) if self._layout else 0)
        table = self._layout and DelimitedTable(self._layout, iter([block]), self._file.reject)
        for cells in [table.cells] if table else self._json.table(block):
            into += self._file.read(cells)
        if table and table.remainder:
            self._undecided = []
        return table.remainder if table else None

    def _decide(self, opening: Block) -> bool:
        lines = opening_lines(opening)
        if is_json(lines):
            self._layout, self.specimen = None, "{}\n"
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
        else:
            self.specimen = "".join(f"{line}\n" for line in lines[: len(layout.preamble) + 10])
        self._layout = layout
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


def _too_late_to_time(delivery: Delivery) -> Delivery:
    detail = "a line with no time of its own was written a while ago"
    late = [Refusal("untimed_backlog", detail, delivery.names[n]) for n in delivery.samples.stream]
    return Delivery(refusals=delivery.refusals + late, remarks=delivery.remarks)


def line_reader(settings: LineSettings, config: Config) -> tuple[LineReader, LogFormat]:
    given = log_format(config.mappings, settings.mapping, {"timezone": settings.timezone})
    if settings.format == "dvb-fe-tool":
        return DvbLines(checked_name(settings.link, settings.direction)), given
    # Names are for the inlet to spell, by the settings of the day. Here they only pick rows.
    as_listed = config.links.as_listed if settings.link else lambda name: name
    reading = Reading(given, config.zone, settings.link, settings.direction, as_listed)
    return LogLines(settings.label, reading), given
