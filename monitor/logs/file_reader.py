"""The samples of one log."""

import re
from collections.abc import Callable, Iterator
from datetime import date
from functools import partial

import numpy as np
import pyarrow as pa

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Bools, Floats, Ints, Steps
from monitor.config.log_formats import recognised
from monitor.config.mappings import DateOrder
from monitor.errors import InputError
from monitor.logs.account import LineAccount
from monitor.logs.cells.faults import Faults, Why
from monitor.logs.cells.fields import without_reading
from monitor.logs.cells.resolution import check_resolution, stalled_clock
from monitor.logs.cells.rows import RowReader
from monitor.logs.cells.severity import shows_severe
from monitor.logs.columns.choosing import choose_columns
from monitor.logs.columns.chosen import spec_of
from monitor.logs.columns.counts import how_to_name, without_unnamed_counts
from monitor.logs.columns.headers import plain
from monitor.logs.lulls import Folds, Lulls, cut_lines
from monitor.logs.naming import Naming
from monitor.logs.reading import BinHint, Reading
from monitor.logs.rejections import Rejection, Rejections
from monitor.logs.row_times import RowTimes, unreadable
from monitor.logs.tables.dish import DishReplies
from monitor.logs.tables.table import CellTable, Chunk
from monitor.times import NS

_CLOCK_ALONE = re.compile(r"[*!\[ ]*[0-9]{1,2}[:.][0-9]{2}[0-9:.,]*( ?[AaPp][Mm])?[*!\] ]*")


