"""Reads logs to the end and judges them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from monitor.accounting.batches import OutOfOrderError, history_of
from monitor.accounting.history import History
from monitor.accounting.names import Numbering, StreamName
from monitor.accounting.notices import Notice
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import runs_of
from monitor.accounting.steps import DAY_S, second_of, stream_of
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.timeline.watch import Watch
from monitor.errors import InputError, suggestion
from monitor.logs.columns.counts import CountWatch
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.files.log_file import LogFile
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
    ) -> None:
        self._logs, self.reading, self.progress = logs, reading, progress
        self._needs_sorting = False

    def batches(self) -> Iterator[Samples]:
        """Reads all the logs afresh. Streams keep their numbers from one reading to the next."""
        self.reading = replace(self.reading, diagnostics=Diagnostics(), count_watch=CountWatch())
        return in_time_order(self._as_read()) if self._needs_sorting else self._as_read()

    def _as_read(self) -> Iterator[Samples]:
        reader = LogReader(self._logs, self.reading)
        for batch in reader.batches():
            self.progress(reader.bytes_read)
            yield batch

    def history(
        self,
        rules_for: Callable[[StreamName], Rules],
        cuts_for: Callable[[list[StreamName]], Cuts] = lambda _: no_cuts,
    ) -> History:
        names = self.reading.numbering.names
        try:
            history = history_of(self.batches, names, rules_for, cuts_for(names))
        except OutOfOrderError:
            self._needs_sorting = True
            return self.history(rules_for, cuts_for)
        if better := self._better_reading():
            self.reading = replace(better, numbering=Numbering())
            return self.history(rules_for, cuts_for)
        self.reading.count_watch.check_no_doubt()
        diagnostics = self.reading.diagnostics
        if self.reading.accept_1970:
            diagnostics.note(
                self._logs[0].name, "every time is in 1970; if they count seconds, give --date"
            )
        if not history.judged:
            raise InputError(self._why_nothing(history))
        return replace(history, watch=Watch(notices=[*diagnostics.notices, *_far_ahead(history)]))

    def _better_reading(self) -> Reading | None:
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
        return None

    def _why_nothing(self, history: History) -> str:
        reading = self.reading
        if advice := history.advice():
            return "\n".join([*advice, "(on the command line: --set SETTING=VALUE)"])
        if reading.diagnostics.rejected:
            return "\n  ".join(["no row could be read:", *reading.diagnostics.rejection_lines()])
        if reading.links_seen and reading.link:
            nearest = suggestion(reading.link, reading.links_seen)
            return f"no row is of the link {reading.link!r}; {nearest}"
        return "no row passes --where" if reading.given.where else "the logs hold no rows"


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
