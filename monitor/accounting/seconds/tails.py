"""Tails: each stream's newest samples, which later ones can still change the meaning of.

What a second comes to depends on a few samples either side of it, and on its stream's firsts. So a
stream is summed up for good only to some way before its newest sample, and its tail holds the
samples from some way before that.
"""

from bisect import bisect_left
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from monitor.accounting.samples import Samples
from monitor.accounting.seconds.intervals import STEPS_AROUND
from monitor.accounting.seconds.judging import LONGEST_STEP_S, MOST_UNJUDGED, Judgement
from monitor.accounting.seconds.rhythm import RHYTHM_CONTEXT_S
from monitor.accounting.seconds.runs import in_order
from monitor.accounting.seconds.signs import FIRSTS, NEVER
from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import END_OF_TIME, Bools, Ints, Table, ints, key, stream_of

TAIL = np.dtype([("stream", "<i8"), ("settled", "<i8"), ("firsts", "<i8", (FIRSTS,))])
"""`settled` is the second before which the stream has been summed up."""
NO_TAILS: Table = np.zeros(0, dtype=TAIL)

# A second's statistics depend on the holds ten seconds away, and those on the steps around them.
_CONTEXT = DECIDING_S + STEPS_AROUND + 4
_DENSE_CONTEXT = 14  # is enough where each second has its own sample


@dataclass(frozen=True)
class Tails:
    rows: Table = field(default_factory=lambda: NO_TAILS)
    samples: Samples = field(default_factory=Samples)

    @staticmethod
    def join(parts: Iterable["Tails"]) -> "Tails":
        """Of different streams."""
        listed = list(parts)
        samples = Samples.join(part.samples for part in listed).in_order()
        return Tails(in_order((part.rows for part in listed), NO_TAILS), samples)

    def rows_for(self, streams: Ints) -> Table:
        """A copy, with a blank row for each stream that has none."""
        rows = np.zeros(len(streams), dtype=TAIL)
        rows["stream"], rows["firsts"] = streams, NEVER
        places = np.searchsorted(self.rows["stream"], streams)
        known = np.append(self.rows["stream"], -1)[places] == streams
        rows[known] = self.rows.take(places[known])
        return rows

    def only(self, streams: Ints, invert: bool = False) -> "Tails":
        return Tails(
            self.rows.compress(np.isin(self.rows["stream"], streams, invert=invert)),
            self.samples[np.isin(self.samples.stream, streams, invert=invert)],
        )

    def between(self, low: int, high: int) -> "Tails":
        """Of the streams from one number to before another."""
        rows = slice(*(bisect_left(self.rows["stream"], at) for at in (low, high)))
        return Tails(
            self.rows[rows], self.samples[slice(*np.searchsorted(self.samples.stream, [low, high]))]
        )

    def then(self, newer: "Tails") -> "Tails":
        if not len(newer.rows) or np.isin(self.rows["stream"], newer.rows["stream"]).all():
            return newer if len(newer.rows) else self
        return Tails.join([self.only(newer.rows["stream"], invert=True), newer])


def context_before(judgement: Judgement, keys: Ints) -> tuple[Ints, Bools]:
    """From where samples have a say in the seconds from each key on, and whether they ran out."""
    seconds = judgement.seconds
    return _context(seconds.keys, judgement.places, seconds.odd_counts, keys, key(stream_of(keys)))


def context_after(judgement: Judgement, keys: Ints) -> tuple[Ints, Bools]:
    """Until where samples have a say in the seconds before each key, and whether they ran out."""
    seconds, last = judgement.seconds, len(judgement.seconds.keys) - 1
    places, odd = (last - each[::-1] for each in (judgement.places, seconds.odd_counts))
    limit = key(stream_of(keys), END_OF_TIME)
    found, ran_out = _context(-seconds.keys[::-1], places, odd, 1 - keys, 1 - limit)
    return 1 - found, ran_out


def _context(sampled: Ints, judged: Ints, odd: Ints, keys: Ints, limit: Ints) -> tuple[Ints, Bools]:
    if not len(sampled):
        return keys, np.ones(len(keys), dtype=bool)
    odd_keys = sampled[odd]

    def beyond_odd_counts(at: Ints) -> Ints:
        earlier = np.maximum(at - RHYTHM_CONTEXT_S, limit)
        return np.where(
            np.searchsorted(odd_keys, earlier) < np.searchsorted(odd_keys, at), earlier, at
        )

    keys = beyond_odd_counts(keys)
    earliest, place = np.searchsorted(sampled, limit), np.searchsorted(sampled, keys)
    if sampled[-1] - sampled[0] - len(sampled) >= LONGEST_STEP_S - 1:
        pauses = np.append(0, np.flatnonzero(np.diff(sampled) > LONGEST_STEP_S) + 1)
        earliest = np.maximum(earliest, pauses[np.searchsorted(pauses, np.maximum(place, 1)) - 1])
    earliest = np.where(keys - sampled[place - 1] > LONGEST_STEP_S, place, earliest)
    own_first, before = np.searchsorted(judged, earliest), np.searchsorted(judged, place)

    def nth_judged(n: Ints) -> Ints:
        return np.where(
            n < len(judged),
            judged[np.minimum(n, len(judged) - 1)] if len(judged) else 0,
            len(sampled),
        )

    cut_off = place - np.where(before > own_first, nth_judged(before - 1), earliest) > MOST_UNJUDGED
    dense_from = nth_judged(np.maximum(before - _DENSE_CONTEXT, own_first))
    dense = before - own_first >= _DENSE_CONTEXT
    dense &= sampled[np.minimum(dense_from, len(sampled) - 1)] == keys - _DENSE_CONTEXT
    wanted = np.minimum(
        place - _CONTEXT,
        np.where(cut_off, place, nth_judged(np.maximum(before - _CONTEXT, own_first))),
    )
    wanted = np.where(dense, dense_from, wanted)
    ran_out = (wanted < earliest) | (~dense & ~cut_off & (before - own_first < _CONTEXT))
    found = sampled[np.clip(wanted, earliest, None).clip(max=len(sampled) - 1)]
    return ints(beyond_odd_counts(np.where(earliest < place, found, keys))), ran_out
