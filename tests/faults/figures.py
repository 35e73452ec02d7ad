"""What it means that figures are exact, or that their loss is named to the second."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Steps, key
from monitor.accounting.timeline.coverage import cover
from monitor.report.scope import Scope
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from tests.support.reports import differences
from tests.support.samples import at

NO_DATA, GOOD, BAD = 0, 1, 2
# A second's verdict may rest on the sample before it: one that holds, or a counter's last reading.
_REACH_S = 2


@dataclass
class Figures:
    streams: dict  # the report's, by name
    trail: list
    verdicts: dict  # of each second, by name

    @staticmethod
    def of(config, now):
        with Store(config.store_path) as store, snapshot(store, now) as stored:
            streams = stored.report(config, Scope())["streams"]
            history = stored.history(stored.streams_of(()))
            codes = cover(history.watch.reached(history.runs), history.schedule, history.watch)
            judged = codes.values & Mark.JUDGED != 0
            verdicts = codes.recoded(judged * np.where(codes.values & SEVERE, BAD, GOOD))
            return Figures(
                {(each["link"], each["direction"]): each for each in streams},
                [item.as_json() for item in store.trail.items()],
                {
                    name: Steps.of(own.edges[1:] - key(n), own.values[1:])
                    for n, name in history.names.items()
                    for own in [verdicts.of_streams(n, n)]
                },
            )

    def is_exactly(self, truth):
        return (self.streams, self.trail) == (truth.streams, truth.trail)

    def assert_exactly(self, truth):
        assert self.is_exactly(truth), differences(
            [self.streams, self.trail], [truth.streams, truth.trail]
        )

    def damage_doubts(self, name):
        doubts = self.streams[name]["doubts"] if name in self.streams else ()
        return [each for each in doubts if each["kind"] == "store_damage"]

    def assert_exact_or_named(self, truth, account=""):
        """Gives whether anything was named. `account` is what a repair printed."""
        if self.is_exactly(truth):
            return False
        doubts = [each for name in self.streams for each in self.damage_doubts(name)]
        lost_records = any("could not be confirmed" in each["detail"] for each in doubts)
        assert self.trail == truth.trail or lost_records or "operators' entries" in account
        for name, right in truth.streams.items():
            if name not in self.streams:
                assert name[0] in account or lost_records or "Lost:\n" in account, name
            elif not (own := self.damage_doubts(name)):
                assert self.streams[name] == right, (name, differences(self.streams[name], right))
            elif name in truth.verdicts:
                self._assert_named(name, own, truth.verdicts[name])
        return True

    def _assert_named(self, name, doubts, right):
        if any("could not be confirmed" in each["detail"] for each in doubts):
            return  # the doubt spans the stream, and its settings or its discards may be gone
        start, end = np.array([(at(each["start"]), at(each["end"])) for each in doubts]).T
        changed = self.verdicts[name].combine(right, np.not_equal)
        unnamed = changed.outside(Steps.union(start, end + _REACH_S))
        assert not unnamed.values.any(), (name, unnamed.where(), doubts)
        if not any("not judged" in each["detail"] for each in doubts):
            bettered = self.verdicts[name].combine(
                right, lambda now, was: (now == GOOD) & (was != GOOD)
            )
            low, high = bettered.where()
            assert (high - low <= _REACH_S).all(), (name, low, high, doubts)
