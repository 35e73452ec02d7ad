"""From samples to their summary. Replay, sealing and the live status all go this one way."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.binning import bins_from, held_ranges
from monitor.accounting.seconds.counters import last_readings
from monitor.accounting.seconds.errored import errored_from
from monitor.accounting.seconds.folding import fold
from monitor.accounting.seconds.judging import JudgedSeconds, Judgement, judge
from monitor.accounting.seconds.runs import in_order, only_judged, runs_from, unjudged_runs
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails, context_before
from monitor.accounting.seconds.verdicts import DECIDING_S, SEVERE, Mark
from monitor.accounting.seconds.worst import worst_from
from monitor.accounting.steps import (
    DAY_S,
    Ints,
    Steps,
    Table,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.timeline import cause_steps, timeline_of
from monitor.times import NS

Cuts = Callable[[Ints], Ints]
"""For the keys at which some days start: the keys in them at which reports will divide time.

A bin that ends at each of these need not be made anew from its samples later.
"""

_SAMPLES_AT_ONCE = 300_000
_LONG_HOLE_S = 900


def no_cuts(_: Ints) -> Ints:
    return ints([])


def judgement_of(ordered: Samples, schedule: RuleSchedule, tails: Tails) -> Judgement:
    seconds = fold(ordered, schedule)
    return judge(seconds, schedule, tails.rows_for(seconds.streams)["firsts"])


def summarise(
    judgement: Judgement, schedule: RuleSchedule, window: Steps, cuts: Cuts, with_worst: bool = True
) -> Summary:
    """Right for a window if the judgement has the context on both sides of it."""
    summary = summary_of(judgement.judged, schedule, window, cuts, _unjudged(judgement, window))
    if not with_worst:
        return summary
    worst = worst_from(judgement.seconds, window.edges[1:])
    return replace(summary, worst=worst.compress(window.at(worst["start"]) != 0))


def _unjudged(judgement: Judgement, window: Steps) -> Table:
    return unjudged_runs(*judgement.unjudged, judgement.judged.first, window.edges[1:])


def summary_of(
    judged: JudgedSeconds, schedule: RuleSchedule, window: Steps, cuts: Cuts, unjudged: Table
) -> Summary:
    splits = window.edges[1:]
    runs = in_order([runs_from(judged, schedule, splits), unjudged])
    days = floor_to(runs["first"], DAY_S)
    needed = np.append(cuts(days[firsts(days)]), _outage_edges(runs, schedule))
    errored = Steps.of()
    if (marks := judged.codes & np.uint32(Mark.ERRORED) != 0).any():
        errored = Steps.ranges(*held_ranges(judged, marks)).within(window)
    whole = Summary(runs, *bins_from(judged, schedule, needed, splits)).within(window)
    return replace(whole, errored=errored_from(*errored.where()))


def _outage_edges(runs: Table, schedule: RuleSchedule) -> Ints:
    """As far as these runs tell. An outage that began before them ends at their first long good one."""
    judged = only_judged(runs)
    severe = judged["code"] & np.uint32(SEVERE) != 0
    if not severe.any() and not any(rules.silence_is_severe for rules in schedule.rules):
        return ints([])
    long_good = judged["first"][
        ~severe & (judged["last"] - judged["first"] + judged["interval_s"] >= DECIDING_S)
    ]
    timeline, _ = timeline_of(runs, schedule)
    afresh = firsts(stream_of(long_good))
    if any(rules.missing != "unknown" for rules in schedule.rules):
        # A long hole is not filled if nobody was watching, and an outage then outlasts it.
        resumed = judged["first"][judged["first"] - np.roll(judged["last"], 1) > _LONG_HOLE_S]
        afresh |= firsts(np.searchsorted(resumed, long_good, side="right"))
    return np.append(cause_steps(timeline.outages).edges[1:], long_good[afresh])


@dataclass(frozen=True)
class Advance:
    """Some streams' tails, with the samples that followed them."""

    judgement: Judgement
    schedule: RuleSchedule
    ordered: Samples
    rows: Table  # of their tails before

    def to_the_end(self, cuts: Cuts, with_worst: bool = True) -> Summary:
        """All that was not settled before, as if no more samples were to come."""
        return summarise(self.judgement, self.schedule, self._unsettled(), cuts, with_worst)

    def runs_to_the_end(self) -> Summary:
        """The runs of that alone, which are a quarter of the work."""
        window = self._unsettled()
        runs = runs_from(self.judgement.judged, self.schedule, window.edges[1:])
        return Summary(in_order([runs, _unjudged(self.judgement, window)])).within(window)

    def _unsettled(self) -> Steps:
        return Steps.onwards(key(self.rows["stream"], self.rows["settled"]))

    def settled(
        self, cuts: Cuts, slack_s: int = 0, with_worst: bool = True
    ) -> tuple[Summary, Tails]:
        """What no later sample can change, even one `slack_s` behind the newest; and the new tails."""
        rows, keys = self.rows.copy(), self.judgement.seconds.keys
        start = key(rows["stream"], rows["settled"])
        newest = keys[np.roll(self.judgement.seconds.starts, -1) - 1]
        end = np.maximum(
            start, context_before(self.judgement, np.maximum(newest + 1 - slack_s, start))[0]
        )
        rows["settled"], rows["firsts"] = second_of(end), self.judgement.firsts
        summary = summarise(
            self.judgement, self.schedule, Steps.ranges(start, end), cuts, with_worst
        )
        return summary, Tails(
            rows, samples_from(self.ordered, context_before(self.judgement, end)[0])
        )


def samples_from(ordered: Samples, keys: Ints) -> Samples:
    """Each stream's samples from its key on, after the counter readings that they go on from."""
    if len(keys) == 1 and ordered.fields.keys().isdisjoint(COUNTERS):
        return ordered[
            np.arange(int(np.searchsorted(ordered.time_ns, second_of(keys[0]) * NS)), len(ordered))
        ]
    counts = np.diff(np.flatnonzero(firsts(ordered.stream)), append=len(ordered))
    kept = ordered.time_ns >= np.repeat(second_of(keys) * NS, counts)
    return Samples.join(
        [last_readings(ordered, among=~kept), ordered[np.flatnonzero(kept)]]
    ).in_order()


def advances(tails: Tails, ordered: Samples, schedule: RuleSchedule) -> Iterator[Advance]:
    """For every stream that has a tail or a sample, some at a time."""
    bounds = distinct(
        *(each.stream[_SAMPLES_AT_ONCE::_SAMPLES_AT_ONCE] for each in (tails.samples, ordered))
    )
    own, new = (
        np.searchsorted(each.stream, [0, *bounds, 2**62]).tolist()
        for each in (tails.samples, ordered)
    )
    for n in range(len(bounds) + 1):
        samples = Samples.join(
            [tails.samples[own[n] : own[n + 1]], ordered[new[n] : new[n + 1]]]
        ).in_order()
        if len(samples):
            judgement = judgement_of(samples, schedule, tails)
            yield Advance(judgement, schedule, samples, tails.rows_for(judgement.seconds.streams))
