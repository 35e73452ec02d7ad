"""Reads logs to the end and judges them."""

import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from monitor.accounting.history import History
from monitor.accounting.names import Numbering, StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.batches import OutOfOrderError, history_of
from monitor.errors import InputError, suggestion
from monitor.logs.columns.counts import CountWatch
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.files.log_file import LogFile
from monitor.logs.reader import LogReader
from monitor.logs.reading import Reading
from monitor.logs.sorting import in_time_order
from monitor.logs.suspicions import suspicions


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
        """Reads all the logs afresh. Catalog keep their numbers from one reading to the next."""
        self.reading = replace(self.reading, diagnostics=Diagnostics(), count_watch=CountWatch())
        return in_time_order(self._as_read()) if self._needs_sorting else self._as_read()

    def _as_read(self) -> Iterator[Samples]:
        reader = LogReader(self._logs, self.reading)
        for batch in reader.batches():
            self.progress(reader.bytes_read)
            yield batch

    def history(self, rules_for: Callable[[StreamName], Rules]) -> History:
        try:
            history = history_of(self.batches, self.reading.numbering.names, rules_for)
        except OutOfOrderError:
            self._needs_sorting = True
            return self.history(rules_for)
        if better := self._better_reading():
            self.reading = replace(better, numbering=Numbering())
            return self.history(rules_for)
        self.reading.count_watch.check_no_doubt()
        diagnostics = self.reading.diagnostics
        if self.reading.accept_1970:
            diagnostics.note(
                self._logs[0].name, "every time is in 1970; if they count seconds, give --date"
            )
        if not len(history.runs):
            raise InputError(self._why_nothing(history))
        for stream, question in suspicions(history, int(time.time())):
            diagnostics.note(stream, question)
        return history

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
