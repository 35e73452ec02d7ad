"""The times of one log's rows in UTC, and the doubts that they leave."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from monitor.accounting.names import StreamName
from monitor.accounting.notices import StreamNotice
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Bools, Ints, firsts, lasts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.config.mappings import DateOrder
from monitor.errors import InputError, quoted
from monitor.logs.cells.arrays import as_text
from monitor.logs.cells.dates import header_zone, log_zone
from monitor.logs.cells.faults import Faults
from monitor.logs.cells.local_time import RepeatedHours, RunningHours, utc_readings
from monitor.logs.cells.standard_times import Times
from monitor.logs.cells.steps_back import StepsBack
from monitor.logs.cells.timestamps import TimeReader
from monitor.logs.columns.headers import elapsed_unit_s, zone_in
from monitor.logs.reading import Reading
from monitor.times import LATEST_S, NS

# A device that boots without a clock counts from 1970.
_CLOCK_SET_NS = 365 * DAY_S * NS
_TOO_FAR_BACK = (
    "a time with no date is too far from the log's end to be dated; "
    "import the log with `satlink replay --store --date`"
)


class InUtc(NamedTuple):
    """Both readings of each time: the same array, unless the clocks may have repeated it."""

    first: Ints
    second: Ints
    sound: Bools


def unreadable(read: Times) -> Bools:
    return (read.ns < -DAY_S * NS) | (read.ns >= LATEST_S * NS)


class RowTimes:
    """For one file, whose chunks it must be given in order."""

    def __init__(
        self,
        file: str,
        reading: Reading,
        date_order: Callable[[list[str]], DateOrder],
        first_day: date | None,
        title: str,
        timezone: str | None,
    ) -> None:
        self._file, self._reading, self._steps_back = file, reading, StepsBack()
        self._zone, self._unclear_zone = reading.zone, None
        if timezone:
            self._zone = log_zone(timezone)
        elif named := zone_in(title):
            zone = header_zone(named, self._zone)
            self._zone, self._unclear_zone = zone or self._zone, None if zone else named
        live = reading.written_at_ns is not None
        clock = (lambda: (reading.written_at_ns or 0) // NS) if live else None
        self._times = TimeReader(
            self._zone, first_day, date_order, self._note, clock, elapsed_unit_s(title)
        )
        self.read = self._times.read
        self._repeated = (
            RunningHours(self._zone, clock, lambda: reading.catching_up)
            if clock
            else RepeatedHours(self._zone)
        )

    def _note(self, text: str) -> None:
        self._reading.diagnostics.note(self._file, text)

    def second_of(self, text: str) -> int:
        """Of a time that stands alone."""
        cells = pa.array([text])
        times = self.in_utc(self.read(cells), cells, Faults(1, lambda *_: None))
        if not times.sound[0]:
            raise InputError(_not_a_time(quoted(text)))
        return int(times.first[0]) // NS

    def in_utc(self, read: Times, cells: pa.Array, faults: Faults) -> InUtc:
        """Rejects the rows whose times cannot be used."""
        reading, no_time = self._reading, unreadable(read)
        unsound = no_time.copy()

        def refuse(rows: Bools, why: Callable[[str], str]) -> None:
            faults.add(rows, lambda row: why(quoted(as_text(cells.slice(row, 1))[0].as_py())))
            np.logical_or(unsound, rows, out=unsound)

        refuse(no_time, _not_a_time)
        if reading.catching_up and self._times.lacks_dates:
            refuse(~no_time, lambda _: _TOO_FAR_BACK)
        first = second = time_ns = np.where(no_time, 0, read.ns) if no_time.any() else read.ns
        if np.any(read.local & ~unsound):
            if self._unclear_zone:
                raise InputError(
                    f"its time column names the zone {self._unclear_zone}, which may mean several; "
                    "give the zone, such as America/New_York, or an offset with --log-timezone"
                )
            self._note(f"times without an offset are taken as {self._zone} (see --log-timezone)")
            first, second = utc_readings(time_ns, self._zone)
            if not np.all(read.local):
                first, second = (np.where(read.local, each, time_ns) for each in (first, second))
            refuse(
                second < first, lambda time: f"the clocks in {self._zone} skipped the time {time}"
            )
        no_clock = first < (0 if reading.accept_1970 else _CLOCK_SET_NS)
        if no_clock.any():
            reading.diagnostics.without_clock += int(np.count_nonzero(no_clock & ~faults.out))
            refuse(no_clock, lambda time: f"time {time} is from a clock never set")
        if reading.latest_s is not None:
            refuse(
                first > (reading.latest_s + FUTURE_S) * NS, lambda t: f"time {t} is in the future"
            )
        return InUtc(first, second, ~unsound)

    def settled(self, samples: Samples, kept: Bools, read: Times, times: InUtc) -> Samples:
        """The kept samples, without those that must wait to be placed in a repeated hour."""
        if guessed := self._times.guessed:
            self._assume_day(samples[guessed[0] & kept], guessed[1])
        samples = samples[kept]
        if np.any(read.local):
            self._doubt_steps_back(samples)
        if times.second is times.first:
            return samples
        return self._repeated.place(samples, (times.second - times.first)[kept])

    def finish(self) -> Iterator[Samples]:
        for samples, note in self._repeated.release():
            self._note(note)
            yield samples

    def _assume(self, stream: StreamName, start: int, end: int, why: str) -> None:
        notice = StreamNotice("assumed_time", stream, start, end, why)
        self._reading.diagnostics.notice(self._file, notice)

    def _assume_day(self, samples: Samples, why: str) -> None:
        self._note(why)
        ordered, names = samples.in_order(), self._reading.numbering.names
        first, last = (ordered[edge(ordered.stream)] for edge in (firsts, lasts))
        for stream, start, end in np.column_stack([first.stream, first.second, last.second + 1]):
            self._assume(names[stream], int(start), int(end), why)

    def _doubt_steps_back(self, samples: Samples) -> None:
        names = self._reading.numbering.names
        for start, end, why in self._steps_back.find(samples, self._zone.utcoffset(None) is None):
            self._note(why)
            for stream in sorted(self._steps_back.streams):
                self._assume(names[stream], start, end, why)


def _not_a_time(shown: str) -> str:
    abbreviated = re.search(r"[0-9] ?[A-Z]{1,3}T'$", shown)
    return f"time {shown} is not a time" + (
        " in a known zone (see --log-timezone)" if abbreviated else ""
    )
