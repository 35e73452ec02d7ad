"""Makes whole samples of rows that each hold some of the fields.

Were a lock of 0 and an Es/N0 a few seconds later two samples, the second would end the outage.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from monitor.accounting.fields import FIELDS, LOG_FIELDS
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Ints, ints
from monitor.logs.cells.fields import blocks_from_good_and_bad
from monitor.logs.reading import Reading
from monitor.times import NS

_LONGEST_CYCLE_NS = 59 * NS  # within the slack that replay allows rows out of order
_LONGEST_HOLD_NS = 900 * NS
_BITS = {name: 1 << n for n, name in enumerate(LOG_FIELDS)}
_COUNTS = ("good_blocks", "errored_blocks", "good_blocks_total", "errored_blocks_total")
_HELD = [name for name, each in FIELDS.items() if each.kind in ("flag", "reading")]


@dataclass
class _Cycle:
    start_ns: int = -_LONGEST_HOLD_NS
    length_ns: int = _LONGEST_CYCLE_NS
    seen: int = 0  # a bit for each field
    counts: Samples = field(default_factory=Samples)  # the newest good and bad ones
    latest: dict[str, tuple[Ints, float]] = field(default_factory=dict)  # a few times, and a value


class Cycles:
    """A cycle lasts until a field comes again. A slower field holds until it is due."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._cycles: dict[int, _Cycle] = {}

    def joined(self, samples: Samples) -> Samples:
        """For batches in the order of time."""
        if not self._reading.scattered or not len(samples):
            return samples
        return Samples.join(map(self._of_a_stream, samples.in_order().by_stream()))

    def _of_a_stream(self, own: Samples) -> Samples:
        stream, reading = int(own.stream[0]), self._reading
        if stream not in reading.scattered:
            return replace(own, fields={n: v for n, v in own.fields.items() if n in FIELDS})
        cycle = self._cycles.setdefault(stream, _Cycle())
        # On change, each row's own time is what matters, and accounting holds its fields.
        if not reading.rules_for(reading.numbering.names[stream]).on_change:
            own = _with_holds(replace(own, time_ns=_cycle_starts(own, cycle)).in_order(), cycle)
        return _with_blocks(own, cycle)


def _with_blocks(own: Samples, cycle: _Cycle) -> Samples:
    """In place of good blocks. A live log may give a cycle's bad ones in another batch."""
    counts = {
        name: own.column(name) for name in _COUNTS if name in own.fields | cycle.counts.fields
    }
    if not counts:
        return own
    known = Samples.join([cycle.counts, replace(own, fields=counts)]).in_order()
    known = known[np.searchsorted(known.time_ns, own.time_ns)]
    fields, cycle.counts = {n: v for n, v in own.fields.items() if n in FIELDS}, known[-1:]
    for name, whole in blocks_from_good_and_bad(known.fields).items():
        fields[name] = np.where(np.isnan(whole), own.column(name), whole)
    return replace(own, fields=fields)


def _cycle_starts(own: Samples, cycle: _Cycle) -> Ints:
    masks = np.zeros(len(own), dtype=np.int64)
    for name, values in own.fields.items():
        masks |= ~np.isnan(values) * _BITS[name]
    starts = own.time_ns.tolist()
    start, length, seen = cycle.start_ns, cycle.length_ns, cycle.seen
    for row, mask in enumerate(masks.tolist()):
        since = starts[row] - start
        if since == 0 or (0 < since < length and not mask & seen):
            starts[row], seen = start, seen | mask
        else:
            start, length, seen = starts[row], min(abs(since), _LONGEST_CYCLE_NS), mask
    cycle.start_ns, cycle.length_ns, cycle.seen = start, length, seen
    return ints(starts)


def _with_holds(own: Samples, cycle: _Cycle) -> Samples:
    fields = dict(own.fields)
    for name in (each for each in _HELD if each in fields or each in cycle.latest):
        values = own.column(name)
        read = ~np.isnan(values)
        earlier, last = cycle.latest.get(name, (ints([]), np.nan))
        earlier = earlier[earlier < own.time_ns[0] + (not read[0])]
        times = np.append(earlier, own.time_ns[read])
        known = np.append(np.full(len(earlier), last), values[read])
        if not len(times):
            continue
        cycle.latest[name] = times[-3:], float(known[-1])
        if not read.all():
            steps = np.diff(times, prepend=times[0] - _LONGEST_CYCLE_NS)
            due = np.minimum(np.minimum(steps, np.append(steps[:1], steps[:-1])), _LONGEST_HOLD_NS)
            due[1:2] = np.minimum(steps[1:2], _LONGEST_HOLD_NS)
            place = np.searchsorted(times, own.time_ns, side="right") - 1
            holds = (place >= 0) & (own.time_ns - times[place] < due[place] - NS // 2)
            fields[name] = np.where(holds & ~read, known[place], values)
    return replace(own, fields=fields)
