"""Seconds and outages added up over periods, and the percentages made of them."""

from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.steps import Floats, Ints, Meter, Table, ints, key, reduce_slices, stream_of
from monitor.accounting.timeline.causes import CAUSES
from monitor.accounting.timeline.timeline import (
    AVAILABLE,
    UNAVAILABLE,
    Kind,
    Timeline,
    is_unavailable,
)


def ratio(part: Table, whole: Table) -> Floats:
    """NaN where the whole is 0."""
    result = np.full(np.shape(whole), np.nan)
    np.divide(part, whole, out=result, where=whole != 0)
    return result


@dataclass(frozen=True)
class Totals:
    """Arrays with one element for each period asked about, then an axis of kinds or causes."""

    seconds: Ints  # by Kind; OUTSIDE is the time outside the span that is not excluded
    outages: Ints  # by cause, as are the next two
    outage_seconds: Ints
    longest_outage: Ints
    levels: Ints  # seconds, in the columns of a bin; none unless they were asked for

    def __add__(self, other: "Totals") -> "Totals":
        return Totals(
            self.seconds + other.seconds,
            self.outages + other.outages,
            self.outage_seconds + other.outage_seconds,
            np.maximum(self.longest_outage, other.longest_outage),
            self.levels,
        )

    def __getitem__(self, index: object) -> "Totals":
        return Totals(*(values[index] for values in vars(self).values()))

    def out_of(self, required_seconds: Ints) -> "Totals":
        """With the time outside the span filled in, from each period's non-excluded length."""
        seconds = self.seconds.copy()
        inside = seconds[..., Kind.NO_DATA : Kind.EXCLUDED].sum(axis=-1)
        seconds[..., Kind.OUTSIDE] = required_seconds - inside
        return replace(self, seconds=seconds)

    @property
    def available(self) -> Ints:
        return ints(self.seconds[..., AVAILABLE].sum(axis=-1))

    @property
    def by_cause(self) -> Ints:
        return self.seconds[..., UNAVAILABLE]

    @property
    def unavailable(self) -> Ints:
        return ints(self.by_cause.sum(axis=-1))

    @property
    def observed(self) -> Ints:
        return self.available + self.unavailable

    @property
    def no_data(self) -> Ints:
        return self.seconds[..., Kind.NO_DATA]

    @property
    def excluded(self) -> Ints:
        return self.seconds[..., Kind.SUN_EXCLUDED] + self.seconds[..., Kind.EXCLUDED]

    @property
    def outside(self) -> Ints:
        return self.seconds[..., Kind.OUTSIDE]

    @property
    def budgeted(self) -> Ints:
        """The seconds that an objective's percentage is taken of."""
        return self.observed + self.outside

    @property
    def unavailability_percent(self) -> Floats:
        return ratio(100 * self.unavailable, self.observed)

    @property
    def of_period_percent(self) -> Floats:
        return ratio(100 * self.unavailable, self.budgeted)

    @property
    def coverage_percent(self) -> Floats:
        return ratio(100 * self.observed, self.observed + self.no_data)


class TimelineIndex:
    """A timeline, indexed so that any period's totals cost the same however long it is."""

    def __init__(self, whole: Timeline) -> None:
        self.timeline = whole
        timeline, outages = whole.kinds, whole.outages
        self._meters = {
            kind: Meter(*timeline.where(timeline.values == kind))
            for kind in np.flatnonzero(np.bincount(timeline.values)[1:]) + 1
        }
        seconds = self.seconds(outages["start"], outages["end"])[:, UNAVAILABLE]
        counted = seconds.any(axis=1)
        self.outages: Table = outages[counted]
        self.outage_seconds: Ints = seconds[counted]
        # Exclusions may have taken an outage's head or tail.
        starts, ends = timeline.where(is_unavailable(timeline.values))
        self.outage_start: Ints = starts[np.searchsorted(starts, self.outages["start"])]
        self.outage_end: Ints = ends[np.searchsorted(ends, self.outages["end"], side="right") - 1]
        # An outage split among causes is listed under the largest share.
        self.outage_cause: Ints = ints(
            len(CAUSES) - 1 - self.outage_seconds[:, ::-1].argmax(axis=1)
        )

        lengths = np.zeros_like(self.outage_seconds)
        lengths[np.arange(len(lengths)), self.outage_cause] = self.outage_seconds.sum(axis=1)
        self._lengths = np.vstack([lengths, np.zeros((1, len(CAUSES)), dtype=np.int64)])
        self._seconds_before = np.cumsum(self._lengths, axis=0) - self._lengths
        self._outages_before: Ints = np.cumsum(self._lengths > 0, axis=0) - (self._lengths > 0)
        self._stream = np.append(stream_of(self.outage_start), -1)
        # Taking the stream's key away makes the running maximum start afresh with each stream.
        origin = key(self._stream[:-1])[:, None]
        self._longest_onwards = self._lengths.copy()
        self._longest_onwards[:-1] = np.maximum.accumulate((lengths - origin)[::-1])[::-1] + origin

    def seconds(self, low: Ints, high: Ints) -> Ints:
        seconds = np.zeros((*low.shape, len(Kind)), dtype=np.int64)
        for kind, meter in self._meters.items():
            seconds[..., kind] = meter.between(low, high)
        return seconds

    def totals(self, low: Ints, high: Ints) -> Totals:
        first = ints(np.searchsorted(self.outage_start, low))
        stop = ints(np.searchsorted(self.outage_start, high))
        return Totals(
            self.seconds(low, high),
            self._outages_before[stop] - self._outages_before[first],
            self._seconds_before[stop] - self._seconds_before[first],
            self._longest(first, stop),
            np.zeros((*low.shape, 0), dtype=np.int64),
        )

    def _longest(self, first: Ints, stop: Ints) -> Ints:
        """A trailing window reaches its stream's last outage, so a scrape needs no scan."""
        some = first < stop
        if (some & (self._stream[first] == self._stream[stop])).any():
            return reduce_slices(np.maximum, self._lengths, first, stop, 0)
        return ints(self._longest_onwards[first] * some[..., None])
