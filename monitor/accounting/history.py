"""A record: everything that has been judged of some streams."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.advice import why_unjudged
from monitor.accounting.seconds.runs import runs_of
from monitor.accounting.steps import END_OF_TIME, Table
from monitor.accounting.timeline.coverage import Watch


@dataclass(frozen=True)
class History:
    names: Mapping[int, StreamName]
    fields: Mapping[int, frozenset[str]]
    runs: Table
    schedule: RuleSchedule
    watch: Watch | None = None

    def runs_of(self, stream: int) -> Table:
        return runs_of(self.runs, stream)

    def by_link(self) -> Iterator["History"]:
        in_order = sorted(self.names, key=self.names.__getitem__)
        for _, group in groupby(in_order, key=lambda stream: self.names[stream].link):
            streams = sorted(group)
            runs = [self.runs_of(stream) for stream in streams]
            yield replace(
                self,
                names={stream: self.names[stream] for stream in streams},
                runs=runs[0] if len(runs) == 1 else np.concatenate(runs),
            )

    def judged(self) -> dict[int, StreamName]:
        return {stream: name for stream, name in self.names.items() if len(self.runs_of(stream))}

    def advice(self) -> list[str]:
        """A line for each stream to which no condition applies."""
        judged = self.judged()
        return [
            why_unjudged(name, self.fields[stream], self.schedule.rules_at(stream, END_OF_TIME))
            for stream, name in self.names.items()
            if stream not in judged and stream in self.fields
        ]
