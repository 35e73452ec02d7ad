"""The samples of one log."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, tzinfo
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from monitor.accounting.coverage import FUTURE_S
from monitor.accounting.names import DEFAULT_DIRECTION, DEFAULT_LINK, Numbering, checked_name
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Bools, Ints
from monitor.config.log_formats import recognised
from monitor.config.mappings import DateOrder, LogFormat
from monitor.errors import InputError, quoted
from monitor.logs.arrays import as_text
from monitor.logs.choosing import choose_columns
from monitor.logs.columns import Columns
from monitor.logs.dates import log_zone
from monitor.logs.findings import Findings
from monitor.logs.headers import plain, zone_in
from monitor.logs.local_time import RepeatedHours, RunningHours, utc_readings
from monitor.logs.rows import Faults, RowReader
from monitor.logs.table import CellTable, Chunk
from monitor.logs.timestamps import TimeReader
from monitor.times import LATEST_S, NS

# A device that boots without a clock counts from 1970.
_CLOCK_SET_NS = 365 * DAY_S * NS


@dataclass
class Reading:
    """What the files of one replay share."""

    given: LogFormat
    zone: tzinfo  # of times that name none, unless the format or a header does
    link: str | None = None
    direction: str = DEFAULT_DIRECTION
    accept_1970: bool = False
    written_at_ns: int | None = None  # of a live log's newest rows; it also times rows without one
    latest_s: int | None = None  # the present, if later rows are to be refused
    numbering: Numbering = field(default_factory=Numbering)
    findings: Findings = field(default_factory=Findings)
    passed_over: dict[str, None] = field(default_factory=dict)  # links other than `link`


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
        # pandas and DuckDB can put a column's value in a folder's name instead.
        partition = {
            role: unquote(value) for role, value in re.findall(r"\b(link|direction)=([^/]+)/", name)
        }
        self._default = checked_name(
            partition.get("link") or reading.link or DEFAULT_LINK,
            partition.get("direction", reading.direction),
        )
        self._times: TimeReader | None = None
        self._zone = reading.zone
        self._repeated = RepeatedHours(reading.zone)
        self._checked_resolution = False
        self.has_times = True

    def reject(self, line: int, reason: str) -> None:
        """For a line that never became a row of the table."""
        self._reading.findings.rows += 1
        self._reject_row(line, reason)

    def _reject_row(self, line: int, reason: str) -> None:
        self._reading.findings.reject(self._name, line, reason)

    def note(self, text: str) -> None:
        self._reading.findings.note(self._name, text)

    def read(self, table: CellTable) -> Iterator[Samples]:
        given = recognised(self._reading.given, table.header)
        live = self._reading.written_at_ns is not None
        columns = choose_columns(table, given, needs_time=not live)
        self.note(f"reading {columns.describe()}")
        if self._times is None:
            title = " ".join(table.header[n] for n in columns.time)
            unit_s = 1e-3 if re.search(r"(\b|_)ms\b|milli", plain(title)) else 1
            stated = given.timezone or zone_in(title)
            self._zone = log_zone(stated) if stated else self._zone
            clock = (lambda: (self._reading.written_at_ns or 0) // NS) if live else None
            self._times = TimeReader(
                self._zone, self._first_day, self._date_order, self.note, clock, unit_s
            )
            self._repeated = RunningHours(self._zone, clock) if clock else RepeatedHours(self._zone)
        self.has_times = bool(columns.time)
        rows = RowReader(table, columns, given)
        renamed = self._only_device(table, columns)
        for chunk in table.chunks(rows.wanted()):
            if len(chunk.lines):
                yield self._samples(chunk, rows, self._times, renamed)

    def finish(self) -> Iterator[Samples]:
        for samples, note in self._repeated.release():
            self.note(note)
            yield samples

    def _only_device(self, table: CellTable, columns: Columns) -> str | None:
        """A device column with one value does not stand in the way of naming the link."""
        position = columns.others.get("link")
        if position is None or plain(table.header[position]) == "link":
            return None
        devices = {row[position].strip() for row in table.head}
        return devices.pop() if len(devices) == 1 else None

    def _samples(
        self, chunk: Chunk, rows: RowReader, times: TimeReader, renamed: str | None
    ) -> Samples:
        reading = self._reading
        faults = Faults(chunk.lines, self._reject_row)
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

        default = self._default
        names, places = rows.streams(chunk, faults, default)
        if reading.link is not None:
            names = [n._replace(link=reading.link) if n and n.link == renamed else n for n in names]
            other = np.array([name is not None and name.link != reading.link for name in names])
            reading.passed_over |= {n.link: None for n in names if n and n.link != reading.link}
            skipped += int(np.count_nonzero(other[places] & ~faults.out))
            faults.skip(other[places])
        reading.findings.rows += len(chunk.lines) - skipped

        faults.add(unreadable, lambda row: _not_a_time(_shown(cells, row)))
        time_ns = np.where(unreadable, 0, read.ns) if unreadable.any() else read.ns
        first, second = self._in_utc(time_ns, read.local, faults, cells)
        fields = rows.fields(chunk, faults)

        numbers = np.zeros(len(names), dtype=np.int64)
        kept = places[~faults.out] if faults.out.any() else places
        for place in np.flatnonzero(np.bincount(kept)).tolist():
            numbers[place] = reading.numbering.number(names[place] or default)
        samples = Samples(numbers[places], first, fields)
        if not self._checked_resolution:
            self._checked_resolution = True
            _check_resolution(samples[~faults.out][:2000])
        if second is first:
            return samples[~faults.out]
        return self._repeated.place(samples[~faults.out], (second - first)[~faults.out])

    def _in_utc(
        self, time_ns: Ints, local: Bools | bool, faults: Faults, cells: pa.Array
    ) -> tuple[Ints, Ints]:
        """Both readings of each time: the same array, unless the clocks may have repeated it."""
        first = second = time_ns
        if np.any(local & ~faults.out):
            self.note(f"times without an offset are taken as {self._zone} (see --log-timezone)")
            first, second = utc_readings(time_ns, self._zone)
            if second is first and np.isin(np.diff(time_ns) // (60 * NS), (-60, -59)).sum() == 1:
                self.note(
                    "its times step back an hour; if summer time ended there, give --log-timezone"
                )
            if not np.all(local):
                first, second = np.where(local, first, time_ns), np.where(local, second, time_ns)
            faults.add(
                second < first,
                lambda row: f"the clocks in {self._zone} skipped the time {_shown(cells, row)}",
            )
        no_clock = first < (0 if self._reading.accept_1970 else _CLOCK_SET_NS)
        if no_clock.any():
            self._reading.findings.without_clock += int(np.count_nonzero(no_clock & ~faults.out))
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


def _check_resolution(samples: Samples) -> None:
    """A spreadsheet that saves times as it shows them drops their seconds."""
    if len(samples) < 20:
        return
    if len(np.unique(samples.time_ns)) >= 50 and np.ptp(samples.time_ns) < NS // 4:
        raise InputError(
            "all its rows fall within one second, so its times are in a form that is not known"
        )
    steps = np.diff(np.unique(samples.time_ns))
    moments = len(set(zip(samples.stream.tolist(), samples.time_ns.tolist(), strict=True)))
    if len(samples) >= 5 * moments and (steps >= 60 * NS).all():
        raise InputError(
            f"about {len(samples) // moments} rows share each time, so the seconds seem to have "
            "been lost. Export the log again with whole times, or name the column that has them "
            "with --column time=HEADER (DATE+TIME joins two)"
        )
