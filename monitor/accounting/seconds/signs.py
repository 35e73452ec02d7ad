"""Signs that a second was observed badly. They change no verdict, and become doubts."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from monitor.accounting.fields import FIELDS
from monitor.accounting.rules import JUDGING_FIELDS
from monitor.accounting.seconds.counters import PAIRS
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.verdicts import SEVERE, Codes, Mark
from monitor.accounting.steps import (
    END_OF_TIME,
    Bools,
    Floats,
    Ints,
    ints,
    places_in,
    second_of,
    stream_of,
    stretches,
)


class Sign(IntEnum):
    """The ledger stores these, so none may change its value."""

    # Bits 0 to 9 say which of JUDGING_FIELDS have stopped coming.
    STALLED = 1 << 10
    NO_SIGNAL = 1 << 11
    SLOW = 1 << 12
    IRREGULAR = 1 << 13
    FREEZES = 1 << 14  # the first of many seconds with the same readings, after lively ones
    ATTENUATION_ALONE = 1 << 15
    UNPROVEN_BER = 1 << 16  # unjudged, as all it had was a BER of 0 after lock had stopped


STOPPED = (1 << len(JUDGING_FIELDS)) - 1
TRIED_SHIFT = 20
"""From this bit on, an on-change stream has the conditions that its sample spoke of."""

# A stream's firsts are seconds: from when it gave each of JUDGING_FIELDS steadily, and these.
FIRST_SAMPLE, FIRST_LOCK, FIRST_VERDICT = range(len(JUDGING_FIELDS), len(JUDGING_FIELDS) + 3)
FIRSTS = FIRST_VERDICT + 1
NEVER = END_OF_TIME

_STEADY_SAMPLES = 10
_VERDICT_FIELDS = ("lock", "ber", "errored_bits", "ses", "defect", "errored_blocks", "noise_pw0")
_NO_SIGNAL = {"esn0_db": 0, "level_dbm": -90}  # at or below these
_READINGS = tuple(name for name, field in FIELDS.items() if field.kind == "reading")
_LIVELY_SAMPLES, _LIVELY_MOVES, _LIVELY_TURNS = 12, 8, 3


class Presence:
    """Which fields each second has, and since when its stream has given them."""

    def __init__(self, seconds: SampledSeconds, earlier_firsts: Ints) -> None:
        """`earlier_firsts` has a row for each stream among the seconds."""
        self._seconds, fields = seconds, seconds.fields
        self._starts = np.flatnonzero(seconds.begins)
        self._has = {name: ~np.isnan(fields[name]) for name in JUDGING_FIELDS if name in fields}
        for errored, whole in PAIRS:
            if errored in fields:
                self._has[errored] &= ~np.isnan(fields.get(whole, np.nan))
        self.firsts = earlier_firsts.copy()
        self._note(FIRST_SAMPLE, self._starts)
        for name, has in self._has.items():
            start, stop = stretches(has, seconds.begins)
            steady = start[stop - start >= _STEADY_SAMPLES]
            self._note(JUDGING_FIELDS.index(name), steady + _STEADY_SAMPLES - 1)
            if name in _VERDICT_FIELDS:
                self._note(FIRST_VERDICT, start)
            if name == "lock":
                self._note(FIRST_LOCK, start)

    def _rows(self, places: Ints) -> Ints:
        return ints(np.searchsorted(self._starts, places, side="right") - 1)

    def _note(self, column: int, places: Ints) -> None:
        np.minimum.at(
            self.firsts[:, column], self._rows(places), second_of(self._seconds.keys[places])
        )

    def after(self, column: int, places: Ints) -> Bools:
        return np.asarray(
            second_of(self._seconds.keys[places]) > self.firsts[self._rows(places), column]
        )

    def lacking(self, name: str, column: int, at_least: int = 1) -> Ints:
        """The places without a field, after one of their stream's firsts."""
        has = self._has.get(name)
        if (self.firsts[:, column] == NEVER).all() or (has is not None and has.all()):
            return ints([])
        lacks = np.ones(len(self._seconds.keys), dtype=bool) if has is None else ~has
        start, stop = stretches(lacks, self._seconds.begins, at_least)
        later = self.after(column, start)
        return places_in(start[later], stop[later])

    def stopped(self, name: str) -> Ints:
        return self.lacking(name, JUDGING_FIELDS.index(name), _STEADY_SAMPLES)


