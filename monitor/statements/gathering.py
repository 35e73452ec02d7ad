"""Takes a basis and its samples from the store, with nothing in them of other links."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import msgspec
import numpy as np

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.notices import Notice, NoticeKind
from monitor.accounting.samples import Samples
from monitor.accounting.settings import LinkSettings, ReportSettings
from monitor.accounting.steps import DAY_S, Ints, Steps, distinct, ints, key, second_of
from monitor.accounting.timeline.watch import Watched
from monitor.statements.basis import FIRST_NAMES, Basis, ServiceBasis, StreamBasis
from monitor.statements.covered import Covered
from monitor.statements.lead_in import Ranges
from monitor.store.snapshot import Snapshot
from monitor.store.store import Store
from monitor.views.layout import Layout

_SAMPLES_AT_ONCE = 300_000

# A notice's own words may name a host, a file or another link, or quote a payload.
_PLAINLY: dict[NoticeKind, str] = {
    "source_down": "it was out of reach",
    "lost_backlog": "the broker did not keep what was published meanwhile",
    "rejected_rows": "samples came, but could not be taken",
    "no_readings": "lines went on, but held no reading",
    "binned": "the device counted these seconds in bins",
    "placed_in_bin": "seconds are placed only to the device's bin",
    "clock_offset": "a sender's clock is steadily off",
    "assumed_time": "the times of some rows were assumed",
    "slow_polling": "rounds of polls took longer than their interval",
    "ended_month": "samples came after their month had ended",
    "lost_time": "damage to the store took some of what was known of this time",
}


@dataclass(frozen=True)
class Gathering:
    store: Store
    stored: Snapshot
    reporting: ReportSettings
    covered: Covered
    shown: Collection[str]
    left_out: Collection[tuple[str, str]]  # links or services, and their objectives
    ranges: Ranges
    layout: Layout

    @property
    def _streams(self) -> list[int]:
        return sorted(self.ranges)

    def basis(self) -> Basis:
        reporting, watch = self.reporting, self.stored.watch
        needed = reporting.services.needed_by(self.shown)
        start = min(low for low, _ in self.ranges.values())
        end = max(high for _, high in self.ranges.values())
        notices, feeds = self._notices(start, end)
        basis = Basis(
            covered=self.covered,
            timezone=reporting.zone.key,
            title=reporting.title,
            shown=sorted(self.shown),
            streams=list(self._stream_bases()),
            settings={name: self._settings(StreamName(name, BOTH)) for name in sorted(needed)},
            directions={n: list(own) for n, own in reporting.directions.items() if n in needed},
            services={n: ServiceBasis(*s) for n, s in reporting.services.items() if n in needed},
            windows=[
                msgspec.structs.replace(each, links=own)
                for each in reporting.windows
                if (own := tuple(filter(needed.__contains__, each.links))) or not each.links
            ],
            entries=[
                each
                for each in reporting.entries
                if each.link is None or each.link in needed
                if each.kind == "retirement" or (each.start < end and each.end > start)
            ],
            present=watch.present,
            # The first tells when the daemon began, and the last whether it was still running.
            uptime=[
                (low, high)
                for n, (low, high) in enumerate(watch.uptime)
                if n in (0, len(watch.uptime) - 1) or (low <= end and high >= start)
            ],
            notices=notices,
            feeds=feeds,
            incidents=reporting.incidents,
            logo=self.layout.logo,
            annex=self.layout.annex,
        )
        return msgspec.json.decode(msgspec.json.encode(basis), type=Basis)  # as it will be read

    def _settings(self, name: StreamName) -> LinkSettings:
        """An objective that is not settled here is switched off, as its samples are not here either."""
        settings, zone = self.reporting.settings(name), self.reporting.zone
        if name.link not in self.shown:
            return msgspec.structs.replace(settings, objectives={}, tags={})
        idle = {
            title: msgspec.structs.replace(objective, enabled=False)
            for title, objective in settings.objectives.items()
            if (name.link, title) in self.left_out
            or not self.covered.settled(title, objective, zone)
        }
        return msgspec.structs.replace(settings, objectives=settings.objectives | idle)

    def _stream_bases(self) -> Iterator[StreamBasis]:
        store, stored, streams = self.store, self.stored, ints(self._streams)
        change, epochs = stored.plan.change, store.catalog.epochs(streams)
        tails = store.heads.of(streams).tails.then(change.tails.only(streams))
        levels, expired = store.catalog.clear_sky(streams), store.days.expired(self._streams)
        gone = distinct([day for day in levels if expired.at(day)])
        retired = store.trail.retired()
        for stream, firsts in zip(self._streams, tails.rows_for(streams)["firsts"], strict=True):
            name, (low, high) = stored.names[stream], self.ranges[stream]
            own = [(since, rules) for since, rules in epochs[stream] if since < high]
            own = own[sum(since <= low for since, _ in own) - 1 :]
            handovers = stored.watch.handovers.of_streams(stream, stream)
            days = gone[slice(*np.searchsorted(gone, key(stream, [low, high])))].tolist()
            yield StreamBasis(
                link=name.link,
                direction=name.direction,
                settings=self._settings(name),
                epochs=[(0, own[0][1]), *own[1:]],
                samples_from=low,
                samples_until=high,
                firsts={
                    n: second
                    for n, second in zip(FIRST_NAMES, firsts.tolist(), strict=True)
                    if second < low or expired.at(key(stream, second))
                },
                daily_levels=[(int(second_of(day)), levels[day][0]) for day in days],
                handovers=[
                    (
                        int(second_of(since)),
                        int(second_of(until)),
                        Watched(int(handovers.at(since))),
                    )
                    for since, until in zip(*handovers.where(), strict=True)
                ],
                retired=retired.get(name.link),
            )

    def _notices(self, start: int, end: int) -> tuple[list[Notice], dict[str, list[int]]]:
        watch, places = self.stored.watch, {n: place for place, n in enumerate(self._streams)}
        notices, sources, feeds = [], dict[str, str](), dict[str, list[int]]()
        for each in watch.notices:
            if each.kind != "lost_time" and not (each.start <= end and each.end >= start):
                continue
            told = each._replace(source="", detail=_PLAINLY.get(each.kind, "the store was damaged"))
            if each.stream in places:
                notices.append(told._replace(stream=places[each.stream]))
            elif each.stream is None and len(fed := watch.fed_by(each.source, ints(self._streams))):
                source = sources.setdefault(each.source, f"source {len(sources) + 1}")
                feeds[source] = [places[n] for n in fed.tolist()]
                notices.append(told._replace(source=source))
        return notices, feeds

    def samples(self) -> Iterator[Samples]:
        """A day of some streams at a time, numbered by their places in the basis."""
        streams = ints(self._streams)
        low, high = ints([self.ranges[n] for n in self._streams]).T
        files = self.store.archive.files(int(low.min()) // DAY_S, int(high.max()) // DAY_S)
        rows_by_day: dict[int, int] = dict.fromkeys(
            distinct(self.stored.plan.fresh.second // DAY_S).tolist(), 0
        )
        for file in files:
            rows_by_day[file.day] = rows_by_day.get(file.day, 0) + file.rows
        for day, rows in sorted(rows_by_day.items()):
            start, end = np.maximum(low, day * DAY_S), np.minimum(high, (day + 1) * DAY_S)
            for some in _few_at_a_time(np.flatnonzero(start < end), rows):
                wanted = Steps.ranges(
                    key(streams[some], start[some]), key(streams[some], end[some])
                )
                if len(found := self.stored.samples(wanted)):
                    yield replace(found, stream=ints(np.searchsorted(streams, found.stream)))


def _few_at_a_time(places: Ints, rows_of_the_day: int) -> list[Ints]:
    """As a stream has about a sample a second at most."""
    most = min(rows_of_the_day, len(places) * DAY_S)
    return np.array_split(places, most // _SAMPLES_AT_ONCE + 1) if len(places) else []
