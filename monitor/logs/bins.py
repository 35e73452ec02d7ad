"""Rows that count a bin's seconds (ES, SES, UAS, BBE), made into a sample for each second."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.fields import BIN_COUNTS
from monitor.accounting.notices import NoticeKind, StreamNotice
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.placing import LONG_AVAILABLE, Counted, Placed, place
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import Floats
from monitor.logs.bin_spans import Spans, spans_of
from monitor.logs.reading import Reading
from monitor.logs.sorting import regrouped
from monitor.logs.stored_bins import StoredBins
from monitor.times import NS

_SECONDS_AT_ONCE = 100_000
_ROWS_KEPT = 20
_AN_ERROR = 1e-9  # for an errored second whose blocks the device did not count


@dataclass
class _Course:
    rows: Samples = field(default_factory=Samples)  # the latest, to tell the next bin's length
    waiting: int = 0  # of those, how many are still to be placed
    state: int = LONG_AVAILABLE
    end: int = 0


class Bins:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._held: list[Samples] = []
        self._courses: dict[int, _Course] = {}

    @property
    def holds_rows(self) -> bool:
        return any(course.waiting for course in self._courses.values())

    def take(self, samples: Samples) -> Samples:
        """Keeps the rows that count seconds, and gives back the others."""
        counts = {
            name: each
            for name, each in samples.fields.items()
            if name.removesuffix("_total") in BIN_COUNTS
        }
        if not counts:
            return samples
        is_bin = ~np.logical_and.reduce([np.isnan(each) for each in counts.values()])
        self._held.append(replace(samples, fields=counts)[is_bin])
        others = {name: each for name, each in samples.fields.items() if name not in counts}
        return replace(samples, fields=others)[~is_bin & bool(others)]

    def seconds(self) -> Iterator[Samples]:
        """Of the rows taken since the last call."""
        rows, self._held = Samples.join(self._held).in_order(), []
        return regrouped(
            (each for own in rows.by_stream() for each in self._of_a_stream(own)), _SECONDS_AT_ONCE
        )

    def _of_a_stream(self, own: Samples) -> Iterator[Samples]:
        stream, reading = int(own.stream[0]), self._reading
        course, hint = self._courses.setdefault(stream, _Course()), reading.bin_hints[stream]
        if len(course.rows) and own.time_ns[0] <= course.rows.time_ns[-1]:
            course = self._courses[stream] = _Course()  # a file that is read again
        rows, new = Samples.join([course.rows, own]), course.waiting + len(own)
        course.rows, course.waiting = rows[-_ROWS_KEPT:], 0
        is_live = reading.written_at_ns is not None
        if is_live and len(rows) == 1 and not hint.length_s:
            course.waiting = 1
            return
        spans = spans_of(rows, new, hint, reading)
        if not len(whole := spans.counted):
            return
        self._tell(spans, stream)
        stored = StoredBins(reading, stream, whole)
        if not len(places := np.flatnonzero(~stored.has)):
            return
        breaks = np.flatnonzero(spans.start[places[1:]] != spans.end[places[:-1]]) + 1
        # A live log's bins are placed one at a time, so that it does not matter how they arrive.
        for part in np.split(places, range(1, len(places)) if is_live else breaks):
            counted = [Counted(*row) for row in whole[part].tolist()]
            start, goes_on = counted[0].start, is_live or stored.is_severe(counted[-1].end)
            state = course.state if start == course.end else stored.state_at(start)
            if counted[0].end - counted[0].start > 1:
                self._notice("binned", stream, counted[0].start, counted[-1].end, "counted in bins")
            for n, span, placed in zip(part, counted, place(counted, state, goes_on), strict=True):
                course.state, course.end = placed.state, span.end
                self._doubt(stream, span, placed, "unavailable_seconds" in spans.counts)
                yield _samples(stream, span, placed, {k: v[n] for k, v in spans.counts.items()})

    def _tell(self, spans: Spans, stream: int) -> None:
        hint, length_s = self._reading.bin_hints[stream], int(np.median(spans.end - spans.start))
        edge = "ends" if spans.by_their_ends else "starts"
        note = f"each row counts the seconds of a bin of {length_s} s that {edge} at its time"
        self._reading.diagnostics.note(hint.file, f"{note} (see --bin-s and --bin-time)")
        if "unavailable_seconds" not in spans.counts:
            note = "no column counts unavailable seconds, so all SES are taken as in available time"
            self._reading.diagnostics.note(hint.file, note)

    def _doubt(self, stream: int, span: Counted, placed: Placed, counts_outages: bool) -> None:
        length_s, counts = span.end - span.start, f"{span.unavailable} UAS and {span.severe} SES"
        if length_s == 1:
            return
        if not placed.is_exact and length_s >= DECIDING_S:
            detail = (
                f"no seconds give a bin's {counts} by the ten-second rule, so the figures differ"
            )
        elif 0 < span.unavailable < length_s:
            detail = f"an outage is known from the count of a {length_s} s bin, and its time within that is assumed"
        elif not counts_outages and span.severe >= DECIDING_S:
            detail = f"a bin's {span.severe} SES may have been an outage, which no column counts"
        else:
            return
        self._notice("placed_in_bin", stream, span.start, span.end, detail)

    def _notice(self, kind: NoticeKind, stream: int, start: int, end: int, detail: str) -> None:
        reading = self._reading
        notice = StreamNotice(kind, reading.numbering.names[stream], start, end, detail)
        reading.diagnostics.notice(reading.bin_hints[stream].file, notice)


def _samples(stream: int, span: Counted, placed: Placed, counts: dict[str, float]) -> Samples:
    length = span.end - span.start
    fields: dict[str, Floats] = {"ses": placed.severe.astype(float)}
    *_, errored_seconds, block_errors = (counts.get(name, np.nan) for name in BIN_COUNTS)
    if not np.isnan(errored_seconds):
        errors, among = np.zeros(length), len(placed.errored)
        if among:
            each, rest = (1, 0) if np.isnan(block_errors) else divmod(block_errors, among)
            errors[placed.errored] = np.maximum(each + (np.arange(among) < rest), _AN_ERROR)
        # Errored bits mark a second, and add nothing to the count of blocks.
        fields["errored_bits" if np.isnan(block_errors) else "errored_blocks"] = errors
    return Samples(np.full(length, stream), np.arange(span.start, span.end) * NS, fields)
