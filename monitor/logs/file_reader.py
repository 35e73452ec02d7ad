"""The samples of one log."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import date, tzinfo
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from monitor.accounting.names import (
    DEFAULT_DIRECTION,
    DEFAULT_LINK,
    Numbering,
    StreamName,
    checked_name,
)
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Bools, Ints
from monitor.accounting.timeline.coverage import FUTURE_S
from monitor.config.log_formats import recognised
from monitor.config.mappings import DateOrder, LogFormat
from monitor.errors import InputError, quoted
from monitor.logs.cells.arrays import as_text
from monitor.logs.cells.dates import header_zone, log_zone
from monitor.logs.cells.local_time import RepeatedHours, RunningHours, utc_readings
from monitor.logs.cells.rows import Faults, RowReader
from monitor.logs.cells.timestamps import TimeReader
from monitor.logs.columns.choosing import choose_columns
from monitor.logs.columns.chosen import Columns, Counts
from monitor.logs.columns.counts import CountWatch, how_to_name, without_unnamed_counts
from monitor.logs.columns.headers import elapsed_unit_s, plain, zone_in
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.tables.table import CellTable, Chunk
from monitor.times import LATEST_S, NS
from monitor.values import MISSING_WORDS, word

# A device that boots without a clock counts from 1970.
_CLOCK_SET_NS = 365 * DAY_S * NS
_TOO_FAR_BACK = (
    "a time with no date is too far from the log's end to be dated; "
    "import the log with `satlink replay --store --date`"
)


@dataclass
class Reading:
    """What the files of one replay share."""

    given: LogFormat
    zone: tzinfo  # of times that name none, unless the format or a header does
    link: str | None = None
    direction: str = DEFAULT_DIRECTION
    accept_1970: bool = False
    written_at_ns: int | None = None  # of a live log's newest rows; it also times rows without one
    catching_up: bool = False  # those newest rows are still to come
    latest_s: int | None = None  # the present, if later rows are to be refused
    numbering: Numbering = field(default_factory=Numbering)
    diagnostics: Diagnostics = field(default_factory=Diagnostics)
    # The names in link columns, if `link` is given, and whether each is only a device's name.
    links_seen: dict[str, bool] = field(default_factory=dict)
    alias: str | None = None  # the device that is called `link`
    running: set[Counts] = field(default_factory=set)
    count_watch: CountWatch = field(default_factory=CountWatch)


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
        self._unclear_zone: str | None = None
        self._repeated = RepeatedHours(reading.zone)
        self._checked_resolution = False
        self.has_times = True

    def reject(self, line: int, reason: str) -> None:
        """For a line that never became a row of the table."""
        self._reading.diagnostics.rows += 1
        self._reject_row(line, reason)

    def _reject_row(self, line: int, reason: str) -> None:
        self._reading.diagnostics.reject(self._name, line, reason)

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
        for samples, note in self._repeated.release():
            self.note(note)
            yield samples

    def _named(
        self, names: list[StreamName | None], places: Ints, columns: Columns, link: str
    ) -> list[StreamName | None]:
        """With the link's name in place of its device's."""
        reading, position = self._reading, columns.others.get("link")
        if position in columns.where:
            return [name and name._replace(link=link) for name in names]
        is_device = position is not None and plain(columns.header[position]) != "link"
        if position is not None or self._default.link != link:
            for name in (names[place] for place in np.flatnonzero(np.bincount(places))):
                if name and name.link not in (link, reading.alias):
                    self.note(
                        f"rows of other links than {quoted(link)} are passed over"
                        + (
                            f"; {columns.name(position)} names each row's link"
                            if position is not None
                            else ""
                        )
                    )
                if name and word(name.link) not in MISSING_WORDS:
                    reading.links_seen[name.link] = is_device
        return [n._replace(link=link) if n and n.link == reading.alias else n for n in names]

    def _samples(self, chunk: Chunk, rows: RowReader, times: TimeReader) -> Samples:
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
            names = self._named(
                names, places[~faults.out & ~unreadable], rows.columns, reading.link
            )
            other = np.array([name is not None and name.link != reading.link for name in names])
            skipped += int(np.count_nonzero(other[places] & ~faults.out))
            faults.skip(other[places])
        reading.diagnostics.rows += len(chunk.lines) - skipped

        faults.add(unreadable, lambda row: _not_a_time(_shown(cells, row)))
        if reading.catching_up and times.lacks_dates:
            faults.add(~unreadable, lambda _: _TOO_FAR_BACK)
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
        for counts in rows.columns.unsure_counts:
            reading.count_watch.add(counts, samples[~faults.out])
        if second is first:
            return samples[~faults.out]
        return self._repeated.place(samples[~faults.out], (second - first)[~faults.out])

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
            minutes = np.diff(time_ns) // (60 * NS)
            if second is first and np.isin(minutes, (-60, -59)).sum() == 1:
                self.note(
                    "its times step back an hour; if summer time ended there, give --log-timezone"
                )
            if np.isin(minutes, (-720, -719)).any():
                self.note("its times step back twelve hours; have they lost their AM and PM?")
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
