"""Reads logs to the end and judges them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import msgspec
import numpy as np

from monitor.accounting.batches import OutOfOrderError, history_of
from monitor.accounting.history import History
from monitor.accounting.names import Numbering, StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import runs_of
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import DAY_S, Meter, ints, key, second_of, stream_of
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.timeline.link_doubts import is_brief
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.timeline.watch import Watch
from monitor.errors import InputError, suggestion
from monitor.logs.bins import Bins
from monitor.logs.cells.lock_words import LockWords
from monitor.logs.columns.counts import CountWatch
from monitor.logs.cycles import Cycles
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.files.log_file import LogFile
from monitor.logs.missing_settings import missing_settings
from monitor.logs.reader import LogReader
from monitor.logs.reading import Reading
from monitor.logs.sorting import in_time_order

_FAR_AHEAD_S = 10 * 365 * DAY_S


class Replay:
    def __init__(
        self,
        logs: Sequence[LogFile],
        reading: Reading,
        progress: Callable[[int], None] = lambda _: None,
        most_batches: int | None = None,
    ) -> None:
        """With `most_batches` only the start is read, to see what that leaves open."""
        self._most_batches = most_batches
        self._logs, self.reading, self.progress = logs, reading, progress
        self._needs_sorting = self._knows_clear_sky = False

    def batches(self) -> Iterator[Samples]:
        """Reads all the logs afresh. Streams keep their numbers from one reading to the next."""
        reading = self.reading = replace(
            self.reading,
            diagnostics=Diagnostics(),
            count_watch=CountWatch(),
            lock_words=LockWords(),
            scattered=set(),
        )
        batches = in_time_order(self._as_read()) if self._needs_sorting else self._as_read()
        return map(Cycles(reading).joined, batches)

    def _as_read(self) -> Iterator[Samples]:
        reading = self.reading
        reader, bins = LogReader(self._logs, reading), Bins(reading)
        for batch in islice(reader.batches(), self._most_batches):
            self.progress(reader.bytes_read)
            yield bins.take(batch)
        yield from bins.seconds()
        reading.diagnostics.finish(reading.numbering.names)

    def history(
        self,
        rules_for: Callable[[StreamName], Rules],
        cuts_for: Callable[[list[StreamName]], Cuts] = lambda _: no_cuts,
    ) -> History:
        names = self.reading.numbering.names
        if not self._knows_clear_sky:
            self.reading.rules_for = rules_for
        try:
            history = history_of(self.batches, names, rules_for, cuts_for(names))
        except OutOfOrderError:
            self._needs_sorting = True
            return self.history(rules_for, cuts_for)
        if better := self._better_reading(history):
            self.reading = replace(better, numbering=Numbering())
            return self.history(rules_for, cuts_for)
        self.reading.lock_words.check()
        self.reading.count_watch.check_no_doubt()
        diagnostics = self.reading.diagnostics
        if self.reading.accept_1970:
            diagnostics.note(
                self._logs[0].name, "every time is in 1970; if they count seconds, give --date"
            )
        if not history.judged:
            raise self._why_nothing(history)
        notices = [*_with_streams(diagnostics.notices, history), *_far_ahead(history)]
        return replace(history, watch=Watch(notices=notices))

    def _better_reading(self, history: History) -> Reading | None:
        """What only the whole of the logs could show."""
        reading, diagnostics = self.reading, self.reading.diagnostics
        if list(reading.links_seen.values()) == [True] and reading.alias is None:
            (device,) = reading.links_seen
            if device != reading.link:
                return replace(reading, alias=device)
        if (
            diagnostics.rejected == diagnostics.rows
            and diagnostics.without_clock
            and not reading.accept_1970
        ):
            return replace(reading, accept_1970=True)
        if counters := reading.count_watch.running():
            return replace(reading, running=reading.running | counters)
        if diagnostics.unsure and history.schedule.clear_sky and not self._knows_clear_sky:
            self._knows_clear_sky = True
            return replace(reading, rules_for=_with_clear_sky(reading.rules_for, history))
        return None

    def _why_nothing(self, history: History) -> InputError:
        reading = self.reading
        if history.advice() and (any(history.fields.values()) or not reading.diagnostics.rejected):
            return missing_settings(history, self.batches())
        if reading.diagnostics.rejected:
            lines = reading.diagnostics.rejection_lines()
            return InputError("\n  ".join(["no row could be read:", *lines]))
        if reading.links_seen and reading.link:
            nearest = suggestion(reading.link, reading.links_seen)
            return InputError(f"no row is of the link {reading.link!r}; {nearest}")
        if reading.wanted:
            return InputError("no row names a link of the service, customer or tag that was given")
        return InputError(
            "no row passes --where" if reading.given.where else "the logs hold no rows"
        )


def _with_clear_sky(
    rules_for: Callable[[StreamName], Rules], history: History
) -> Callable[[StreamName], Rules]:
    """With each stream's usual reference in place of "auto", to judge single rows by."""
    levels: dict[StreamName, list[float]] = {}
    for day, level in history.schedule.clear_sky.items():
        levels.setdefault(history.names[int(stream_of(day))], []).append(level)

    def known(name: StreamName) -> Rules:
        rules = rules_for(name)
        setting = "clear_sky_level_dbm" if rules.averages_level else "clear_sky_esn0_db"
        usual = {setting: float(np.nanmedian(levels[name]))} if name in levels else {}
        return msgspec.structs.replace(rules, **usual)

    return known


def _with_streams(notices: list[Notice], history: History) -> Iterator[Notice]:
    """A few rows of no known link may be of any that was near an outage."""
    nameless = [each for each in notices if each.stream is None and is_brief(each)]
    yield from (each for each in notices if each.stream is not None or not is_brief(each))
    if nameless:
        kinds, streams = history.timeline().kinds, ints(list(history.judged))
        severe = Meter(*kinds.where(kinds.values >= Kind.SEVERE))
        for notice in nameless:
            start, end = key(streams, notice.start), key(streams, notice.end)
            near = severe.between(start - DECIDING_S, end + DECIDING_S) > 0
            yield from (notice._replace(stream=n) for n in streams[near].tolist())


def _far_ahead(history: History) -> Iterator[Notice]:
    runs = history.runs
    for stream in np.unique(
        stream_of(runs["first"][second_of(runs["first"]) > time.time() + _FAR_AHEAD_S])
    ).tolist():
        own = runs_of(runs, stream)
        start, end = second_of([own["first"][0], own["last"][-1] + 1]).tolist()
        if start > time.time():
            yield Notice(
                "clock_offset",
                "",
                stream,
                start,
                end,
                "its times lie many years ahead; do they count from 1970",
            )
