"""The doubts that still last."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import chain

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import only_judged
from monitor.accounting.steps import (
    DAY_S,
    QUARTER_S,
    Ints,
    Steps,
    Table,
    lasts,
    second_of,
    stream_of,
)
from monitor.accounting.timeline.doubts import Doubt, doubts_in_runs
from monitor.accounting.timeline.link_doubts import doubts_in_notices, low_clear_sky
from monitor.accounting.timeline.timeline import timeline_of
from monitor.accounting.timeline.watch import Watch
from monitor.accounting.totals.link_set import LinkSet
from monitor.store.notices import NotedNotice

_LINGERS_S = 60
_SILENCE_ENDS_S = 3600
# These are about other times than those at which they happen.
_LASTS_AFTER_NOTED_S = {"clock_offset": 300, "ended_month": DAY_S}


def lasting_doubts(
    link_set: LinkSet,
    runs: Table,
    bins: Table,
    kinds: Steps,
    notices: Iterable[NotedNotice],
    heard_s: Ints,
    schedule: RuleSchedule,
    watch: Watch,
) -> dict[StreamName, list[Doubt]]:
    """`kinds` are combined, and `heard_s` in the order of the names. No doubt predates the runs."""
    present, judged = watch.present, only_judged(runs)

    def last_seconds(of: Table) -> dict[int, int]:
        newest = of["last"][lasts(stream_of(of["last"]))]
        return dict(zip(stream_of(newest).tolist(), second_of(newest).tolist(), strict=True))

    in_runs = list(doubts_in_runs(runs, schedule, watch))
    newest = last_seconds(runs) if in_runs else {}
    fresh = [
        notice
        for notice, noted in notices
        if (
            noted + _LASTS_AFTER_NOTED_S[notice.kind]
            if notice.kind in _LASTS_AFTER_NOTED_S
            else notice.end + _LINGERS_S
        )
        >= present
    ]
    found: Iterable[Doubt] = chain(
        (
            each
            for each in in_runs
            if present - each.end
            <= (_SILENCE_ENDS_S if each.end > newest[each.stream] else _LINGERS_S)
        ),
        doubts_in_notices(
            fresh,
            judged,
            replace(watch, notices=fresh),
            lambda: timeline_of(runs, schedule, watch)[0].kinds,
        ),
        (each for each in low_clear_sky(bins, schedule) if each.end + QUARTER_S >= present),
    )
    if joint := link_set.names.keys() & {
        *link_set.two_way,
        *link_set.unheard,
        *link_set.services.joins,
    }:
        starts = second_of(judged["first"][np.roll(lasts(stream_of(judged["first"])), 1)])
        began = dict(zip(last := last_seconds(judged), starts.tolist(), strict=True))
        spans = {
            whole: (min(began[n] for n in link_set.directions_of(whole)), present)
            for whole in joint
        }
        heard = dict(zip(link_set.names, heard_s.tolist(), strict=True))
        of_members = link_set.services.doubts(kinds, spans)
        found = chain(
            found,
            link_set.doubts_of_directions(heard, last, spans),
            (each for each in of_members if present - each.end <= _LINGERS_S),
        )
    return {link_set.names[stream]: own for stream, own in link_set.doubts_by_stream(found).items()}
