"""Doubts that a stream's own runs cannot show: from notices, its other directions, and its bins."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice, NoticeKind
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.advice import remedy
from monitor.accounting.seconds.bins import mean_readings
from monitor.accounting.seconds.verdicts import DECIDING_S, Mark
from monitor.accounting.steps import (
    QUARTER_S,
    Ints,
    Meter,
    Steps,
    Table,
    firsts,
    ints,
    key,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.coverage import GAP
from monitor.accounting.timeline.doubts import Doubt, DoubtKind, doubts_over
from monitor.accounting.timeline.ten_second_rule import apply_rule
from monitor.accounting.timeline.timeline import Kind
from monitor.accounting.timeline.watch import Watch

_NEAR_S = 60
_BRIEF_SHARE = 0.1
_LEAST_LACKED_S: dict[NoticeKind, int] = {"rejected_rows": DECIDING_S, "lost_backlog": 2}
_SEVERE = Mark.JUDGED | Mark.MISSING

_SETTLED_BY: dict[NoticeKind, tuple[DoubtKind, str]] = {
    "lost_backlog": ("lost_backlog", "It may have held an outage; import the modem's own log"),
    "rejected_rows": (
        "rejected_rows",
        "They may have been the outage; mend the cause, and import them",
    ),
    "no_readings": (
        "no_readings",
        "If the device writes so without a signal, give its word with --unlocked, or set "
        'missing = "unavailable"',
    ),
    "placed_in_bin": ("placed_in_bin", "Only a log of seconds or of state changes can tell more"),
    "clock_offset": ("clock_offset", "Discard what was filed under wrong times"),
    "assumed_time": ("assumed_time", "Rows with whole times and an offset settle it"),
    "slow_polling": ("slow_polling", "The device's own log settles it"),
    "ended_month": ("ended_month", "If the sender's clock was wrong, discard them"),
    "damaged_page": ("store_damage", "`satlink repair` rebuilds it from its samples"),
    "lost_time": (
        "store_damage",
        "Time without samples here is no data, and may have been an outage",
    ),
    "lost_detail": ("store_damage", "A backup from before the damage can settle it"),
}


def doubts_in_notices(
    notices: Sequence[Notice], judged: Table, watch: Watch, kinds: Callable[[], Steps]
) -> Iterator[Doubt]:
    """`kinds` gives those of the timeline, which is seldom needed."""
    telling = [each for each in notices if each.kind in _SETTLED_BY]
    brief = [each for each in telling if is_brief(each) and each.stream is not None]
    for notice in (
        *(each for each in telling if not is_brief(each)),
        *(_within_possible_outages(brief, kinds()) if brief else ()),
    ):
        kind, advice = _SETTLED_BY[notice.kind]
        detail = (
            f"{notice.source + ': ' if notice.source else ''}{notice.detail.rstrip('.')}. {advice}"
        )
        for stream in streams_concerned(notice, judged, watch):
            yield Doubt(stream, kind, notice.start, notice.end, detail)


def is_brief(notice: Notice) -> bool:
    """Whether it is about rows too few to have been an outage by themselves."""
    is_of_rows = notice.kind in ("rejected_rows", "no_readings")
    return is_of_rows and notice.end - notice.start < DECIDING_S


def _within_possible_outages(brief: Sequence[Notice], kinds: Steps) -> Iterator[Notice]:
    """Those whose rows, were they severe, would be part of an outage. In one outage they join."""
    rows = ints([(each.stream or 0, each.start, each.end) for each in brief])
    start, end = key(rows[:, :1], rows[:, 1:]).T
    codes = np.select(
        [kinds.values >= Kind.SEVERE, kinds.values == Kind.GOOD],
        [_SEVERE, Mark.JUDGED],
        GAP * (kinds.values == Kind.NO_DATA),
    )
    lost = Steps.union(start, end)
    outages = apply_rule(lost.recoded(lost.values * _SEVERE).over(kinds.recoded(codes)))
    places = np.searchsorted(outages.start, start, side="right") - 1
    found: dict[tuple[int, NoticeKind], Notice] = {}
    for n in np.flatnonzero(start < np.append(outages.end, 0)[places]).tolist():
        notice = brief[n]
        first = found.setdefault((int(places[n]), notice.kind), notice)
        found[int(places[n]), notice.kind] = first._replace(
            start=min(first.start, notice.start), end=max(first.end, notice.end)
        )
    return iter(found.values())


def streams_concerned(notice: Notice, judged: Table, watch: Watch) -> list[int]:
    """Where a notice names none: those of its source that were under way, and lack some of that time."""
    if notice.stream is not None:
        return [notice.stream]
    numbers = stream_of(judged["first"])
    near = second_of(judged["first"][firsts(numbers)]) <= notice.end + _NEAR_S
    near &= watch.has_daemon | (second_of(judged["last"][lasts(numbers)]) >= notice.start - _NEAR_S)
    streams = watch.fed_by(notice.source, numbers[firsts(numbers)][near])
    if notice.kind in _LEAST_LACKED_S:
        held_until = np.minimum(
            judged["last"] + judged["interval_s"], np.append(judged["first"][1:], 2**62)
        )
        sampled_s = Meter(judged["first"], held_until).between(
            key(streams, notice.start), key(streams, notice.end)
        )
        streams = streams[notice.end - notice.start - sampled_s >= _LEAST_LACKED_S[notice.kind]]
    concerned: list[int] = streams.tolist()
    return concerned


def brief_directions(
    directions: Mapping[int, StreamName],
    heard_s: Mapping[int, int],
    last: Mapping[int, int],
    span: tuple[int, int],
) -> Iterator[Doubt]:
    """Among one link's directions, given the second of each one's last sample and the link's span."""
    longest, newest = (max(each[stream] for stream in directions) for each in (heard_s, last))
    for stream, name in directions.items():
        only_begun = heard_s[stream] >= _NEAR_S and last[stream] >= newest - QUARTER_S
        if heard_s[stream] < _BRIEF_SHARE * longest and not only_begun:
            yield Doubt(
                stream,
                "brief_direction",
                *span,
                f"the direction {name.direction} was heard only briefly, so the rest of the time is no "
                "data for the link as a whole. If its name was a mistake, discard its samples",
            )