def unproven_ber(seconds: SampledSeconds, ber: Floats | None, presence: Presence) -> Ints:
    """An unlocked modem often reports BER 0. So once lock has stopped coming, that is no evidence."""
    if ber is None or not len(places := presence.lacking("lock", FIRST_LOCK)):
        return ints([])
    expects_lock = np.broadcast_to(ints(seconds.rules["watched_fields"]) & 1, len(ber))
    return ints(places[(ber[places] == 0) & (expects_lock[places] == 1)])


def signs_of(
    seconds: SampledSeconds, codes: Codes, ber: Floats | None, presence: Presence, moved: Bools
) -> Codes:
    """Severe seconds get none: nobody is misled by them."""
    signs = np.zeros(len(codes), dtype=np.uint32)
    for sign, places in _signs(seconds, codes, ber, presence, moved):
        signs[places[codes[places] & np.uint32(SEVERE) == 0]] |= np.uint32(sign)
    return signs


def _signs(
    seconds: SampledSeconds, codes: Codes, ber: Floats | None, presence: Presence, moved: Bools
) -> Iterator[tuple[int, Ints]]:
    watched = np.broadcast_to(ints(seconds.rules["watched_fields"]), len(codes))
    for bit, name in enumerate(JUDGING_FIELDS):
        places = presence.stopped(name)
        yield 1 << bit, places[watched[places] >> bit & 1 == 1]
        if name in _NO_SIGNAL and ber is not None:
            if name in seconds.fields:
                places = np.append(places, np.flatnonzero(seconds.fields[name] <= _NO_SIGNAL[name]))
            unvouched = (
                np.isnan(seconds.fields["lock"][places]) if "lock" in seconds.fields else True
            )
            # Where a setting judges the reading, the user has said what it means.
            yield (
                Sign.NO_SIGNAL,
                places[(ber[places] == 0) & unvouched & (watched[places] >> bit & 1 == 0)],
            )
    yield Sign.STALLED, seconds.stalled
    yield Sign.FREEZES, _freezes(seconds, moved)
    if (presence.firsts[:, FIRST_VERDICT] != NEVER).any():
        alone = np.flatnonzero(codes & np.uint32(Mark.MARGIN_ONLY))
        yield (
            Sign.ATTENUATION_ALONE,
            alone[presence.after(FIRST_VERDICT, alone) & (watched[alone] != 0)],
        )


def moved_readings(seconds: SampledSeconds) -> Bools:
    """Marks the seconds in which some reading differs from the one before."""
    moved = seconds.begins.copy()
    for name in _READINGS:
        if (values := seconds.fields.get(name)) is not None:
            moved[1:] |= (values[1:] > values[:-1]) | (values[1:] < values[:-1])
    return moved


def _freezes(seconds: SampledSeconds, moved: Bools) -> Ints:
    """A calm or made-up signal may stand still for days. One that was lively does not."""
    start, _ = stretches(~moved, seconds.begins, _LIVELY_SAMPLES)
    start = start[start > _LIVELY_SAMPLES]
    before = start[:, None] - np.arange(_LIVELY_SAMPLES, 0, -1)
    lively = moved[before].sum(axis=1) >= _LIVELY_MOVES
    lively &= stream_of(seconds.keys[before[:, 0]]) == stream_of(seconds.keys[start])
    start, before = start[lively], before[lively]
    evidence = np.zeros(len(start), dtype=np.int64)
    for name in _READINGS:
        if name in seconds.fields and len(start):
            values = seconds.fields[name][before] * (1 if FIELDS[name].higher_is_worse else -1)
            slopes = np.sign(np.diff(values, axis=1))
            wavers = np.minimum((slopes > 0).sum(axis=1), (slopes < 0).sum(axis=1)) >= _LIVELY_TURNS
            # A reading that stops at its best may only have reached the end of its scale.
            at_its_best = values[:, -1] == values.min(axis=1)
            evidence += wavers * np.where(at_its_best, name != "ber", 2)
    return ints(start[evidence >= 2])
