"""Sums recorded samples up batch by batch, for replay."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.clear_sky import daily_levels, references
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.steps import Ints, ints
from monitor.accounting.summarising import Cuts, advances, no_cuts
from monitor.times import NS


class OutOfOrderError(Exception):
    """A sample fell in a second that has already been judged."""


@dataclass(frozen=True)
class Carried:
    """What a store knew of its streams before the first of some batches."""

    later_rules: Mapping[int, Sequence[tuple[int, Rules]]] = field(default_factory=dict)
    """By stream, those that take over from its first, each from a second."""
    tails: Tails = field(default_factory=Tails)
    daily_levels: Mapping[int, float] = field(default_factory=dict)


_NOTHING = Carried()


class _Pass:
    """One reading of batches in roughly rising time, holding only their summary and the tails."""

    def __init__(
        self,
        names: list[StreamName],
        rules_for: Callable[[StreamName], Rules],
        cuts: Cuts,
        slack_s: int,
        clear_sky: Mapping[int, float] | None,
        carried: Carried,
    ) -> None:
        """Without `clear_sky`, streams with an automatic reference are judged only provisionally."""
        self._names = names  # grows while batches are read
        self._rules_for, self._cuts, self._slack_s, self._clear_sky = (
            rules_for,
            cuts,
            slack_s,
            clear_sky,
        )
        self._rules: list[Rules] = []
        self._schedule = RuleSchedule([])
        self._fields: dict[int, frozenset[str]] = {}
        self._judged_until: Ints = ints([])
        self._tails, self._later_rules = carried.tails, carried.later_rules
        self._parts: list[Summary] = []

    def add(self, batch: Samples) -> None:
        self._welcome_new_streams()
        ordered = batch.in_order()
        if not len(ordered):
            return
        bounds = np.searchsorted(ordered.stream, np.arange(len(self._names) + 1))
        present = np.flatnonzero(np.diff(bounds))
        oldest, newest = (
            ordered.time_ns[at] // NS for at in (bounds[present], bounds[present + 1] - 1)
        )
        if (oldest < self._judged_until[present]).any():
            raise OutOfOrderError
        self._judged_until[present] = np.maximum(
            self._judged_until[present], newest - self._slack_s
        )
        for stream, fields in ordered.fields_by_stream().items():
            self._fields[stream] = self._fields.get(stream, fields) | fields
        tails = []
        for advance in advances(self._tails.only(present), ordered, self._schedule):
            summary, tail = advance.settled(self._cuts, self._slack_s + 1, with_worst=False)
            self._parts.append(self._compact(summary))
            tails.append(tail)
        self._tails = self._tails.then(Tails.join(tails))

    def finish(self) -> History:
        self._welcome_new_streams()
        rest = (
            each.to_the_end(self._cuts, with_worst=False)
            for each in advances(self._tails, Samples(), self._schedule)
        )
        summary = self._compact(Summary.join([*self._parts, *rest]))
        return History(dict(enumerate(self._names)), self._fields, summary, self._schedule)

    def _compact(self, summary: Summary) -> Summary:
        """Only mean readings are wanted by the quarter hour."""
        rules = self._schedule.at(summary.bins["start"])
        averaged = (rules["finds_clear_sky"] == 1) | (rules["averages_esn0"] == 1)
        return summary.merged(None, kept=averaged).thinned()

    def _welcome_new_streams(self) -> None:
        if new := self._names[len(self._rules) :]:
            self._rules += map(self._rules_for, new)
            self._judged_until = np.append(self._judged_until, ints([0] * len(new)))
            schedule = RuleSchedule(
                (stream, *epoch)
                for stream, rules in enumerate(self._rules)
                for epoch in [(0, rules), *self._later_rules.get(stream, ())]
            )
            self._schedule = schedule.with_clear_sky(
                self._clear_sky or {}, provisional=self._clear_sky is None
            )


def history_of(
    batches: Callable[[], Iterable[Samples]],
    names: list[StreamName],
    rules_for: Callable[[StreamName], Rules],
    cuts: Cuts = no_cuts,
    slack_s: int = 60,
    carried: Carried = _NOTHING,
) -> History:
    """Reads the batches again to use a clear-sky reference, or for a cut that was not foreseen."""

    def one_pass(cuts: Cuts, clear_sky: Mapping[int, float] | None) -> History:
        reading = _Pass(names, rules_for, cuts, slack_s, clear_sky, carried)
        for batch in batches():
            reading.add(batch)
        return reading.finish()

    history, clear_sky = one_pass(cuts, None), {}
    if history.schedule.finds_clear_sky:
        levels = daily_levels(history.summary.bins, history.schedule)
        clear_sky = references({**carried.daily_levels, **levels})
        history = one_pass(cuts, clear_sky)

    def refined(summary: Summary, needed: Ints, _readings: bool) -> Summary:
        if not len(summary.uneven_at(needed)):
            return summary
        return one_pass(lambda _: needed, clear_sky).summary

    return replace(history, refined=refined, errored=lambda _: history.summary.errored)
