"""The samples of one log."""

import re
from collections.abc import Callable, Iterator
from datetime import date

import numpy as np
import pyarrow as pa

from monitor.accounting.names import (
    StreamName,
)
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Bools, Ints, firsts, lasts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.config.log_formats import recognised
from monitor.config.mappings import DateOrder
from monitor.errors import InputError, quoted
from monitor.logs.cells.arrays import as_text
from monitor.logs.cells.dates import header_zone, log_zone
from monitor.logs.cells.faults import Faults
from monitor.logs.cells.local_time import RepeatedHours, RunningHours, utc_readings
from monitor.logs.cells.resolution import check_resolution
from monitor.logs.cells.rows import RowReader
from monitor.logs.cells.steps_back import StepsBack
from monitor.logs.cells.timestamps import TimeReader
from monitor.logs.columns.choosing import choose_columns
from monitor.logs.columns.counts import how_to_name, without_unnamed_counts
from monitor.logs.columns.headers import elapsed_unit_s, zone_in
from monitor.logs.naming import Naming
from monitor.logs.reading import Reading
from monitor.logs.rejections import Rejection, Rejections
from monitor.logs.tables.table import CellTable, Chunk
from monitor.times import LATEST_S, NS

# A device that boots without a clock counts from 1970.
_CLOCK_SET_NS = 365 * DAY_S * NS
_TOO_FAR_BACK = (
    "a time with no date is too far from the log's end to be dated; "
    "import the log with `satlink replay --store --date`"
)


