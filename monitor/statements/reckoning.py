"""Works a statement's figures out from its basis and its samples, and from nothing else."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from monitor.accounting.batches import Carried, history_of
from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.signs import NEVER
from monitor.accounting.seconds.tails import Tails
from monitor.accounting.services import Service, Services
from monitor.accounting.settings import LinkSettings, ReportSettings
from monitor.accounting.steps import Steps, ints, key
from monitor.accounting.timeline.watch import Watch
from monitor.accounting.totals.cuts import ForeseenCuts
from monitor.report.build import build_report
from monitor.report.figures import Json
from monitor.report.groups import GroupTotals
from monitor.report.packed import gathered
from monitor.statements.basis import FIRST_NAMES, Basis
from monitor.statements.covered import Covered
from monitor.times import zone_named

RULES_VERSION = 1
"""Raise it with any change that gives other figures for the same basis and samples.

Every earlier version must go on giving its own: tests/statements/issued has a statement of each.
"""


def reckoned(basis: Basis, batches: Callable[[], Iterable[Samples]]) -> Json:
    """The report. Each stream's samples come in the order of their times."""
    reporting, covered, rows = _reporting(basis), basis.covered, [0]
    names = [StreamName(each.link, each.direction) for each in basis.streams]
    first_rules = {name: own.epochs[0][1] for name, own in zip(names, basis.streams, strict=True)}

    def counted() -> Iterable[Samples]:
        rows[0] = 0
        for batch in batches():
            rows[0] += len(batch)
            yield batch

    cuts = ForeseenCuts(reporting, names.__getitem__, seconds=(covered.start, covered.end))
    history = history_of(counted, names, first_rules.__getitem__, cuts, 0, _carried(basis))
    history = replace(history, watch=_watch(basis), shown=set(basis.shown))
    scope = replace(covered.scope, is_drawn=True)
    report = build_report([history], reporting, scope, {"rows": rows[0], "rejected": 0})
    return only_settled(report, reporting, covered)


def only_settled(report: Json, reporting: ReportSettings, covered: Covered) -> Json:
    """Without the objectives' periods that belong to another statement."""

    def trimmed(stream: Json) -> Json:
        objectives = reporting.settings(StreamName(stream["link"], stream["direction"])).objectives
        settled = {
            (name, period.label)
            for name, objective in objectives.items()
            for period in covered.settled(name, objective, reporting.zone)
        }
        rows = [row for row in stream["objectives"] if (row["name"], row["period"]) in settled]
        return stream | {"objectives": rows}

    totals = GroupTotals()
    streams = gathered(totals.add(trimmed(stream)) for stream in report["streams"])
    return report | {"streams": streams, "totals": totals.rows()}


def _reporting(basis: Basis) -> ReportSettings:
    own = {StreamName(each.link, each.direction): each.settings for each in basis.streams}

    def settings(name: StreamName) -> LinkSettings:
        return own.get(name) or basis.settings[name.link]

    return ReportSettings(
        zone_named(basis.timezone),
        settings,
        basis.windows,
        basis.entries,
        basis.title,
        basis.directions,
        Services({name: Service(s.joining, s.members) for name, s in basis.services.items()}),
        basis.incidents or IncidentRules(),
    )


def _carried(basis: Basis) -> Carried:
    rows = Tails().rows_for(np.arange(len(basis.streams)))
    rows["firsts"] = [
        [own.firsts.get(name, NEVER) for name in FIRST_NAMES] for own in basis.streams
    ]
    return Carried(
        {n: own.epochs[1:] for n, own in enumerate(basis.streams)},
        Tails(rows),
        {
            int(key(n, day)): level
            for n, own in enumerate(basis.streams)
            for day, level in own.daily_levels
        },
    )


def _watch(basis: Basis) -> Watch:
    streams = list(enumerate(basis.streams))
    stream, start, end, watched = (
        ints([(n, *each) for n, own in streams for each in own.handovers]).reshape(-1, 4).T
    )
    return Watch(
        basis.present,
        tuple(basis.uptime),
        Steps.ranges(key(stream, start), key(stream, end), watched),
        basis.notices,
        {source: ints(fed) for source, fed in basis.feeds.items()},
        Steps.onwards([key(n, own.retired) for n, own in streams if own.retired is not None]),
    )
