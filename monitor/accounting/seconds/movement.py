"""How a stream's readings move, which tells a device that has frozen from a signal that is calm."""

from typing import NamedTuple

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.steps import Bools, Ints, ints, stream_of, stretches

_READINGS = tuple(name for name, field in FIELDS.items() if field.kind == "reading")
_LIVELY_SAMPLES, _LIVELY_MOVES, _LIVELY_TURNS = 12, 8, 3


class Movement(NamedTuple):
    """Marks for each second."""

    moved: Bools  # lock or some reading differs from the one before
    turned: Bools  # one went back, which a made-up ramp does not
    glided: Bools  # one went on the same way, which a flicker between two values cannot


def movement(seconds: SampledSeconds) -> Movement:
    moved, turned, glided = np.zeros((3, len(seconds.keys)), dtype=bool)
    goes_on = ~seconds.begins[1:]
    for name in _READINGS:
        if (values := seconds.fields.get(name)) is not None:
            up, down = (values[1:] > values[:-1]) & goes_on, (values[1:] < values[:-1]) & goes_on
            moved[1:] |= up | down
            if name != "ber":  # it stays at 0 as soon as the link is good enough
                glided[2:] |= (up[1:] & up[:-1]) | (down[1:] & down[:-1])
                turned[2:] |= (up[1:] & down[:-1]) | (down[1:] & up[:-1])
                turned[3:] |= ((up[2:] & down[:-2]) | (down[2:] & up[:-2])) & goes_on[1:-1]
    if (lock := seconds.fields.get("lock")) is not None:
        moved[1:] |= np.abs(np.diff(lock)) > 0
    return Movement(moved | seconds.begins, turned, glided)


def stillnesses(seconds: SampledSeconds, moved: Bools) -> Ints:
    """The places from which readings stand still for some time, with as many samples before."""
    start, _ = stretches(~moved, seconds.begins, _LIVELY_SAMPLES)
    start = start[start > _LIVELY_SAMPLES]
    keys = seconds.keys
    return ints(start[stream_of(keys[start - _LIVELY_SAMPLES]) == stream_of(keys[start])])


def _places_before(start: Ints) -> Ints:
    return start[:, None] - np.arange(_LIVELY_SAMPLES, 0, -1)


def saturations(seconds: SampledSeconds, start: Ints) -> Ints:
    """Where every reading leapt to a round best value. A frozen one stays among its last values."""
    before = _places_before(start)
    leapt, has_reading = np.ones(len(start), dtype=bool), np.zeros(len(start), dtype=bool)
    for name in (name for name in _READINGS if name in seconds.fields):
        values = seconds.fields[name][before] * (-1 if FIELDS[name].higher_is_worse else 1)
        previous, last = values[:, -2], values[:, -1]
        has_reading |= ~np.isnan(last)
        leapt &= np.isnan(last) | (
            (last - previous >= 1)
            & (last == values.max(axis=1))
            & (last % 1 == 0)
            & (previous % 1 != 0)
        )
    return ints(start[leapt & has_reading] - 1)


def freezes(seconds: SampledSeconds, start: Ints, moved: Bools, severe: Bools) -> Ints:
    """The stillnesses that came all at once, after the readings had wavered."""
    before = _places_before(start)
    lively = moved[before].sum(axis=1) >= _LIVELY_MOVES
    # A modem that dies falls still too.
    lively &= ~severe[start] | severe[before].all(axis=1)
    if (lock := seconds.fields.get("lock")) is not None:
        lively &= ~(np.abs(np.diff(lock[before], axis=1)) > 0).any(axis=1)
    start, before = start[lively], before[lively]
    evidence = np.zeros(len(start), dtype=np.int64)
    for name in _READINGS:
        if name in seconds.fields and len(start):
            worse_is_higher = FIELDS[name].higher_is_worse != severe[start]
            values = seconds.fields[name][before] * np.where(worse_is_higher, 1, -1)[:, None]
            slopes = np.sign(np.diff(values, axis=1))
            wavers = np.minimum((slopes > 0).sum(axis=1), (slopes < 0).sum(axis=1)) >= _LIVELY_TURNS
            # One that stops at its best, or in an outage at its worst, may be at the end of its scale.
            at_the_end = values[:, -1] == values.min(axis=1)
            evidence += wavers * np.where(at_the_end, name != "ber", 2)
    return ints(start[evidence >= 2])
