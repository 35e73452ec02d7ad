"""Judges recorded samples batch by batch, for replay."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.clear_sky import daily_levels, references
from monitor.accounting.seconds.counters import last_readings
from monitor.accounting.seconds.runs import join, judge, runs_of
from monitor.accounting.steps import DAY_S, Ints, Table, ints
from monitor.times import NS

_SECONDS_TO_INFER_INTERVAL = 1000


class OutOfOrderError(Exception):
    """A sample fell in a second that a Recorder has already judged."""


class Recorder:
    """Builds a record from batches in roughly rising time, holding only runs and a short tail."""

    def __init__(
        self,
        names: list[StreamName],
        rules_for: Callable[[StreamName], Rules],
        slack_s: int = 60,
        clear_sky: Mapping[int, float] | None = None,
    ) -> None:
        """Without `clear_sky`, streams with an automatic reference are judged only provisionally."""
        self._clear_sky = clear_sky
        self._names = names  # grows while batches are read
        self._rules_for = rules_for
        self._slack_s = slack_s
        self._rules: list[Rules] = []
        self._schedule = RuleSchedule([])
        self._fields: dict[int, frozenset[str]] = {}
        self._judged_until: Ints = ints([])
        self._waiting = Samples()
        self._counter_readings = Samples()
        self._runs: list[Table] = []
        self._first_seconds: dict[int, Ints] = {}

    def add(self, batch: Samples) -> None:
        self._welcome_new_streams()
        ordered = Samples.join([self._waiting, batch]).in_order()
        if not len(ordered):
            return
        bounds = np.searchsorted(ordered.stream, np.arange(len(self._names) + 1))
        present = np.flatnonzero(np.diff(bounds))
        start, stop = bounds[present], bounds[present + 1]
        if (ordered.time_ns[start] // NS < self._judged_until[present]).any():
            raise OutOfOrderError
        until = np.maximum(
            self._judged_until[present], ordered.time_ns[stop - 1] // NS - self._slack_s
        )
        self._judged_until[present] = until
        ripe = ordered.time_ns < np.repeat(until * NS, stop - start)
        self._waiting = ordered[~ripe]
        self._judge(ordered[: int(ripe.sum())] if len(present) == 1 else ordered[ripe])

    def finish(self) -> History:
        self._welcome_new_streams()
        self._judge(self._waiting)
        self._waiting = Samples()
        self._settle_intervals(at_least=0)
        runs = join(self._runs, self._schedule)
        return History(dict(enumerate(self._names)), self._fields, runs, self._schedule)

    def _welcome_new_streams(self) -> None:
        new = self._names[len(self._rules) :]
        for name in new:
            rules = self._rules_for(name)
            if rules.interval_s is None:
                self._first_seconds[len(self._rules)] = ints([])
            self._rules.append(rules)
        if new:
            self._judged_until = np.append(self._judged_until, ints([0] * len(new)))
            self._rewrite_schedule()

    def _rewrite_schedule(self) -> None:
        book = RuleSchedule((stream, 0, rules) for stream, rules in enumerate(self._rules))
        self._schedule = book.with_clear_sky(
            self._clear_sky or {}, provisional=self._clear_sky is None
        )

    def _judge(self, ordered: Samples) -> None:
        if not len(ordered):
            return
        for stream, fields in ordered.fields_by_stream().items():
            self._fields[stream] = self._fields.get(stream, fields) | fields
        if len(self._counter_readings):
            ordered = Samples.join([self._counter_readings, ordered]).in_order()
        self._counter_readings = last_readings(ordered)
        runs = judge(ordered, self._schedule)
        if self._first_seconds:
            # While a stream's interval is unknown, each of its seconds is a run of its own.
            for stream, seen in self._first_seconds.items():
                found = runs_of(runs, stream)["first"]
                wanted = _SECONDS_TO_INFER_INTERVAL - len(seen)
                self._first_seconds[stream] = np.append(seen, found[:wanted])
            if self._settle_intervals(at_least=_SECONDS_TO_INFER_INTERVAL):
                runs = join([runs], self._schedule)
        self._runs.append(runs)

    def _settle_intervals(self, at_least: int) -> bool:
        ready = [stream for stream, seen in self._first_seconds.items() if len(seen) >= at_least]
        for stream in ready:
            steps = np.diff(self._first_seconds.pop(stream))
            interval_s = round(float(np.median(steps))) if len(steps) else 1
            self._rules[stream] = self._rules[stream].with_interval(min(interval_s, DAY_S))
        if ready:
            self._rewrite_schedule()
        return bool(ready)


def history_of(
    batches: Callable[[], Iterable[Samples]],
    names: list[StreamName],
    rules_for: Callable[[StreamName], Rules],
    slack_s: int = 60,
) -> History:
    """Reads the batches twice if a clear-sky reference has to be found first."""

    def one_pass(clear_sky: Mapping[int, float] | None) -> History:
        recorder = Recorder(names, rules_for, slack_s, clear_sky)
        for batch in batches():
            recorder.add(batch)
        return recorder.finish()

    history = one_pass(None)
    if history.schedule.finds_clear_sky:
        return one_pass(references(daily_levels(history.runs, history.schedule)))
    return history
