"""A statement before it is issued: the store's figures for one customer, and what stands beside them."""

from collections.abc import Collection, Iterator
from functools import cached_property

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.periods import moment
from monitor.accounting.steps import DAY_S, END_OF_TIME, Steps, ints, key, second_of, stream_of
from monitor.accounting.totals.objectives import Objective
from monitor.config.model import Config
from monitor.errors import InputError, StoreError, quoted
from monitor.report.figures import Json
from monitor.statements.basis import Basis
from monitor.statements.cover import Difference, OpenPoint, open_points
from monitor.statements.covered import Covered, covered_by
from monitor.statements.differences import as_issued, as_stated, differences, last_told
from monitor.statements.figures import Figures, differing, headline_figures, in_words, timed_figures
from monitor.statements.gathering import Gathering
from monitor.statements.lead_in import LeadIn
from monitor.statements.reckoning import only_settled, reckoned
from monitor.store.closed_periods import Stated
from monitor.store.connection import IF_DAMAGED
from monitor.store.snapshot import Snapshot
from monitor.store.store import Store
from monitor.views import wording as w
from monitor.views.layout import layout_of

_WIDENINGS = 16, 256, 2**20


class NothingToCloseError(InputError):
    pass


class Draft:
    """Use it while the snapshot is open."""

    def __init__(
        self,
        store: Store,
        stored: Snapshot,
        config: Config,
        customer: str,
        bought: list[str],
        period: str,
    ) -> None:
        self._store, self._stored, self._config = store, stored, config
        self._reporting = stored.reporting(config)
        self.customer, self._bought = customer, bought
        heard = {name.link for name in stored.names.values()}
        # What is left here of a link that has moved to another shard is out of date.
        self._heard = {
            name
            for name in filter(config.shard.holds, bought)
            if not heard.isdisjoint(self._reporting.services.links_of(name))
        }
        self.covered = covered_by(period, map(self._objectives, bought), config.zone)
        self.earlier = [
            each for each in store.closed.issued(customer) if each.period == self.covered.period
        ]

    @property
    def issue(self) -> int:
        return max((each.issue for each in self.earlier), default=0) + 1

    def _objectives(self, link: str) -> dict[str, Objective]:
        """Of any of its directions. Where they differ, any one tells how far back it reads."""
        names = [
            StreamName(link, BOTH),
            *(n for n in self._stored.names.values() if n.link == link),
        ]
        return {
            title: objective
            for name in reversed(names)
            for title, objective in self._reporting.settings(name).objectives.items()
            if objective.enabled
        }

    def _streams_in(self, covered: Covered, links: Collection[str]) -> list[Json]:
        if not (heard := [link for link in links if link in self._heard]):
            return []
        report = self._stored.report(self._config, covered.scope, heard)
        return list(only_settled(report, self._reporting, covered)["streams"])

    @cached_property
    def _streams(self) -> list[Json]:
        if not (streams := self._streams_in(self.covered, self._heard)):
            raise NothingToCloseError(
                f"the store has no figures of {quoted(self.customer)} for {self.covered.period}"
            )
        return streams

    @cached_property
    def _shown(self) -> list[str]:
        return list(dict.fromkeys(stream["link"] for stream in self._streams))

    def _expired(self, link: str, start: int, end: int) -> str:
        """In words, or empty."""
        streams = ints(sorted(self._stored.streams_of([link], self._reporting.services)))
        wanted = Steps.ranges(key(streams, start), key(streams, end))
        low, high = self._store.days.expired(streams.tolist()).within(wanted).where()
        if not len(low):
            return ""
        first, last = moment(int(second_of(low).min())), moment(int(second_of(high).max()) - 1)
        name = self._stored.names[int(stream_of(low[0]))].link
        return f"the samples of {name} from {first:%Y-%m-%d} to {last:%Y-%m-%d} have expired"

    @cached_property
    def _reach(self) -> tuple[dict[str, int], dict[tuple[str, str], str]]:
        """From when each link is read; and the objectives that would read expired samples, with why."""
        covered, zone = self.covered, self._config.zone
        reads_from, left_out = dict.fromkeys(self._shown, covered.start), {}
        for link in self._shown:
            if gone := self._expired(link, covered.start, covered.end):
                raise InputError(
                    f"cannot close {covered.period} for {quoted(self.customer)}: {gone}, so nobody could "
                    "check the statement. `satlink report` still gives the figures, and [storage] "
                    "retention_days says how long samples are kept"
                )
            for title, objective in self._objectives(link).items():
                if settled := covered.settled(title, objective, zone):
                    start = max(objective.reads_from(settled[0].start, zone), 0)
                    if start < covered.start and (
                        gone := self._expired(link, start, covered.start)
                    ):
                        left_out[link, title] = gone
                    else:
                        reads_from[link] = min(reads_from[link], start)
        return reads_from, left_out

    @cached_property
    def open_points(self) -> list[OpenPoint]:
        retired = {e.link for e in self._reporting.entries if e.kind == "retirement"}
        expected = [name for name in self._bought if name not in retired]
        points = open_points(self._streams, expected, self._config.zone)
        for stream in self._streams:
            for row in stream["objectives"]:
                if gone := self._reach[1].get((stream["link"], row["name"])):
                    credit = f", with a credit of {w.credit(row)}" if row.get("credit") else ""
                    text = (
                        f"{row['name']} {row['period']} is left out and cannot be checked, as {gone}. "
                        f"By the station's ledger it is {row['status']}{credit}."
                    )
                    points.append(OpenPoint(stream["link"], "expired", text))
        return list(dict.fromkeys(points))

    @cached_property
    def changes(self) -> tuple[list[Difference], list[Stated]]:
        """The differences from earlier statements, and all that the ledger is to keep of this one."""
        closed, renames, period = self._store.closed, self._stored.renames, self.covered.period
        now = headline_figures(self._streams)
        found, stated = [], as_stated(self.covered, self._bought, now)
        if self.earlier:
            told = as_issued(closed, self.customer, self.earlier[-1].digest, period, renames)
            found += differences(
                period, {p: v for _, own in told.values() for p, v in own.items()}, now
            )
        for other, told in sorted(last_told(closed, self.customer, renames).items()):
            # A link that has gone to another customer, or to another shard, is not ours to tell of.
            told = {
                link: each for link, each in told.items() if link in self._heard and other != period
            }
            for covered in dict.fromkeys(covered for covered, _ in told.values()):
                links = [link for link in told if told[link][0] == covered]
                was: Figures = {p: v for link in links for p, v in told[link][1].items()}
                now = headline_figures(self._streams_in(covered, links))
                found += (new := differences(other, was, now))
                stated += as_stated(covered, sorted({each.link for each in new}), now)
        return found, stated

    def gathered(self) -> tuple[Gathering, Basis, Json]:
        """With the fewest samples from which the store's own figures follow, and their report."""
        reads_from, left_out = self._reach
        expected = timed_figures(self._without(left_out))
        lead_in = LeadIn(self._stored, self._reporting.services, self.covered, reads_from)
        widening: dict[str, int] = {}
        layout = layout_of(self._config)
        for wider in (*_WIDENINGS, 0):
            gathering = Gathering(
                self._store,
                self._stored,
                self._reporting,
                self.covered,
                self._shown,
                left_out,
                lead_in.ranges(widening),
                layout,
            )
            report = reckoned(basis := gathering.basis(), gathering.samples)
            self._require_readable(self.covered.start, self.covered.end)
            found = timed_figures(report["streams"])
            if not (places := differing(expected, found)):
                return gathering, basis, report
            widening |= {place.link: wider for place in places}
        self._require_readable(0, END_OF_TIME)
        place = places[0]
        gone = self._expired(place.link, 0, self.covered.end + DAY_S)
        raise InputError(
            f"cannot close {self.covered.period} for {quoted(self.customer)}: the figures of {place.link} "
            f"{place.direction} do not follow from the stored samples ({place.words}: "
            f"{in_words(place, expected.get(place))} in the ledger, {in_words(place, found.get(place))} "
            "from the samples). "
            + (
                f"They may rest on earlier ones, and {gone}"
                if gone
                else "`satlink recompute` judges them anew"
            )
        )

    def _without(self, left_out: Collection[tuple[str, str]]) -> Iterator[Json]:
        for stream in self._streams:
            kept = [
                row for row in stream["objectives"] if (stream["link"], row["name"]) not in left_out
            ]
            yield stream | {"objectives": kept}

    def _require_readable(self, start: int, end: int) -> None:
        days = range(start // DAY_S, (end - 1) // DAY_S + 1)
        archive = [why for day, why in self._store.archive.unreadable.items() if day in days]
        if damage := [
            *archive,
            *(self._store.ledger.survived if self._store.days.unreadable else ()),
        ]:
            raise StoreError(
                f"no statement was issued, as the store is damaged: {min(damage)}. {IF_DAMAGED}"
            )
