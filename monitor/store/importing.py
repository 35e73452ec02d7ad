"""Takes recorded logs into the store."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from monitor.accounting.record import Record
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Steps, Table, ints, key, second_of
from monitor.store.sealing import seal
from monitor.store.snapshot import snapshot
from monitor.store.store import Store
from monitor.store.streams import revised


@dataclass
class Imported:
    new_samples: int = 0
    set_aside: int = 0
    judged_otherwise: list[str] = field(default_factory=list)


def import_samples(store: Store, record: Record, batches: Iterable[Samples], now: int) -> Imported:
    """`record` is the replay of the same samples, which says what rules they call for."""
    result = Imported()
    numbers = ints(_admit_streams(store, record, now, result))
    for batch in batches:
        patch = seal(store, batch.renumbered(numbers), now)
        result.new_samples += len(patch.fresh)
        result.set_aside += len(patch.set_aside)
    return result


def _admit_streams(store: Store, record: Record, now: int, result: Imported) -> list[int]:
    """The replay's rules judge time that the store knows nothing of. Elsewhere its own stand."""
    wanted = {name: record.rulebook.rules_at(n, 0) for n, name in record.names.items()}
    with store.ledger.writing():
        numbers = store.streams.register(wanted)
    with snapshot(store, now) as stored:
        unknown = {
            name: _unknown_time(record.runs_of(n), stored.runs(numbers[name]))
            for n, name in record.names.items()
        }
    with store.ledger.writing():
        histories = store.streams.histories()
        for name, stream in numbers.items():
            history = histories[stream]
            for start, end in unknown[name]:
                history = revised(history, start, end, wanted[name])
            if history != histories[stream]:
                store.streams.write_history(stream, history)
                store.streams.begin_generation()
        rulebook = store.streams.rulebook()
    for n, name in record.names.items():
        used = rulebook.steps.at(key(numbers[name], second_of(record.runs_of(n)["first"])))
        if any(rulebook.rules[number] != wanted[name] for number in set(used.tolist())):
            result.judged_otherwise.append(str(name))
    return [numbers[name] for name in record.names.values()]


def _unknown_time(logged: Table, stored: Table) -> list[tuple[int, int]]:
    """The part of a log's time that lies before, after, or wholly between stored samples."""
    if not len(logged):
        return []
    start, end = int(second_of(logged["first"][0])), int(second_of(logged["last"][-1])) + 1
    first, after = second_of(stored["first"]), second_of(stored["last"]) + 1
    overlapping = (first < end) & (after > start)
    known = Steps.ranges(first[overlapping][:1], after[overlapping][-1:])
    starts, ends = Steps.ranges([start], [end]).outside(known).where()
    return list(zip(starts.tolist(), ends.tolist(), strict=True))
