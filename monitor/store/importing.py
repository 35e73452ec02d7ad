"""Takes recorded logs into the store."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.record import Record
from monitor.accounting.rules import Rulebook, Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import END_OF_TIME, Meter, Steps, Table, ints, key, second_of
from monitor.store.recomputing import Recomputation
from monitor.store.sealing import seal
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.store.streams import revised

_LONG_GAP_S = 60


@dataclass
class Imported:
    new_samples: int = 0
    set_aside: int = 0
    judged_otherwise: list[str] = field(default_factory=list)


def import_samples(
    store: Store,
    record: Record,
    batches: Iterable[Samples],
    live_rules_for: Callable[[StreamName], Rules],
    now: int,
) -> Imported:
    """`record` is the replay of the same samples, which says what rules they call for."""
    result = Imported()
    with store.ledger.writing():
        numbers = store.streams.register(
            {name: live_rules_for(name) for name in record.names.values()}
        )
    _judge_as_replayed(store, record, numbers, now)
    rulebook = store.streams.rulebook()
    for n, name in record.names.items():
        used = rulebook.steps.at(key(numbers[name], second_of(record.runs_of(n)["first"])))
        if any(
            rulebook.rules[each] != record.rulebook.rules_at(n, 0) for each in set(used.tolist())
        ):
            result.judged_otherwise.append(str(name))
    for batch in batches:
        patch = seal(store, batch.renumbered(ints(list(numbers.values()))), now, imported=True)
        result.new_samples += len(patch.fresh)
        result.set_aside += len(patch.set_aside)
    return result


def _judge_as_replayed(
    store: Store, record: Record, numbers: dict[StreamName, int], now: int
) -> None:
    """The replay's rules judge time that the store has no figures for. Elsewhere its own stand."""
    with snapshot(store, now) as stored:
        unknown = [
            (numbers[name], rules, bounds)
            for n, name in record.names.items()
            for rules in [record.rulebook.rules_at(n, 0)]
            for bounds in _unknown_time(
                record.runs_of(n), stored.runs(numbers[name]), rules, stored.rulebook
            )
        ]
    with store.ledger.writing():
        histories, samples = store.streams.histories(), store.streams.sealed().samples
        for stream, rules, bounds in unknown:
            if not samples[stream]:
                store.streams.write_history(stream, revised(histories[stream], *bounds, rules))
    for stream, rules, bounds in unknown:
        if samples[stream]:  # some may lie there, which the old rules could not judge
            Recomputation(store, {stream: rules}, *bounds).apply([stream])


def _unknown_time(
    logged: Table, stored: Table, rules: Rules, rulebook: Rulebook
) -> list[tuple[int, int]]:
    """The parts of a log's time that lie before or after the stored runs, or in their long gaps."""
    if not len(logged):
        return []
    first, last = second_of(logged["first"]), second_of(logged["last"])
    whole = Steps.ranges(first[:1], last[-1:] + (rules.interval_s or 1))
    starts, ends = second_of(stored["first"]), second_of(stored["last"]) + 1
    gaps = np.append(starts[1:], END_OF_TIME)[: len(stored)] - ends
    short = gaps < np.maximum(_LONG_GAP_S, rulebook.at(stored["last"])["reach_s"])
    low, high = whole.outside(Steps.ranges(starts, ends + gaps * short)).where()
    sampled = Meter(first, last + 1).between(low, high) > 0
    return list(zip(low[sampled].tolist(), high[sampled].tolist(), strict=True))
