"""Takes recorded logs into the store."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import only_judged, runs_of
from monitor.accounting.steps import END_OF_TIME, Ints, Meter, Steps, Table, ints, key, second_of
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.timeline.link_doubts import streams_concerned
from monitor.store.epochs import Epochs, with_rules
from monitor.store.notices import write_notices
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import seal
from monitor.store.snapshot import snapshot
from monitor.store.store import Store

_LONG_GAP_S = 60


@dataclass
class Imported:
    new_samples: int = 0
    set_aside: int = 0
    judged_otherwise: list[str] = field(default_factory=list)


def import_samples(
    store: Store,
    history: History,
    batches: Iterable[Samples],
    live_rules_for: Callable[[StreamName], Rules],
    now: int,
    cuts: Cuts = no_cuts,
) -> Imported:
    """`history` is the replay of the same samples, which says what rules they call for."""
    result = Imported()
    with store.ledger.writing():
        numbers = store.catalog.register(
            {name: live_rules_for(name) for name in history.names.values()}
        )
    _judge_as_replayed(store, history, numbers, now)
    schedule = store.catalog.schedule()
    for n, name in history.names.items():
        used = schedule.steps.at(key(numbers[name], second_of(runs_of(history.runs, n)["first"])))
        if any(
            schedule.rules[each] != history.schedule.rules_at(n, 0) for each in set(used.tolist())
        ):
            result.judged_otherwise.append(str(name))
    renumbering = ints([numbers[name] for name in history.names.values()])
    for batch in batches:
        plan = seal(store, batch.renumbered(renumbering), now, imported=True, cuts=cuts)
        result.new_samples += len(plan.fresh)
        result.set_aside += len(plan.set_aside)
    notices = (
        notice._replace(stream=int(renumbering[n]))
        for notice in history.watch.notices
        for n in streams_concerned(notice, only_judged(history.runs), history.watch)
    )
    with store.ledger.writing():
        write_notices(store.ledger, notices)
    return result


def stored_samples(store: Store, now: int, name: StreamName, start: Ints, end: Ints) -> Samples:
    """Of some ranges of seconds. The name may be a former one."""
    name = store.trail.renames().present(name)
    with snapshot(store, now, [name.link]) as stored:
        streams = ints([n for n, each in stored.names.items() if each == name])[:, None]
        return stored.samples(Steps.union(key(streams, start).ravel(), key(streams, end).ravel()))


def _judge_as_replayed(
    store: Store, history: History, numbers: dict[StreamName, int], now: int
) -> None:
    """The replay's rules judge time that the store has no figures for. Elsewhere its own stand."""
    with snapshot(store, now, {name.link for name in numbers}) as stored:
        unknown = [
            (numbers[name], rules, bounds)
            for n, name in history.judged.items()
            if _differ(
                rules := history.schedule.rules_at(n, 0),
                store.catalog.epochs(ints([numbers[name]])),
            )
            for own in [only_judged(stored.history([numbers[name]]).runs)]
            for bounds in _unknown_time(only_judged(runs_of(history.runs, n)), own, stored.schedule)
        ]
    with store.ledger.writing():
        samples = store.catalog.sealed().samples
        for stream, rules, bounds in unknown:
            if not samples[stream]:
                epochs = store.catalog.epochs(ints([stream]))[stream]
                store.catalog.write_epochs(stream, with_rules(epochs, *bounds, rules))
    for stream, rules, bounds in unknown:
        if samples[stream]:  # some may lie there, which the old rules could not judge
            Recomputation(store, {stream: rules}, *bounds).apply([stream])


def _differ(rules: Rules, epochs: Mapping[int, Epochs]) -> bool:
    return any(other != rules for own in epochs.values() for _, other in own)


def _unknown_time(logged: Table, stored: Table, schedule: RuleSchedule) -> list[tuple[int, int]]:
    """The parts of a log's time that lie before or after the stored runs, or in their long gaps."""
    if not len(logged):
        return []
    first, last = second_of(logged["first"]), second_of(logged["last"])
    whole = Steps.ranges(first[:1], last[-1:] + logged["interval_s"][-1])
    starts, ends = second_of(stored["first"]), second_of(stored["last"]) + 1
    gaps = np.append(starts[1:], END_OF_TIME)[: len(stored)] - ends
    short = gaps < np.maximum(
        _LONG_GAP_S, schedule.at(stored["last"]).reach_s(ints(stored["interval_s"]))
    )
    low, high = whole.outside(Steps.ranges(starts, ends + gaps * short)).where()
    sampled = Meter(first, last + 1).between(low, high) > 0
    return list(zip(low[sampled].tolist(), high[sampled].tolist(), strict=True))
