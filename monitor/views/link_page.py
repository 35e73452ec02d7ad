"""A link's page, and an outage's."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime, timedelta, tzinfo

import numpy as np

from monitor.accounting.incidents.grouping import Grouper
from monitor.accounting.incidents.outages import WholeLink, link_outages
from monitor.accounting.periods import WORST_MONTH_AMONG, from_iso, iso
from monitor.accounting.seconds.runs import only_judged, runs_of
from monitor.accounting.steps import DAY_S, END_OF_TIME, ints
from monitor.errors import InputError, quoted
from monitor.live.incidents import Found
from monitor.report.breakdown import with_breakdown
from monitor.report.figures import Json
from monitor.report.incidents import Incidents
from monitor.report.link import LinkReport
from monitor.report.outages import outage_rows
from monitor.report.scope import Scope
from monitor.report.services import whole_entries
from monitor.times import period_bounds
from monitor.views import wording
from monitor.views.day_looks import AMOUNTS, look_of
from monitor.views.doubts import by_kind, touching
from monitor.views.html import filled
from monitor.views.link_rows import LinkRow
from monitor.views.paging import paged
from monitor.views.plots.months import months_plot

_RECENT_S = 3600
_INCIDENTS_ON_A_PAGE = 50
_AROUND_OUTAGE_S = 120
_LONG_OUTAGE_S = 1800
_MOST_MEMBERS = 12  # directions listed for a service's outage


class LinkPages:
    def __init__(self, link: LinkReport, direction: str | None, now: int) -> None:
        self._link, self._now = link, now
        self._numbers = {name.direction: stream for stream, name in link.link_set.names.items()}
        entries = with_breakdown(link, whole_entries(link))
        self._streams = {stream["direction"]: stream for stream in entries}
        if direction and direction not in self._streams:
            raise InputError(f"this link has no direction {quoted(direction)}")
        self._stream = self._streams[direction or list(self._streams)[-1]]
        self._common = {
            "title": link.reporting.title,
            "zone": link.reporting.zone,
            "now": iso(now),
            "stream": self._stream,
            "operator": link.reporting.audience is None,
            "disguises": link.reporting.disguises,
        }

    def overview(self, row: LinkRow, day: str | None, page: int) -> str:
        stream, zone = self._stream, self._link.reporting.zone
        months = stream["months"][-WORST_MONTH_AMONG:]
        found = self._incidents(Scope(*period_bounds(day, zone)) if day else Scope())
        on_page = paged(len(found), page, _INCIDENTS_ON_A_PAGE)
        directions = (
            [each for each in self._streams if each != "both"]
            if stream["direction"] == "both"
            else [stream["direction"]]
        )
        doubts = [
            each
            for each in stream["doubts"]
            if wording.local_time(each["end"], zone) >= months[0]["period"]
        ]
        return filled(
            "link.html",
            **self._common,
            row=row,
            doubts=by_kind(doubts),
            min_coverage={
                name: each["min_coverage_percent"] for name, each in self._streams.items()
            },
            directions=list(self._streams),
            months=months,
            month_plots={
                each: months_plot(
                    self._streams[each], self._streams[each]["months"][-WORST_MONTH_AMONG:]
                )
                for each in dict.fromkeys([stream["direction"], *directions])
            },
            calendar=_calendar(months, stream["days"], _days_of(doubts, zone)),
            signal_range=(
                dict(zip(("start", "end"), map(iso, period_bounds(day, zone)), strict=True))
                if day
                else {"last": self._recent_s()}
            ),
            incidents=self._with_evidence(found.newest(_INCIDENTS_ON_A_PAGE, on_page.rows.start)),
            day=day,
            page=on_page,
        )

    def _incidents(self, touching: Scope) -> Found:
        """Of this stream alone. An incident's own page adds what it shares with other links."""
        link, stream = self._link, self._numbers[self._stream["direction"]]
        grouper = Grouper([WholeLink(link.link_set.names[stream], {})], link.reporting.incidents)
        outages = link_outages([link.index], ints([stream]), 0, END_OF_TIME)
        incidents = Incidents(grouper.grouped(outages))
        return Found(incidents, np.flatnonzero(incidents.touching(touching.start, touching.end)))

    def _with_evidence(self, incidents: list[Json]) -> list[Json]:
        """That of its cause, where an incident is a single outage."""
        evidence = {each["start"]: each["evidence"] for each in self._stream["outages"]}
        return [
            each | {"evidence": evidence[each["start"]]} if each["outage_count"] == 1 else each
            for each in incidents
        ]

    def outage(self, start: str) -> str:
        # By time and not by its start alone, which late samples or an exclusion may have moved.
        outage = next(
            (each for each in self._stream["outages"] if each["start"] <= start < each["end"]), None
        )
        if outage is None:
            raise InputError(
                f"there is no outage at {quoted(start)}; it may have been corrected or excluded"
            )
        low, high = from_iso(outage["start"]), from_iso(outage["end"])
        near = max(_AROUND_OUTAGE_S, 10 * self._stream["interval_s"])
        around = max(near, (high - low) // 5)
        views = [
            ("Outage", iso(max(low - around, 0)), None if outage["open"] else iso(high + around))
        ]
        if high - low > _LONG_OUTAGE_S:
            bounds = {"Its start": low} if outage["open"] else {"Its start": low, "Its end": high}
            views += [(label, iso(at - near), iso(at + near)) for label, at in bounds.items()]
        parts = [
            {
                "title": title,
                "outages": [
                    each
                    for each in outages
                    if each["start"] < outage["end"] and each["end"] > outage["start"]
                ],
            }
            for title, outages in self._streams_behind(outage, low, high)
        ]
        doubts = by_kind(touching(self._stream["doubts"], outage["start"], outage["end"]))
        return filled(
            "outage.html", **self._common, outage=outage, views=views, parts=parts, doubts=doubts
        )

    def _streams_behind(
        self, outage: Json, start: int, end: int
    ) -> Iterator[tuple[str, list[Json]]]:
        """The directions to show for an outage, each with a title and its own outages."""
        if "service" not in self._stream:
            for name in outage.get("directions", [self._stream["direction"]]):
                yield f"Direction {name}", self._streams[name]["outages"]
            return
        link = self._link
        members = LinkReport(replace(link.history, shown=None), link.reporting, Scope(start, end))
        outages = outage_rows(members)
        names, hidden = members.link_set.names, link.reporting.disguises
        shown = (stream for stream in members.directions if names[stream].link not in hidden)
        for stream in sorted(shown, key=lambda n: n not in outages)[:_MOST_MEMBERS]:
            yield str(names[stream]), outages.get(stream, [])

    def _recent_s(self) -> int:
        """Long enough to hold some samples of its slowest direction."""
        link, stream = self._link, self._numbers[self._stream["direction"]]
        directions, runs = link.link_set.directions_of(stream), only_judged(link.history.runs)
        if any(link.history.schedule.rules_at(n, self._now).on_change for n in directions):
            return DAY_S
        return max(_RECENT_S, *(60 * int(runs_of(runs, n)["interval_s"][-1]) for n in directions))


def _days_of(doubts: list[Json], zone: tzinfo) -> set[str]:
    days: set[int] = set()
    for doubt in doubts:
        start, end = (datetime.fromisoformat(doubt[bound]) for bound in ("start", "end"))
        last = max(start, end - timedelta(seconds=1))
        days.update(
            range(start.astimezone(zone).toordinal(), last.astimezone(zone).toordinal() + 1)
        )
    return {f"{datetime.fromordinal(day):%Y-%m-%d}" for day in days}


def _calendar(
    months: list[Json], days: list[Json], doubted: set[str]
) -> dict[str, list[Json | None]]:
    by_date = {day["period"]: day for day in days}

    def cell(date: str) -> Json | None:
        if (day := by_date.get(date)) is None:
            return None
        return day | {"look": look_of(*(day[name] for name in AMOUNTS)), "doubted": date in doubted}

    return {
        month["period"]: [cell(f"{month['period']}-{n:02}") for n in range(1, 32)]
        for month in months
    }