def unheard_direction(stream: int, directions: Sequence[str], start: int, end: int) -> Doubt:
    return Doubt(
        stream,
        "unheard_direction",
        start,
        end,
        f"the figures leave out {' and '.join(directions)}, which the settings list but which has "
        "no judged second. Connect it, or take it off the list",
    )


def low_clear_sky(bins: Table, schedule: RuleSchedule) -> Iterator[Doubt]:
    if not schedule.finds_clear_sky:
        return iter(())
    quarters, means = mean_readings(bins, QUARTER_S)
    rules = schedule.at(quarters)
    excess = means - schedule.reference_at(quarters)
    above: Ints = quarters[(rules["finds_clear_sky"] == 1) & (excess >= rules.fade_limits_db()[0])]
    return doubts_over(
        *Steps.union(above, above + QUARTER_S).where(),
        "low_clear_sky",
        "the signal was well above its automatic clear-sky level. If that was learnt in a fade, "
        'outages are missing. Give the level in place of "auto", and recompute',
    )


def only_outages_judged(
    judged: Table, fields: Mapping[int, frozenset[str]], schedule: RuleSchedule
) -> Iterator[Doubt]:
    """A log may tell of lost lock in words, and of good time only by readings that no setting judges."""
    starts = np.flatnonzero(firsts(stream_of(judged["first"])))
    unlocked = np.logical_and.reduceat(judged["code"] & np.uint32(Mark.UNLOCKED) != 0, starts)
    holes = np.add.reduceat(judged["begins"], starts, dtype=np.int64) > 1
    chosen = unlocked & holes
    for first, last in zip(
        judged["first"][starts[chosen]],
        judged["last"][np.roll(starts, -1)[chosen] - 1],
        strict=True,
    ):
        stream, (start, end) = int(stream_of(first)), second_of([first, last + 1]).tolist()
        if readings := fields.get(stream, frozenset()) - {"lock"}:
            advice = remedy(readings, schedule.rules_at(stream, start))
            yield Doubt(
                stream,
                "only_outages_judged",
                start,
                end,
                f"only time without lock was judged. If the readings tell of good time, {advice}",
            )
