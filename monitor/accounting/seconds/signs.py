"""Signs that a second was observed badly. They change no verdict, and become doubts."""

from collections.abc import Iterator
from enum import IntEnum

import numpy as np

from monitor.accounting.rules import JUDGING_FIELDS
from monitor.accounting.seconds.counters import PAIRS
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.movement import freezes, saturations, stillnesses
from monitor.accounting.seconds.verdicts import SEVERE, Codes, Mark
from monitor.accounting.steps import (
    END_OF_TIME,
    Bools,
    Floats,
    Ints,
    ints,
    places_in,
    second_of,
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
    SATURATES = 1 << 17  # its readings leap to the top of their scale, and stay there


TRIED_SHIFT = 20
"""From this bit on, an on-change stream has the conditions that its sample spoke of."""

# A stream's firsts are seconds: from when it gave each of JUDGING_FIELDS steadily, and these.
FIRST_SAMPLE, FIRST_LOCK, FIRST_VERDICT = range(len(JUDGING_FIELDS), len(JUDGING_FIELDS) + 3)
FIRSTS = FIRST_VERDICT + 1
NEVER = END_OF_TIME

_STEADY_SAMPLES = 10
_VERDICT_FIELDS = ("lock", "ber", "errored_bits", "ses", "defect", "errored_blocks", "noise_pw0")
_NO_SIGNAL = {"esn0_db": 0, "level_dbm": -90}  # at or below these


class Presence:
    """Which fields each second has, and since when its stream has given them."""

    def __init__(self, seconds: SampledSeconds, earlier_firsts: Ints) -> None:
        """`earlier_firsts` has a row for each stream among the seconds."""
        self._seconds, fields = seconds, seconds.fields
        self._starts = seconds.starts
        self._has = {name: ~np.isnan(fields[name]) for name in JUDGING_FIELDS if name in fields}
        for errored, whole in PAIRS:
            if errored in fields:
                self._has[errored] &= ~np.isnan(fields.get(whole, np.nan))
        self.firsts = earlier_firsts.copy()
        self._note(FIRST_SAMPLE, self._starts)
        throughout = (
            self._starts,
            np.append(self._starts[1:], len(seconds.keys))[: len(self._starts)],
        )
        for name, has in self._has.items():
            start, stop = throughout if has.all() else stretches(has, seconds.begins)
            steady = start[stop - start >= _STEADY_SAMPLES]
            self._note(JUDGING_FIELDS.index(name), steady + _STEADY_SAMPLES - 1)
            if name in _VERDICT_FIELDS:
                self._note(FIRST_VERDICT, start)
            if name == "lock":
                # A device that writes "No Lock" in place of its readings says nothing of lock otherwise.
                is_field = has & ((fields["lock"] == 1) | self._has.get("ber", False))
                self._note(FIRST_LOCK, stretches(is_field, seconds.begins)[0])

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
        later = self.after(column, stop - 1)  # a tail may begin with a far older counter reading
        return places_in(start[later], stop[later])

    def stopped(self, name: str) -> Ints:
        places = self.lacking(name, JUDGING_FIELDS.index(name), _STEADY_SAMPLES)
        return places[self.after(FIRST_LOCK, places)] if name == "lock" else places


def unproven_ber(seconds: SampledSeconds, ber: Floats | None, presence: Presence) -> Ints:
    """An unlocked modem often reports BER 0. So once lock has stopped coming, that is no evidence."""
    if ber is None or not len(places := presence.lacking("lock", FIRST_LOCK)):
        return ints([])
    expects_lock = np.broadcast_to(ints(seconds.rules["watched_fields"]) & 1, len(ber))
    return ints(places[(ber[places] == 0) & (expects_lock[places] == 1)])


def signs_of(
    seconds: SampledSeconds, codes: Codes, ber: Floats | None, presence: Presence, moved: Bools
) -> Codes:
    signs, severe = np.zeros(len(codes), dtype=np.uint32), codes & np.uint32(SEVERE) != 0
    for sign, places in _signs(seconds, codes, ber, presence):
        signs[places[~severe[places]]] |= np.uint32(sign)  # a severe second is so on evidence
    still = stillnesses(seconds, moved)
    signs[freezes(seconds, still, moved, severe)] |= np.uint32(Sign.FREEZES)
    signs[saturations(seconds, still)] |= np.uint32(Sign.SATURATES)
    return signs


def _signs(
    seconds: SampledSeconds, codes: Codes, ber: Floats | None, presence: Presence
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
    if (presence.firsts[:, FIRST_VERDICT] != NEVER).any():
        alone = np.flatnonzero(codes & np.uint32(Mark.MARGIN_ONLY) != 0)
        yield (
            Sign.ATTENUATION_ALONE,
            alone[presence.after(FIRST_VERDICT, alone) & (watched[alone] != 0)],
        )
