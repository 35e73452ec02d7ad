"""A history: everything that is known of some links' past."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from monitor.accounting.names import StreamName
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.seconds.errored import NO_ERRORED
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.steps import END_OF_TIME, Ints, Table, distinct, stream_of
from monitor.accounting.timeline.timeline import Timeline, timeline_of
from monitor.accounting.timeline.watch import Watch


@dataclass(frozen=True)
class History:
    names: Mapping[int, StreamName]
    fields: Mapping[int, frozenset[str]]
    summary: Summary
    schedule: RuleSchedule
    watch: Watch = field(default_factory=Watch)
    refined: Callable[[Summary, Ints, bool], Summary] = lambda summary, *_: summary
    """A summary whose bins end at some ascending keys too, as far as there are samples for that.

    The flag says whether mean readings will be asked for.
    """

    errored: Callable[[Ints], Table] = lambda _: NO_ERRORED
    """The errored seconds of at least some ascending streams. The summary need not have them."""

    shown: Collection[str] | None = None
    """The links and services that it is for; other links are their members. None: all of both."""

    @cached_property
    def _thinned(self) -> Summary:
        return replace(self.summary, runs=self.watch.reached(self.summary.runs)).thinned()

    @property
    def runs(self) -> Table:
        return self._thinned.runs

    def timeline(self) -> Timeline:
        timeline, _ = timeline_of(self.runs, self.schedule, self.watch)
        return timeline.with_severe(self._thinned.lone_severe)

    @cached_property
    def judged(self) -> dict[int, StreamName]:
        streams = distinct(stream_of(only_judged(self.runs)["first"]))
        return {stream: self.names[stream] for stream in streams.tolist()}

    def advice(self) -> list[str]:
        """A line for each stream to which no condition applies."""
        return [
            why_unjudged(name, self.fields[stream], self.schedule.rules_at(stream, END_OF_TIME))
            for stream, name in sorted(self.names.items(), key=lambda item: item[1])
            if stream not in self.judged
            and stream in self.fields
            and not self.watch.is_retired(stream)
        ]
