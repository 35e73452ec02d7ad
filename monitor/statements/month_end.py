"""What is still unsettled in a month, for one customer or for the whole station."""

from bisect import bisect_right
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, field
from datetime import tzinfo
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.periods import iso
from monitor.config.model import Config
from monitor.report.figures import Json
from monitor.report.incidents import IncidentGatherer
from monitor.report.link import LinkReport
from monitor.report.scope import Selection
from monitor.report.services import whole_entries
from monitor.statements.cover import open_points
from monitor.statements.covered import Covered, covered_by
from monitor.statements.reckoning import only_settled
from monitor.store.settings import as_stored
from monitor.store.snapshot import Snapshot, snapshot
from monitor.store.store import Store
from monitor.views.doubts import by_kind


class Unattributed(NamedTuple):
    link: str
    direction: str | None  # if it is of one direction among several
    start: str
    end: str
    seconds: int  # unattributed, and within the month


class Point(NamedTuple):
    link: str
    start: str
    end: str
    text: str
    detail: str = ""


@dataclass
class Account:
    """A customer's month. That of None has the links without a customer."""

    customer: str | None
    names: list[str]
    covered: Covered
    has_figures: bool = False
    unattributed: list[Unattributed] = field(default_factory=list)
    doubts: list[Point] = field(default_factory=list)
    low_coverage: list[Point] = field(default_factory=list)


class MonthEnd(NamedTuple):
    accounts: list[Account]
    unattributed: list[tuple[Json | None, list[Unattributed]]]  # by incident, the longest first
    with_page: set[str]  # the links and services that have samples, and are not retired


def month_end(store: Store, config: Config, now: int, period: str, customer: str) -> MonthEnd:
    """Each customer's month is the time that its statement covers. An empty name is every customer."""
    present, stored_links = as_stored(store, config), {n.link for n in store.catalog.numbers()}
    every_name = {*present.named_links(), *stored_links, *present.services}
    admits = present.admitting(Selection((customer,) if customer else ()))
    names = sorted(name for name in every_name if config.shard.holds(name) and admits(name))
    accounts = list(_accounts(present, names, period))
    heard = {name for name in names if present.services.links_of(name) & stored_links}
    with snapshot(store, now, heard if customer else (), present.services) as stored:
        outages = IncidentGatherer(stored.reporting(config).incidents)
        for covered in dict.fromkeys(each.covered for each in accounts):
            owners = {n: each for each in accounts if each.covered == covered for n in each.names}
            streams = _streams(stored, config, covered, heard.intersection(owners), outages)
            for name, group in groupby(streams, itemgetter("link")):
                _add_link(owners.pop(name), list(group), config.zone, now)
            for point in open_points([], owners.keys() - present.retired, config.zone):
                owners[point.link].low_coverage.append(
                    Point(point.link, iso(covered.start), iso(covered.end), point.text)
                )
    unattributed = (each for account in accounts for each in account.unattributed)
    by_incident = _by_incident(unattributed, outages.incidents(), present.retired)
    return MonthEnd(accounts, by_incident, heard - present.retired)


def _accounts(config: Config, names: list[str], period: str) -> Iterator[Account]:
    bought: dict[str | None, list[str]] = {}
    for name in names:
        bought.setdefault(config.customer_of(name), []).append(name)
    for customer in sorted(bought, key=lambda name: (name is None, name)):
        own = bought[customer]
        streams = (
            StreamName(name, direction)
            for name in own
            for direction in (BOTH, *config.links.directions.get(name, ()))
        )
        objectives = (config.links.settings(each).objectives for each in streams)
        yield Account(customer, own, covered_by(period, objectives, config.zone))


def _streams(
    stored: Snapshot,
    config: Config,
    covered: Covered,
    names: Collection[str],
    outages: IncidentGatherer,
) -> Iterator[Json]:
    """As in the statement, but without its analysis, and a few links at a time."""
    reporting = stored.reporting(config)
    for history in stored.histories(names, covered.scope, reporting.services) if names else ():
        if history.judged:
            outages.add(link := LinkReport(history, reporting, covered.scope))
            report = {"streams": whole_entries(link).values()}
            yield from only_settled(report, reporting, covered)["streams"]


def _add_link(account: Account, streams: list[Json], zone: tzinfo, now: int) -> None:
    whole, covered = streams[-1], account.covered
    link, bounds = whole["link"], (iso(covered.start), iso(min(covered.end, now)))
    account.has_figures = True
    account.unattributed += _unattributed(streams)
    account.doubts += (
        Point(link, each.start, each.end, f"{each.title}, {each.when(zone)}.", each.detail)
        for each in by_kind(whole["doubts"])
    )
    if now < covered.end:  # when every objective is still undecided
        streams = [stream | {"objectives": []} for stream in streams]
    points = open_points(streams, (), zone)
    if texts := [each.text for each in points if each.kind == "low_coverage"]:
        account.low_coverage.append(Point(link, *bounds, " ".join(texts)))
    for each in (each for each in points if each.kind == "open_outage"):
        account.doubts.append(Point(link, whole["outages"][-1]["start"], bounds[1], each.text))


def _unattributed(streams: list[Json]) -> Iterator[Unattributed]:
    """A direction's may lie under another's cause in `both`, and counts against its own objectives."""
    whole = streams[-1]
    starts, found = [each["start"] for each in whole["outages"]], dict[int, dict[str, int]]()
    for stream in streams[:-1] or streams:
        for outage in stream["outages"]:
            if seconds := outage["seconds_in_range_by_cause"]["unattributed"]:
                own = found.setdefault(bisect_right(starts, outage["start"]) - 1, {})
                own[stream["direction"]] = own.get(stream["direction"], 0) + seconds
    for place, own in sorted(found.items()):
        outage = whole["outages"][place]
        direction = min(own) if len(own) == 1 < len(streams) else None
        seconds = max(*own.values(), outage["seconds_in_range_by_cause"]["unattributed"])
        yield Unattributed(whole["link"], direction, outage["start"], outage["end"], seconds)


def _by_incident(
    outages: Iterable[Unattributed], incidents: Iterable[Json], retired: Collection[str]
) -> list[tuple[Json | None, list[Unattributed]]]:
    """A retired link's stand alone, since an incident's page and its form leave that link out."""
    waiting = {(each.link, each.start): each for each in outages}
    groups: list[tuple[Json | None, list[Unattributed]]] = []
    for incident in incidents:
        places = ((each["link"], each["start"]) for each in incident["outages"])
        if own := [
            waiting.pop(place) for place in places if place in waiting and place[0] not in retired
        ]:
            groups.append((incident, own))
    groups += ((None, [each]) for each in waiting.values())
    return sorted(groups, key=lambda group: -sum(each.seconds for each in group[1]))
