"""Reads logs to the end and judges them."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from monitor.accounting.names import Numbering, StreamName
from monitor.accounting.periods import iso
from monitor.accounting.record import Record
from monitor.accounting.recorder import OutOfOrderError, record_of
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, second_of, stream_of
from monitor.errors import InputError, suggestion
from monitor.logs.file_reader import Reading
from monitor.logs.files import LogFile
from monitor.logs.findings import Findings
from monitor.logs.reader import LogReader
from monitor.logs.sorting import in_time_order

_SUSPECT_GAP_S = 2 * 365 * DAY_S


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
        self.reading = replace(self.reading, findings=Findings())
        return in_time_order(self._as_read()) if self._needs_sorting else self._as_read()

    def _as_read(self) -> Iterator[Samples]:
        reader = LogReader(self._logs, self.reading)
        for batch in reader.batches():
            self.progress(reader.bytes_read)
            yield batch

    def record(self, rules_for: Callable[[StreamName], Rules]) -> Record:
        try:
            record = record_of(self.batches, self.reading.numbering.names, rules_for)
        except OutOfOrderError:
            self._needs_sorting = True
            return self.record(rules_for)
        findings = self.reading.findings
        if (
            findings.rejected == findings.rows
            and findings.without_clock
            and not self.reading.accept_1970
        ):
            self.reading = replace(self.reading, accept_1970=True, numbering=Numbering())
            return self.record(rules_for)
        if self.reading.accept_1970:
            findings.note(
                self._logs[0].name, "every time is in 1970; if they count seconds, give --date"
            )
        if not len(record.runs):
            raise InputError(self._why_nothing(record))
        for leap in np.flatnonzero(np.diff(record.runs["first"]) > _SUSPECT_GAP_S)[:1000].tolist():
            before, after = record.runs["first"][leap : leap + 2]
            if stream_of(before) == stream_of(after):
                name = record.names[int(stream_of(before))]
                findings.note(
                    str(name),
                    f"years pass after the row of {iso(int(second_of(before)))}; is a clock wrong?",
                )
        return record

    def _why_nothing(self, record: Record) -> str:
        reading = self.reading
        if advice := record.advice():
            return "\n".join([*advice, "(on the command line: --set SETTING=VALUE)"])
        if reading.findings.rejected:
            return "\n  ".join(["no row could be read:", *reading.findings.rejection_lines()])
        if reading.passed_over and reading.link:
            nearest = suggestion(reading.link, reading.passed_over)
            return f"no row is of the link {reading.link!r}; {nearest}"
        return "no row passes --where" if reading.given.where else "the logs hold no rows"