class FileReader:
    def __init__(
        self,
        name: str,
        reading: Reading,
        date_order: Callable[[list[str]], DateOrder],
        first_day: date | None = None,
    ) -> None:
        self._name, self._reading, self._date_order = name, reading, date_order
        self._first_day = first_day
        self._naming = Naming(name, reading, self.note)
        self._only_stream: StreamName | None = None  # if no column names another
        self.rejections = Rejections(self._placed)
        self._steps_back = StepsBack()
        self._times: TimeReader | None = None
        self._zone = reading.zone
        self._unclear_zone: str | None = None
        self._repeated = RepeatedHours(reading.zone)
        self._checked_resolution = False
        self.has_times = True

    def reject(self, line: int, reason: str) -> None:
        """For a line that never became a row of the table."""
        self._reading.diagnostics.rows += 1
        self._reading.diagnostics.reject(self._name, line, reason)
        self.rejections.add(Rejection(line, reason))

    def _placed(self, rejected: list[Rejection]) -> None:
        for each in rejected:
            each.stream = each.stream or self._only_stream
        self._reading.diagnostics.place(self._name, rejected)

    def note(self, text: str) -> None:
        self._reading.diagnostics.note(self._name, text)

    def read(self, table: CellTable) -> Iterator[Samples]:
        given = recognised(self._reading.given, table.header)
        live = self._reading.written_at_ns is not None
        columns = choose_columns(table, given, not live, self._reading.running)
        if live:
            columns = without_unnamed_counts(columns, self.note)
        self.note(f"reading {columns.describe()}")
        if self._times is None:
            title = " ".join(table.header[n] for n in columns.time)
            if given.timezone:
                self._zone = log_zone(given.timezone)
            elif named := zone_in(title):
                zone = header_zone(named, self._zone)
                self._zone, self._unclear_zone = zone or self._zone, None if zone else named
            clock = (lambda: (self._reading.written_at_ns or 0) // NS) if live else None
            self._times = TimeReader(
                self._zone,
                self._first_day,
                self._date_order,
                self.note,
                clock,
                elapsed_unit_s(title),
            )
            self._repeated = (
                RunningHours(self._zone, clock, lambda: self._reading.catching_up)
                if clock
                else RepeatedHours(self._zone)
            )
        self.has_times = bool(columns.time)
        self._only_stream = (
            None if columns.others.keys() & {"link", "direction"} else self._naming.default
        )
        rows = RowReader(table, columns, given)
        for chunk in table.chunks(rows.wanted()):
            if len(chunk.lines):
                yield self._samples(chunk, rows, self._times)
        for counts in self._reading.count_watch.running() if live else ():
            self.note(
                f"{counts.telling} keeps rising, but is read as a count for each row, which would "
                f"hide outages. {how_to_name(counts)}"
            )

    def finish(self) -> Iterator[Samples]:
        self.rejections.flush()
        for samples, note in self._repeated.release():
            self.note(note)
            yield samples

    def _samples(self, chunk: Chunk, rows: RowReader, times: TimeReader) -> Samples:
        reading = self._reading
        rejected: dict[int, str] = {}
        faults = Faults(len(chunk.lines), rejected.__setitem__)
        faults.skip(~rows.chosen(chunk))
        cells = (
            rows.time_cells(chunk)
            if self.has_times
            else pa.array((reading.written_at_ns or 0) + np.arange(len(chunk.lines)))
        )
        read = times.read(cells)
        unreadable = (read.ns < -DAY_S * NS) | (read.ns >= LATEST_S * NS)
        if unreadable.any():
            faults.skip(rows.blank(chunk, unreadable))
        skipped = int(np.count_nonzero(faults.out))

        default = self._naming.default
        names, places = rows.streams(chunk, faults, default)
        names = [name and self._naming.as_listed(name) for name in names]
        if reading.link is not None:
            names = self._naming.for_link(
                names, places[~faults.out & ~unreadable], rows.columns, reading.link
            )
            other = np.array([name is not None and name.link != reading.link for name in names])
            skipped += int(np.count_nonzero(other[places] & ~faults.out))
            faults.skip(other[places])
        reading.diagnostics.rows += len(chunk.lines) - skipped

        out_before = faults.out.copy()
        faults.add(unreadable, lambda row: _not_a_time(_shown(cells, row)))
        if reading.catching_up and times.lacks_dates:
            faults.add(~unreadable, lambda _: _TOO_FAR_BACK)
        time_ns = np.where(unreadable, 0, read.ns) if unreadable.any() else read.ns
        first, second = self._in_utc(time_ns, read.local, faults, cells)
        timed = (faults.out == out_before) & (first >= _CLOCK_SET_NS * (not reading.accept_1970))
        timed &= ~unreadable
        fields = rows.fields(chunk, faults)
        lost = [
            Rejection(int(chunk.lines[row]), reason, names[places[row]])
            for row, reason in rejected.items()
        ]
        for row, each in zip(rejected, lost, strict=True):
            reading.diagnostics.reject(self._name, each.line, each.reason)
            if timed[row]:
                each.time_ns, each.has_own_time = int(first[row]), self.has_times
        self.rejections.follow(chunk.lines, first, timed, places, names, lost)

        numbers = np.zeros(len(names), dtype=np.int64)
        kept = places[~faults.out] if faults.out.any() else places
        for place in np.flatnonzero(np.bincount(kept)).tolist():
            numbers[place] = reading.numbering.number(names[place] or default)
        samples = Samples(numbers[places], first, fields)
        if not self._checked_resolution:
            self._checked_resolution = True
            check_resolution(samples[~faults.out][:2000])
        for counts in rows.columns.unsure_counts:
            reading.count_watch.add(counts, samples[~faults.out])
        if times.guessed:
            self._assume_day(samples[times.guessed[0] & ~faults.out], times.guessed[1])
        if np.any(read.local):
            self._doubt_steps_back(samples[~faults.out])
        if second is first:
            return samples[~faults.out]
        return self._repeated.place(samples[~faults.out], (second - first)[~faults.out])

    def _assume_day(self, samples: Samples, why: str) -> None:
        self.note(why)
        ordered, names = samples.in_order(), self._reading.numbering.names
        first, last = (ordered[edge(ordered.stream)] for edge in (firsts, lasts))
        for stream, start, end in np.column_stack([first.stream, first.second, last.second + 1]):
            self._reading.diagnostics.assume(self._name, names[stream], int(start), int(end), why)

    def _doubt_steps_back(self, samples: Samples) -> None:
        names = self._reading.numbering.names
        for start, end, why in self._steps_back.find(samples, self._zone.utcoffset(None) is None):
            self.note(why)
            for stream in sorted(self._steps_back.streams):
                self._reading.diagnostics.assume(self._name, names[stream], start, end, why)

    def _in_utc(
        self, time_ns: Ints, local: Bools | bool, faults: Faults, cells: pa.Array
    ) -> tuple[Ints, Ints]:
        """Both readings of each time: the same array, unless the clocks may have repeated it."""
        first = second = time_ns
        if np.any(local & ~faults.out):
            if self._unclear_zone:
                raise InputError(
                    f"its time column names the zone {self._unclear_zone}, which may mean several; "
                    "give the zone, such as America/New_York, or an offset with --log-timezone"
                )
            self.note(f"times without an offset are taken as {self._zone} (see --log-timezone)")
            first, second = utc_readings(time_ns, self._zone)
            if not np.all(local):
                first, second = np.where(local, first, time_ns), np.where(local, second, time_ns)
            faults.add(
                second < first,
                lambda row: f"the clocks in {self._zone} skipped the time {_shown(cells, row)}",
            )
        no_clock = first < (0 if self._reading.accept_1970 else _CLOCK_SET_NS)
        if no_clock.any():
            self._reading.diagnostics.without_clock += int(np.count_nonzero(no_clock & ~faults.out))
            faults.add(no_clock, lambda row: f"time {_shown(cells, row)} is from a clock never set")
        if self._reading.latest_s is not None:
            ahead = first > (self._reading.latest_s + FUTURE_S) * NS
            faults.add(ahead, lambda row: f"time {_shown(cells, row)} is in the future")
        return first, second


def _shown(cells: pa.Array, row: int) -> str:
    return quoted(as_text(cells.slice(row, 1))[0].as_py())


def _not_a_time(shown: str) -> str:
    abbreviated = re.search(r"[0-9] ?[A-Z]{1,3}T'$", shown)
    return f"time {shown} is not a time" + (
        " in a known zone (see --log-timezone)" if abbreviated else ""
    )
