"""Running counters, turned into counts since the previous reading."""

import numpy as np

from monitor.accounting.fields import COUNTERS
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Bools, Floats, lasts
from monitor.times import NS

# After a longer pause the difference would load hours of errors on one second.
COUNTER_MEMORY_S = 7200
# A step back is a wrap only if the counter moved on by less than this share of its range.
_LARGEST_WRAP = 1 / 16
PAIRS = (("errored_blocks", "blocks"), ("errored_bits", "bits"))


def differenced(ordered: Samples, schedule: RuleSchedule) -> Samples:
    if not any(name in ordered.fields for name in COUNTERS):
        return ordered
    modulus = np.broadcast_to(2 ** schedule.at(ordered.keys)["counter_bits"], len(ordered))
    fields = {name: values for name, values in ordered.fields.items() if name not in COUNTERS}
    for pair in PAIRS:
        steps = {
            name: _steps(ordered, ordered.fields[f"{name}_total"], modulus)
            for name in pair
            if f"{name}_total" in ordered.fields
        }
        for name, (counts, _) in steps.items():
            # Half a pair would make a false ratio, so a reset of either voids both.
            for _, reset in steps.values():
                counts[reset] = np.nan
            given = fields.get(name)
            fields[name] = counts if given is None else np.where(np.isnan(given), counts, given)
    return Samples(ordered.stream, ordered.time_ns, fields)


def is_wrap(step: Floats | float, modulus: Floats | float) -> Bools:
    """Whether a counter's step back is a wrap, as opposed to a reset."""
    return np.asarray((step + modulus >= 0) & (step + modulus < modulus * _LARGEST_WRAP))


def _steps(ordered: Samples, totals: Floats, modulus: Floats) -> tuple[Floats, Bools]:
    read = np.flatnonzero(~np.isnan(totals))
    before, now = read[:-1], read[1:]
    step = totals[now] - totals[before]
    step = np.where(is_wrap(step, modulus[now]), step + modulus[now], step)
    follows = (ordered.stream[now] == ordered.stream[before]) & (
        ordered.time_ns[now] - ordered.time_ns[before] <= COUNTER_MEMORY_S * NS
    )
    counts = np.full(len(totals), np.nan)
    counts[now[follows]] = step[follows]
    return counts, counts < 0


def last_readings(ordered: Samples, among: Bools) -> Samples:
    """Each counter's last reading: all that later samples need to know of these."""
    parts = []
    for name in COUNTERS:
        if name in ordered.fields:
            totals = ordered.fields[name]
            read = np.flatnonzero(~np.isnan(totals) & among)
            last = read[lasts(ordered.stream[read])]
            parts.append(Samples(ordered.stream[last], ordered.time_ns[last], {name: totals[last]}))
    return Samples.join(parts)
