"""Sums stored samples up anew, for late samples, other settings, or another cut."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.clear_sky import daily_levels, references
from monitor.accounting.seconds.counters import COUNTER_MEMORY_S
from monitor.accounting.seconds.judging import LONGEST_STEP_S, Judgement
from monitor.accounting.seconds.signs import FIRST_SAMPLE
from monitor.accounting.seconds.summary import Summary
from monitor.accounting.seconds.tails import Tails, context_after, context_before
from monitor.accounting.steps import (
    DAY_S,
    END_OF_TIME,
    QUARTER_S,
    SECOND_BITS,
    Bools,
    Ints,
    Steps,
    distinct,
    firsts,
    floor_to,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.summarising import Cuts, advances, judgement_of, samples_from, summarise
from monitor.store.catalog import Sealed
from monitor.store.changes import LedgerChange, LedgerView
from monitor.store.days import days_of, whole_days
from monitor.store.epochs import ClearSky
from monitor.store.store import Store
from monitor.times import LATEST_S

_SECONDS_AT_ONCE = 600_000
_FIRST_MARGIN_S, _LEAST_MARGIN_S = 2 * QUARTER_S, 60
_WIDEST_MARGIN_S = 64 * DAY_S


@dataclass(frozen=True)
class _Reading:
    """Ranges with all the samples that have a say in them."""

    start: Ints
    end: Ints
    is_last: Bools  # reaches into its stream's tail, so all later samples were read too
    samples: Samples
    judgement: Judgement


@dataclass(frozen=True)
class Resummariser:
    """Works out changes and writes nothing. Use it inside a ledger transaction."""

    store: Store
    sealed: Sealed  # with `fresh`
    schedule: RuleSchedule
    cuts: Cuts
    fresh: Samples  # not yet in the archive

    def tails(self, streams: Ints, change: LedgerChange) -> Tails:
        return self.store.heads.of(streams).tails.then(change.tails.only(streams))

    def advanced(self, tails: Tails, timely: Samples) -> LedgerChange:
        parts = [each.settled(self.cuts) for each in advances(tails, timely, self.schedule)]
        summary, settled = (
            Summary.join(part[0] for part in parts),
            Tails.join(part[1] for part in parts),
        )
        return LedgerChange(summary=summary, tails=tails.then(settled))

    def around(
        self, ranges: Steps, change: LedgerChange, follow_firsts: bool = True
    ) -> LedgerChange:
        """Adds to a change all that the samples in some ranges have a say in, as far as it can."""
        streams = distinct(stream_of(ranges.where()[0]))
        if not len(streams):
            return change
        tails = self.tails(streams, change)
        before = tails.rows_for(streams)["firsts"]
        for start, end in self._pieces(ranges, tails):
            piece = self._anew(start, end, tails)
            change, tails = change.then(piece), tails.then(piece.tails)
        # A field that came earlier than was known is missed from earlier on.
        after = tails.rows_for(streams)["firsts"]
        after[:, FIRST_SAMPLE] = before[:, FIRST_SAMPLE]
        later = Steps.union(key(streams[:, None], after), key(streams[:, None], before))
        return (
            self.around(later.outside(change.replaced), change, False) if follow_firsts else change
        )

    def statistics(self, quarters: Steps, tails: Tails) -> tuple[Steps, Summary]:
        """The bins of whole quarter hours, and which of those there were samples for."""
        done, parts = Steps.of(), []
        streams = distinct(stream_of(quarters.where()[0]))
        for start, end in self._pieces(
            quarters.outside(self.store.days.expired(streams.tolist())), tails
        ):
            reading = self._read(start, end, tails, grow=False)
            window = Steps.ranges(start, end).outside(self._lost(streams))
            parts.append(
                summarise(reading.judgement, self.schedule, window, self.cuts).statistics()
            )
            done = done.over(window)
        return done, Summary.join(parts)

    def with_clear_sky(self, change: LedgerChange, known: ClearSky, since: int = 0) -> LedgerChange:
        """Follows a change through to the days whose automatic reference it changes."""
        schedule = self.schedule
        if not schedule.finds_clear_sky:
            return change
        days = distinct(days_of(change.summary), floor_to(change.tails.samples.keys, DAY_S))
        days = days[second_of(days) + DAY_S > since]
        automatic = sum(
            schedule.at(days + at)["finds_clear_sky"] for at in (0, DAY_S // 2, DAY_S - 1)
        )
        days = days[np.broadcast_to(automatic, days.shape) > 0]
        streams = distinct(stream_of(days))
        bins = (
            LedgerView(self.store, streams, change, schedule, self.cuts)
            .quarters(whole_days(days), ["bins"])
            .bins
        )
        own = set(streams.tolist())
        levels = {day: level for day, (level, _) in known.items() if day >> SECOND_BITS in own}
        levels |= daily_levels(bins, schedule)

        wanted = references(levels)
        all_days = ints(list(wanted))
        stale = all_days[schedule.reference_at(all_days) != np.array(list(wanted.values()))]
        anew = replace(self, schedule=schedule.with_clear_sky(schedule.clear_sky | wanted))
        # First, since only reading shows that a day's samples are damaged.
        change = anew.around(_judged_by(stale, all_days, schedule), change, False)
        frozen = set(stale[self._lost(streams).at(stale) != 0].tolist())  # their samples are gone
        rows = {
            day: (levels[day], known[day][1] if day in frozen and day in known else wanted[day])
            for day in wanted
        }
        changed = {day: row for day, row in rows.items() if known.get(day) != row}
        return change.then(LedgerChange(clear_sky=changed))

    def _lost(self, streams: Ints) -> Steps:
        unreadable = key(streams[:, None], ints(list(self.store.archive.unreadable)) * DAY_S)
        return self.store.days.expired(streams.tolist()).over(
            Steps.union(unreadable, unreadable + DAY_S)
        )

    def _pieces(self, ranges: Steps, tails: Tails) -> Iterator[tuple[Ints, Ints]]:
        """The ranges' parts on days that may have samples, so many at a time as fit in memory."""
        start, end = ranges.where()
        if not len(start):
            return
        streams = distinct(stream_of(start))
        files = self.store.archive.files(
            int(second_of(start).min()) // DAY_S, int(second_of(end).max()) // DAY_S
        )
        archived = key(
            streams[:, None], distinct(ints([file.day for file in files])) * DAY_S
        ).ravel()
        unarchived = (floor_to(each.keys, DAY_S) for each in (self.fresh, tails.samples))
        days = distinct(
            np.concatenate([archived, *(each[firsts(each)] for each in unarchived)]),
            self.store.days.stored(ranges),
        )
        by_day = Steps.ranges(days, days + DAY_S, 1 + np.arange(len(days)))
        start, end = by_day.within(ranges).where()
        margin = _FIRST_MARGIN_S + COUNTER_MEMORY_S * self._has_counters(start)
        batch = np.cumsum(end - start + 2 * margin) // _SECONDS_AT_ONCE
        for chosen in np.split(np.arange(len(start)), np.flatnonzero(firsts(batch)))[1:]:
            yield Steps.union(start[chosen], end[chosen]).where()

    def _has_counters(self, keys: Ints) -> Bools:
        return np.isin(stream_of(keys), self.sealed.with_counters)

    def _read(self, low: Ints, high: Ints, tails: Tails, grow: bool) -> _Reading:
        """Reads ever wider, until the samples on both sides are enough or at an end."""
        streams, memory = stream_of(low), COUNTER_MEMORY_S * self._has_counters(low)
        rows = tails.rows_for(streams)
        origin, settled = key(streams), key(streams, rows["settled"])
        oldest, newest = (
            key(streams, rows["firsts"][:, FIRST_SAMPLE]),
            key(streams, self.sealed.until[streams]),
        )
        unarchived = Samples.join(
            [self.fresh[np.isin(self.fresh.stream, streams)], tails.only(streams).samples]
        )
        if len(unarchived):
            fresh_keys = np.sort(unarchived.keys)
            oldest = np.minimum(
                oldest, np.append(fresh_keys, 2**62)[np.searchsorted(fresh_keys, origin)]
            )
        if grow:  # a counter's reading changes what its next one means
            low, high = np.minimum(low, settled), high + memory
        # A slow stream needs about as long a time around it as its tail spans.
        tail_keys = np.append(tails.samples.keys, 2**62)
        tail_s = np.clip(newest - tail_keys[np.searchsorted(tail_keys, origin)], 0, 2 * DAY_S)
        before = after = np.maximum(_FIRST_MARGIN_S if grow else _LEAST_MARGIN_S, 3 * tail_s // 2)
        while True:
            read_from, read_until = np.maximum(low - before - memory, origin), high + after
            wanted = Steps.union(read_from, read_until)
            samples = Samples.join(
                [self.store.archive.read(wanted), unarchived[wanted.at(unarchived.keys) != 0]]
            ).in_order()
            judgement = judgement_of(samples, self.schedule, tails)
            start, end, (short_before, short_after) = low, high, np.zeros((2, len(low)), dtype=bool)
            if grow:
                (start, short_before), (end, short_after) = (
                    context_before(judgement, low),
                    context_after(judgement, high),
                )
                start, end = floor_to(start, QUARTER_S), floor_to(end - 1, QUARTER_S) + QUARTER_S
            (needed_from, ran_out_before), (needed_until, ran_out_after) = (
                context_before(judgement, start),
                context_after(judgement, end),
            )
            is_last = grow & (needed_until >= settled)
            lacks_before = (
                needed_from - np.where(short_before | ran_out_before, LONGEST_STEP_S, memory)
                < read_from
            )
            lacks_after = is_last | (
                needed_until + LONGEST_STEP_S * (short_after | ran_out_after) > read_until
            )
            lacks_before &= (read_from > oldest) & (before < _WIDEST_MARGIN_S)
            lacks_after &= (read_until < newest) & (is_last | (after < _WIDEST_MARGIN_S))
            if not (lacks_before | lacks_after).any():
                return _Reading(start, end, is_last, samples, judgement)
            before, after = before * 8**lacks_before, after * 8**lacks_after

    def _anew(self, low: Ints, high: Ints, tails: Tails) -> LedgerChange:
        reading = self._read(low, high, tails, grow=True)
        streams = distinct(stream_of(low))
        tails = tails.only(streams)
        rows, lost = tails.rows_for(streams), self._lost(streams)
        sampled = reading.judgement.seconds.streams
        rows["firsts"][np.searchsorted(streams, sampled)] = reading.judgement.firsts

        # A stream whose tail is reached is opened again, from where no day is lost.
        settled = key(streams, rows["settled"])
        reopened = np.isin(streams, stream_of(low[reading.is_last]))
        ends = np.where(reading.is_last, key(stream_of(low), END_OF_TIME), reading.end)
        window = Steps.union(reading.start, ends).outside(lost)
        opens_at = np.minimum(window.start_of(key(streams, END_OF_TIME - 1)), settled)
        rows["settled"] = second_of(np.where(reopened, opens_at, settled))
        closed = window.outside(Steps.onwards(key(streams, rows["settled"])))
        summary = summarise(reading.judgement, self.schedule, closed, self.cuts)

        own = reading.samples[np.isin(reading.samples.stream, streams[reopened])]
        present = own.stream[lasts(own.stream)]
        context, _ = context_before(reading.judgement, opens_at[np.searchsorted(streams, present)])
        opened = Tails(rows.compress(reopened), samples_from(own, context))
        others = Tails(rows.compress(~reopened), tails.only(streams[~reopened]).samples)
        replaced = closed.over(Steps.onwards(opens_at[reopened]))
        return LedgerChange(replaced, summary, others).then(self.advanced(opened, Samples()))


def _judged_by(stale: Ints, with_levels: Ints, schedule: RuleSchedule) -> Steps:
    """The time that these days' references hold for. Samples that lack a required field give no level."""
    if not any(rules.required_field for rules in schedule.rules):
        return whole_days(stale)
    following = np.append(with_levels, 2**62)[np.searchsorted(with_levels, stale, side="right")]
    return Steps.union(stale, np.minimum(following, key(stream_of(stale), LATEST_S)))
