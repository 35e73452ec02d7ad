"""Samples folded into one row for each second."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.rules import RulesAt, RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.counters import PAIRS, differenced
from monitor.accounting.seconds.rhythm import in_rhythm
from monitor.accounting.steps import Bools, Floats, Ints, distinct, firsts, ints, stream_of


@dataclass(frozen=True)
class SampledSeconds:
    keys: Ints
    fields: dict[str, Floats]
    rules: RulesAt
    begins: Bools  # the first second of each stream
    counts: dict[str, Floats]  # as they were read; in `fields` a slow counter's step is spread
    stalled: Ints  # the places at which a frame counter stands still
    odd_counts: Ints  # those whose counts mean nothing without their neighbours

    @cached_property
    def starts(self) -> Ints:
        return np.flatnonzero(self.begins)

    @property
    def streams(self) -> Ints:
        return stream_of(self.keys[self.starts])

    def below(self, reference: str, name: str) -> Floats | None:
        """How far a field lies below its clear-sky setting."""
        if name not in self.fields or np.isnan(clear := self.rules[reference]).all():
            return None
        return exact_db(clear - self.fields[name])

    def attenuation_db(self) -> Floats | None:
        attenuation = self.fields.get("attenuation_db")
        if attenuation is not None:
            attenuation = exact_db(attenuation)
        for reference, name in (
            ("clear_sky_level_dbm", "level_dbm"),
            ("clear_sky_esn0_db", "esn0_db"),
        ):
            attenuation = first_known(attenuation, self.below(reference, name))
        return attenuation


def exact_db(values: Floats) -> Floats:
    """Without binary rounding error, so that -45.3 less -55.3 does reach a 10 dB limit."""
    return np.round(values, 9)


def first_known(preferred: Floats | None, other: Floats | None) -> Floats | None:
    if preferred is None or other is None:
        return other if preferred is None else preferred
    return np.where(np.isnan(preferred), other, preferred)


def fold(ordered: Samples, schedule: RuleSchedule) -> SampledSeconds:
    samples = differenced(ordered, schedule)
    keys, fields = samples.keys, samples.fields
    new_second = firsts(keys)
    if not new_second.all():
        starts = np.flatnonzero(new_second)
        keys = keys[starts]
        fields = {name: _folded(name, values, starts) for name, values in fields.items()}
    counts = {name: fields[name] for pair in PAIRS for name in pair if name in fields}
    stalled, odd = ints([]), ints([])
    for errored, whole in PAIRS:
        if errored in fields and whole in fields:
            spread = in_rhythm(keys, fields[errored], fields[whole])
            fields = fields | {errored: spread.errored, whole: spread.whole}
            stalled, odd = distinct(stalled, spread.stalled), distinct(odd, spread.odd)
    begins = firsts(samples.stream if len(keys) == len(samples) else stream_of(keys))
    return SampledSeconds(keys, fields, schedule.at(keys), begins, counts, stalled, odd)


def _folded(name: str, values: Floats, starts: Ints) -> Floats:
    field = FIELDS[name]
    if field.kind == "flag":
        return (np.fmax if field.higher_is_worse else np.fmin).reduceat(values, starts)
    known = ~np.isnan(values)
    count = np.add.reduceat(known, starts, dtype=np.int64)
    total = np.add.reduceat(np.where(known, values, 0), starts)
    folded = total if field.kind == "count" else total / np.maximum(count, 1)
    return np.where(count > 0, folded, np.nan)
