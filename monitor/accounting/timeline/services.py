"""The timelines of services, from those of their members.

A chain (`all_of`) follows its members' unavailable seconds. Backup paths (`any_of`) need more: the
ten-second rule runs anew on the members' *verdicts*, which say of each second whether it was good or
severe, whatever state the member was in. So each service gets verdicts too, for those it is part of.
"""

from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import NamedTuple

import numpy as np

from monitor.accounting.seconds.verdicts import DECIDING_S, Mark
from monitor.accounting.services import Joining
from monitor.accounting.steps import Ints, Steps, ints
from monitor.accounting.timeline.causes import Basis
from monitor.accounting.timeline.coverage import GAP
from monitor.accounting.timeline.entries import attributed
from monitor.accounting.timeline.ten_second_rule import apply_rule
from monitor.accounting.timeline.timeline import (
    OUTAGE,
    Kind,
    Timeline,
    is_unavailable,
    respites_among,
)
from monitor.accounting.timeline.two_way import (
    Groups,
    all_together,
    folded,
    members_outages,
    spanned,
)

FIRST_SERVICE = 1 << 25  # above the number of any `both`
UNHEARD = FIRST_SERVICE - 1  # stands for a member without a judged second

_CODES = ints([0, GAP, Mark.JUDGED, Mark.JUDGED | Mark.DEFECT])  # by verdict


class Join(NamedTuple):
    """A service, by the numbers of the streams that stand for its members."""

    joining: Joining
    members: tuple[int, ...]
    depth: int  # more than that of any service among its members


class Causes(NamedTuple):
    """The kinds that operators' entries give to the seconds of services."""

    named: Steps  # where an entry names the service
    given: Steps  # those for every link too, which the members have taken already


def service_timelines(
    links: Timeline, two_way: Groups, joins: Mapping[int, Join], causes: Causes
) -> Timeline:
    """From a timeline that has the directions and `both`, attributed but with nothing excluded."""
    members = sorted({n for each in joins.values() for n in each.members} - joins.keys())
    known = all_together(links, {n: [n] for n in members})
    verdicts = Steps.of()
    if any(each.joining == "any_of" for each in joins.values()):
        directions = {n: two_way.get(n, [n]) for n in members}
        verdicts = spanned(folded(verdicts_of(links), directions, _of_all))
    made = Timeline()
    for joining, groups in in_rounds(joins):
        if joining == "any_of":
            own = spanned(folded(verdicts, groups, _of_any))
            new = _by_the_rule(own, known, groups, causes.given)
        else:
            own = spanned(folded(verdicts, groups, _of_all))
            new = all_together(known, groups)
        new = attributed(new, causes.named)
        known, verdicts, made = known.beside(new), own.over(verdicts), made.beside(new)
    return made


def in_rounds(joins: Mapping[int, Join]) -> Iterator[tuple[Joining, Groups]]:
    """Services of one kind, whose members have all come before."""

    def round_of(stream: int) -> tuple[int, Joining]:
        return joins[stream].depth, joins[stream].joining

    for (_, joining), streams in groupby(sorted(joins, key=round_of), round_of):
        yield joining, {stream: joins[stream].members for stream in streams}


def verdicts_of(timeline: Timeline) -> Steps:
    """GOOD, SEVERE or NO_DATA, for each second of a direction's span."""
    respites = Steps.ranges(timeline.respites["start"], timeline.respites["end"])
    return timeline.kinds.combine(
        respites, lambda kind, good: np.where(good != 0, Kind.GOOD, np.minimum(kind, Kind.SEVERE))
    )


def unseen_outages(kinds: Steps, groups: Groups) -> tuple[Ints, Ints]:
    """Where backup paths have no data because one was down and another was not heard."""
    down = folded(kinds, groups, np.maximum)
    own = folded(kinds, {n: [n] for n in groups}, np.maximum)
    start, end = own.combine(down, lambda a, b: (a == Kind.NO_DATA) & is_unavailable(b)).where()
    return start[end - start >= DECIDING_S], end[end - start >= DECIDING_S]


def _of_all(one: Ints, other: Ints) -> Ints:
    return _decided_by(Kind.SEVERE, one, other)


def _of_any(one: Ints, other: Ints) -> Ints:
    return _decided_by(Kind.GOOD, one, other)


def _decided_by(verdict: Kind, one: Ints, other: Ints) -> Ints:
    return np.select(
        [(one == verdict) | (other == verdict), one == other], [verdict, one], Kind.NO_DATA
    )


def _by_the_rule(verdicts: Steps, members: Timeline, groups: Groups, given: Steps) -> Timeline:
    bounds = apply_rule(verdicts.recoded(_CODES[verdicts.values]))
    outages = np.zeros(len(bounds.start), dtype=OUTAGE)
    outages["start"] = outages["sun_until"] = bounds.start
    outages["end"] = outages["cleared"] = bounds.end
    outages["until"], outages["open"] = bounds.until, bounds.open
    outages["basis"], outages["peak_db"] = Basis.NO_ATTENUATION, np.nan
    for theirs in members_outages(members.outages, groups):
        theirs = np.append(np.zeros(1, OUTAGE), theirs)
        begun = theirs[np.searchsorted(theirs["start"], bounds.start, side="right") - 1]
        outages["conditions"] |= begun["conditions"] * (begun["end"] > bounds.start)

    # Directions that fail by turns can take a service down while no member is.
    down = Steps.ranges(bounds.start, bounds.end, Kind.UNATTRIBUTED)
    blamed = members.kinds.recoded(members.kinds.values * is_unavailable(members.kinds.values))
    cause = folded(blamed, groups, np.maximum).over(given).within(down).over(down)
    kinds = verdicts.combine(
        cause, lambda kind, new: np.where((new != 0) & (kind >= Kind.GOOD), new, kind)
    )
    return Timeline(kinds, outages, respites_among(bounds))
