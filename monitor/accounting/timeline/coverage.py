"""A code for every second of the span: held from a sample, filled in by `missing`, or no data."""

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.seconds.signs import TRIED_SHIFT, Sign
from monitor.accounting.seconds.verdicts import CONDITIONS, Mark
from monitor.accounting.steps import (
    Bools,
    Ints,
    Meter,
    Steps,
    Table,
    distinct,
    firsts,
    interleave,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.watch import Watch

GAP = 1 << 32
"""In the span, but not covered by a sample. Without JUDGED beside it, this is no data."""

_FILLS = {"unknown": 0, "available": Mark.JUDGED, "unavailable": Mark.JUDGED | Mark.MISSING}


def cover(runs: Table, schedule: RuleSchedule, watch: Watch) -> Steps:
    judged = only_judged(runs)
    if not len(judged):
        return Steps.of()
    unproven = runs.compress(runs["signs"] & np.uint32(Sign.UNPROVEN_BER) != 0)
    covered = _held(judged, unproven, schedule, watch)
    if any(rules.on_change for rules in schedule.rules):
        covered = covered.combine(
            unheard_holds(judged, schedule, watch),
            lambda code, lost: np.where(lost != 0, GAP, code),
        )
    fill_by_rules = ints([_FILLS[rules.missing] for rules in schedule.rules])
    if fill_by_rules.any():
        fill = Steps.of(np.maximum(schedule.steps.edges, 0), fill_by_rules[schedule.steps.values])
        gaps = fill.within(covered.recoded(covered.values == GAP))
        fill = gaps.outside(_could_not_have_heard(gaps, judged, unproven, schedule, watch))
        covered = covered.combine(fill, np.bitwise_or)
    if any(notice.kind == "lost_time" for notice in watch.notices):
        covered = _with_lost_time(covered, judged, watch)
    return covered.outside(watch.retired) if len(watch.retired.edges) > 1 else covered


def _with_lost_time(covered: Steps, judged: Table, watch: Watch) -> Steps:
    """No sample stands for time that damage took. It stays in the span, even if first or last."""
    start, end = watch.noticed(distinct(stream_of(judged["first"])), ["lost_time"]).where()
    sampled_again = np.append(judged["first"], 2**62)[np.searchsorted(judged["last"], start)]
    unsampled = Steps.ranges(start, np.clip(sampled_again, start, end), GAP)
    return unsampled.over(covered).over(span_of(judged["first"], start, end))


def span_of(*keys: Ints) -> Steps:
    """No data, from the first to the last of each stream's keys."""
    ordered = distinct(*keys)
    streams = stream_of(ordered)
    return Steps.ranges(ordered[firsts(streams)], ordered[lasts(streams)], GAP)


def hold_ends(judged: Table, schedule: RuleSchedule, watch: Watch) -> Ints:
    """The key at which each run's last sample stops standing for the link."""
    ends = np.roll(judged["first"], -1)
    # Most runs end in the second before the next begins.
    apart = np.flatnonzero(ends != judged["last"] + 1)
    last, interval_s, following = (
        judged["last"][apart],
        ints(judged["interval_s"][apart]),
        ends[apart],
    )
    final = (stream_of(following) != stream_of(last)) | (apart == len(judged) - 1)
    bridged = following - last <= schedule.at(last).reach_s(interval_s)
    end = np.where(
        ~final & (bridged | (following < last + interval_s)), following, last + interval_s
    )
    if watch.has_daemon:
        now = np.maximum(key(stream_of(last[final]), watch.present), last[final] + 1)
        on_change = schedule.at(last[final])["on_change"] == 1
        end[final] = np.where(on_change, now, np.minimum(end[final], now))
    ends[apart] = end
    return ends


def _held(judged: Table, unproven: Table, schedule: RuleSchedule, watch: Watch) -> Steps:
    end, final = hold_ends(judged, schedule, watch), lasts(stream_of(judged["first"]))
    streams, span_end = stream_of(end[final]), end[final]
    if watch.has_daemon:
        span_end = np.maximum(span_end, key(streams, watch.present))
    # Samples that prove nothing are still time that went by.
    heard_until = np.append(0, unproven["last"] + 1)
    span_end = np.maximum(span_end, heard_until[np.searchsorted(heard_until, key(streams + 1)) - 1])
    at_final = 2 * np.flatnonzero(final) + 2
    return Steps.of(
        np.insert(interleave(judged["first"], end), at_final, span_end),
        np.insert(interleave(_with_standing_conditions(judged), GAP), at_final, 0),
    )


def _with_standing_conditions(judged: Table) -> Ints:
    """An on-change sample says nothing of the fields that it lacks, so their last word stands."""
    codes, tried = ints(judged["code"]), ints(judged["signs"]) >> TRIED_SHIFT
    if present := int(np.bitwise_or.reduce(tried)):
        afresh = firsts(stream_of(judged["first"])) | (tried == 0)
        for condition in (each for each in CONDITIONS if each & present):
            spoken = np.where(afresh | (tried & condition != 0), np.arange(len(codes)), 0)
            codes |= (codes & tried)[np.maximum.accumulate(spoken)] & condition
    return codes


def unheard_holds(judged: Table, schedule: RuleSchedule, watch: Watch) -> Steps:
    """Where an on-change sample would hold, but a change could not have reached us.

    A sample from such a time shows that it reached us after all, only later.
    """
    chosen = np.broadcast_to(schedule.at(judged["last"])["on_change"] == 1, len(judged))
    holds = Steps.ranges(judged["last"][chosen] + 1, hold_ends(judged, schedule, watch)[chosen])
    streams = distinct(stream_of(judged["last"][chosen]))
    unheard = watch.unwatched(judged, streams, watch.recorded_until()).over(watch.noticed(streams))
    start, end = unheard.where()
    # The seconds at its edges may be partly heard.
    silent = Meter(judged["first"], judged["last"] + 1).between(start + 1, end - 1) <= 0
    return Steps.ranges(start[silent], end[silent]).within(holds)


def _could_not_have_heard(
    gaps: Steps, judged: Table, unproven: Table, schedule: RuleSchedule, watch: Watch
) -> Steps:
    streams = distinct(stream_of(gaps.where()[0]))
    noticed = watch.noticed(streams).over(Steps.ranges(unproven["first"], unproven["last"] + 1))
    unheard = watch.unwatched(judged, streams, watch.present).over(noticed)

    # Just before and after such a time, no sample need have been due.
    start, end = gaps.outside(unheard).where()
    interval_s = ints(judged["interval_s"][np.searchsorted(judged["first"], start) - 1])
    rules = schedule.at(start)

    def beside(steps: Steps) -> Bools:
        known = second_of(end) < watch.recorded_until()
        return np.asarray((steps.at(start - 1) != 0) | ((steps.at(end) != 0) & known))

    short = beside(unheard) & (end - start <= rules.reach_s(interval_s))
    short |= beside(noticed) & (end - start <= rules.patience_s(interval_s))
    unheard = unheard.over(Steps.ranges(start[short], end[short]))
    if not watch.has_daemon:
        return unheard
    newest = judged.compress(lasts(stream_of(judged["first"])))
    waited_s = watch.present - second_of(newest["last"])
    awaited = newest["last"][
        waited_s <= schedule.at(newest["last"]).patience_s(ints(newest["interval_s"]))
    ]
    return unheard.over(Steps.union(awaited, key(stream_of(awaited), watch.present)))