class FileReader:
    def __init__(
        self,
        name: str,
        reading: Reading,
        date_order: Callable[[list[str]], DateOrder],
        repeats: Callable[[], Steps],
        first_day: date | None = None,
    ) -> None:
        """`repeats` gives the lines that were pasted twice, and is asked only if rows lack dates."""
        self._name, self._reading, self._repeats = name, reading, repeats
        self._times_for = partial(RowTimes, name, reading, date_order, first_day)
        self._naming = Naming(name, reading, self.note)
        self._only_stream: StreamName | None = None  # if no column names another
        self.account, self.rejections = LineAccount(self._reject), Rejections(self._placed)
        self._lulls, self._folds = Lulls(), Folds()
        self._times: RowTimes | None = None
        self._checked_resolution = False
        self.has_times = True
        self.awaited: dict[str, InputError] | None = None
        """What no table so far has had."""
        self.dish = DishReplies(
            lambda text: self._times_for("", reading.given.timezone).second_of(text),
            reading.given.reply_time,
            lambda: reading.written_at_ns and reading.written_at_ns // NS,
        )

    def _reject(self, line: int, reason: str) -> None:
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
        known = columns.awaited if self.awaited is None else self.awaited
        self.awaited = {role: why for role, why in columns.awaited.items() if role in known}
        if live:
            columns = without_unnamed_counts(columns, self.note)
        if "" not in columns.awaited:
            self.note(f"reading {columns.describe()}")
        title = " ".join(table.header[n] for n in columns.time)
        self._times = self._times or self._times_for(title, given.timezone)
        self.has_times = bool(columns.time)
        self._only_stream = (
            None if columns.others.keys() & {"link", "direction"} else self._naming.default
        )
        rows = RowReader(table, columns, given)
        clocks = len(columns.time) == 1 and table.mostly(columns.time[0], _CLOCK_ALONE.fullmatch)
        for whole in table.chunks(rows.wanted()):
            chunk = self._without_repeats(whole) if clocks else whole
            if len(chunk.lines):
                yield self._samples(table, chunk, rows, self._times)
        for counts in self._reading.count_watch.running() if live else ():
            self.note(
                f"{counts.telling} keeps rising, but is read as a count for each row, which would "
                f"hide outages. {how_to_name(counts)}"
            )

    def finish(self) -> Iterator[Samples]:
        self.rejections.flush()
        return self._times.finish() if self._times else iter(())

    def _without_repeats(self, chunk: Chunk) -> Chunk:
        repeats = self._repeats()
        again = repeats.at(chunk.lines) != 0
        if not again.any():
            return chunk
        for start, end in zip(*(each[:5] for each in repeats.where()), strict=True):
            self.note(f"lines {start} to {end - 1} repeat earlier ones, and are passed over")
        for line in np.unique(chunk.lines[again]).tolist():
            self.account.settle(line, "repeat")
        return chunk.only(np.flatnonzero(~again))

    def _samples(self, table: CellTable, chunk: Chunk, rows: RowReader, times: RowTimes) -> Samples:
        reading, count = self._reading, len(chunk.lines)
        rejected: dict[int, str] = {}
        faults = Faults(count, rejected.__setitem__)
        cells = (
            rows.time_cells(chunk)
            if self.has_times
            else pa.array((reading.written_at_ns or 0) + np.arange(count))
        )
        read = times.read(cells)
        no_time = unreadable(read)
        messages = rows.without_fields(chunk) if table.is_scattered else np.zeros(count, dtype=bool)
        faults.skip(~rows.chosen(chunk) | messages)
        if no_time.any():
            faults.skip(rows.blank(chunk, no_time))
        names, places = self._naming.streams(rows, chunk, faults, no_time)
        skipped = faults.out.copy()
        skipped[list(rejected)] = False

        in_utc = times.in_utc(read, cells, faults)
        for row in rejected.keys() & chunk.odd.keys():
            rejected[row] = f"{chunk.odd[row]}, and {rejected[row]}"
        as_read, unsure = rows.values(chunk)
        fields = rows.derived(as_read, count)
        odd = np.isin(np.arange(count), list(chunk.odd)) if chunk.odd else None
        if odd is not None and table.shape != "text":
            unsure.append((odd, chunk.odd.__getitem__))
        self._reject_unless_severe(unsure, fields, names, places, faults)
        used = ~faults.out

        reading.diagnostics.rows += count - int(np.count_nonzero(skipped))
        lines = chunk.lines if chunk.shared_lines is None else chunk.shared_lines
        self.account.settle_rows(lines, used, faults.out & ~skipped, chunk.shared_lines is not None)
        timed = in_utc.sound & ~skipped
        self._place_rejected(rejected, chunk.lines, in_utc.first, timed, names, places)
        if "lock" in rows.columns.others and "lock" in fields:
            lock_cells = chunk.columns[rows.columns.others["lock"]]
            reading.lock_words.add(lock_cells, fields["lock"], used, rejected)

        numbers = self._naming.numbers(names, places[used] if faults.out.any() else places)
        samples = Samples(numbers[places], in_utc.first, fields)
        self._note_streams(table, rows, numbers[numbers >= 0].tolist())
        if table.shape != "long" and self.has_times:
            self._notice_lulls(
                samples, chunk, as_read, names, places, used, messages & in_utc.sound
            )
        if odd is not None and table.shape == "text":
            cut = odd & used & ~shows_severe(fields, odd & used, names, places, reading.rules_for)
            for notice in cut_lines(chunk, cut, used, names, places, samples.second):
                reading.diagnostics.notice(self._name, notice)
        if table.shape == "text":
            for notice in self._folds.find(chunk, used, names, places, samples.second):
                if notice.stream and not reading.rules_for(notice.stream).on_change:
                    reading.diagnostics.notice(self._name, notice)
        if self._only_stream and not table.is_scattered:
            timed_ns = in_utc.first if used.all() else in_utc.first[used]
            for notice in stalled_clock(self._only_stream, timed_ns):
                reading.diagnostics.notice(self._name, notice)
        if not self._checked_resolution and not table.is_scattered:
            self._checked_resolution = True
            check_resolution(samples[used][:2000])
        for counts in rows.columns.unsure_counts:
            reading.count_watch.add(counts, Samples(samples.stream, samples.time_ns, as_read)[used])
        return times.settled(samples, used, read, in_utc)

    def _reject_unless_severe(
        self,
        unsure: list[tuple[Bools, Why]],
        fields: dict[str, Floats],
        names: list[StreamName | None],
        places: Ints,
        faults: Faults,
    ) -> None:
        """What is left of a row can show that it was bad, but never that it was good."""
        if unsure and (chosen := np.any([rows for rows, _ in unsure], axis=0) & ~faults.out).any():
            doubted = chosen & ~shows_severe(fields, chosen, names, places, self._reading.rules_for)
            self._reading.diagnostics.unsure += int(np.count_nonzero(doubted))
            for rows, why in unsure:
                faults.add(rows & doubted, why)

    def _place_rejected(
        self,
        rejected: dict[int, str],
        lines: Ints,
        time_ns: Ints,
        timed: Bools,
        names: list[StreamName | None],
        places: Ints,
    ) -> None:
        lost = [
            Rejection(int(lines[row]), why, names[places[row]]) for row, why in rejected.items()
        ]
        for row, each in zip(rejected, lost, strict=True):
            self._reading.diagnostics.reject(self._name, each.line, each.reason)
            if timed[row]:
                each.time_ns, each.has_own_time = int(time_ns[row]), self.has_times
        self.rejections.follow(lines, time_ns, timed, places, names, lost)

    def _note_streams(self, table: CellTable, rows: RowReader, streams: list[int]) -> None:
        """How their samples are to be made whole, once all rows are in the order of time."""
        reading, columns = self._reading, rows.columns
        if columns.count_seconds:
            title = plain(" ".join(columns.header[n] for n in columns.time))
            edge = reading.given.bin_time or (
                "end" if re.search(r"end(?![a-z])|^end", title) else "start"
            )
            length_s = reading.given.bin_s or (rows.ranges and rows.ranges.length_s)
            titles = {name: spec_of(columns.header, n) for name, n in columns.others.items()}
            hint = BinHint(self._name, length_s, edge == "end" and not rows.ranges, titles)
            reading.bin_hints |= dict.fromkeys(streams, hint)
        elif table.is_scattered:
            reading.scattered.update(streams)

    def _notice_lulls(
        self,
        samples: Samples,
        chunk: Chunk,
        as_read: dict[str, Floats],
        names: list[StreamName | None],
        places: Ints,
        used: Bools,
        messages: Bools,
    ) -> None:
        empty = without_reading(as_read, len(samples))
        is_live = self._reading.written_at_ns is not None
        if empty is None and not self._lulls.has_any and not (is_live and self._only_stream):
            return
        # A message names no link, so it tells of one only where there is no other.
        rows = used | (messages & (self._only_stream is not None))
        empty = np.zeros_like(used) if empty is None else empty
        own = places[rows], samples.second[rows], chunk.lines[rows], empty[rows]
        for notice in self._lulls.find(names, *own, follow_all=is_live):
            self._reading.diagnostics.notice(self._name, notice)
