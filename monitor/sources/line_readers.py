"""Samples from the lines of a live log."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from typing import Protocol

import numpy as np

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.notices import StreamNotice
from monitor.accounting.periods import moment
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Steps
from monitor.config.log_formats import log_format
from monitor.config.mappings import DateOrder, LogFormat
from monitor.config.model import Config
from monitor.config.sources import LineSettings
from monitor.errors import InputError, quoted
from monitor.logs.bins import Bins
from monitor.logs.cells.dates import order_shown_by, parse_date
from monitor.logs.cells.fields import without_reading
from monitor.logs.cycles import Cycles
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.file_reader import FileReader
from monitor.logs.files.text import Block
from monitor.logs.reading import Reading
from monitor.logs.rejections import Rejection
from monitor.logs.repeats import repeated_lines
from monitor.sources import dvb_fe_tool
from monitor.sources.delivery import Delivery, Refusal
from monitor.sources.growing_tables import GrowingTables
from monitor.sources.mapper import Mapper
from monitor.times import NS

_LINES_BEFORE_DOUBT = 100
_LINES_AT_ONCE = 10  # more in one read were not written as they happened


class LineReader(Protocol):
    @property
    def specimen(self) -> str:
        """The header and a few rows: enough to read on after a restart."""

    @property
    def holds_lines(self) -> bool:
        """Whether some that were read wait for later ones, and so must be read again after a restart."""

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        """The specimen is from an earlier run. `midway`: what follows is not the file's start."""

    def recall(self, block: Block, written_at_ns: int) -> None:
        """Lines that an earlier run has taken, from which the next rise of a counter is reckoned."""

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        """Rows that have no time of their own count only if they are fresh.

        `written_at_ns` is the time of the log's newest row, which is in the `last` block.
        """

    def more(self) -> Delivery | None:
        """The next part of what the latest block held. One row of counts may make a day of samples."""


class DvbLines:
    specimen = ""
    holds_lines = False

    def __init__(self, name: StreamName) -> None:
        self._name = name
        self._mapper = Mapper({name: name for name in dvb_fe_tool.FIELDS}, polled=True)
        self._mapper.check.unmatched.clear()  # any reading may be absent

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        return

    def recall(self, block: Block, written_at_ns: int) -> None:
        return

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        records = list(filter(None, map(dvb_fe_tool.parse_status, block.lines())))
        delivery = self._mapper.read_answers(records, self._name, written_at_ns)
        return delivery if fresh else _too_late_to_time(delivery)

    def more(self) -> Delivery | None:
        return None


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

    def notice(self, file: str, notice: StreamNotice) -> None:
        self.delivery.notices.append(notice)

    def note(self, file: str, text: str) -> None:
        if text not in self.notes:
            self.delivery.remarks.append(text)
        super().note(file, text)


class LogLines:
    """Any text that replay reads."""

    def __init__(self, label: str, reading: Reading) -> None:
        self._label, self._reading = label, reading
        self._found = reading.diagnostics = _Collected()
        self._block = Block(b"", 1)
        self._repeats: Steps | None = None  # among its lines
        self._file = FileReader(label, reading, self._date_order, self._repeated_lines)
        self._tables = GrowingTables(reading.given, self._file)
        self._bins, self._cycles = Bins(reading), Cycles(reading)
        self._from_bins: Iterator[Samples] = iter(())
        self._order = reading.given.date_order
        self._lines_of_others = self._lines_awaiting = 0

    @property
    def specimen(self) -> str:
        return self._tables.specimen

    @property
    def holds_lines(self) -> bool:
        return self._tables.holds_lines or self._bins.holds_rows

    def begin_file(self, specimen: str = "", midway: bool = False) -> None:
        self._tables.begin_file(specimen, midway)

    def recall(self, block: Block, written_at_ns: int) -> None:
        with suppress(InputError):
            self.read(block, written_at_ns, fresh=False)
            while self.more() is not None:
                pass
        self._found.notes.clear()

    def read(self, block: Block, written_at_ns: int, fresh: bool, last: bool = True) -> Delivery:
        delivery = self._found.delivery = Delivery()
        self._reading.written_at_ns, self._reading.catching_up = written_at_ns, not last
        self._found.is_backlog = not fresh or block.line_count > _LINES_AT_ONCE
        self._block, self._repeats = block, None
        batches = [each for table in self._tables.read(block) for each in self._file.read(table)]
        self._file.rejections.flush()
        self._check_awaited(block)
        samples = self._cycles.joined(Samples.join(map(self._bins.take, batches)))
        self._from_bins = self._bins.seconds()
        self._fill(delivery, Samples.join([samples, next(self._from_bins, Samples())]))
        self._doubt_link(block, delivery)
        return delivery if fresh or self._file.has_times else _too_late_to_time(delivery)

    def more(self) -> Delivery | None:
        delivery = self._found.delivery = Delivery()
        if (samples := next(self._from_bins, None)) is None:
            return None
        self._fill(delivery, samples)
        return delivery

    def _fill(self, delivery: Delivery, samples: Samples) -> None:
        if (empty := without_reading(samples.fields, len(samples))) is not None:
            samples = samples[~empty]
        streams, places = np.unique(samples.stream, return_inverse=True)
        delivery.samples = replace(samples, stream=places)
        delivery.names = [self._reading.numbering.names[each] for each in streams.tolist()]

    def _repeated_lines(self) -> Steps:
        if self._repeats is None:
            self._repeats = repeated_lines([self._block])
        return self._repeats

    def _check_awaited(self, block: Block) -> None:
        """A source whose lines never hold what it is to read must not look well."""
        awaited = self._file.awaited or {}
        self._lines_awaiting += block.line_count * bool(awaited)
        if self._lines_awaiting >= _LINES_BEFORE_DOUBT:
            if "" in awaited:
                raise next(iter(awaited.values()))
            for error in awaited.values():
                self._file.note(f"so far, {error}")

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
    reading.rules_for = config.rules_as_listed
    return LogLines(settings.label, reading), given
