"""The customer's report as one HTML file, made to be printed.

It gives the verdict and the credit, the days, the incidents, each link's detail, the method and
the settings, and last the annex. A large report is read three times, so as never to be held whole.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

from monitor.accounting.periods import from_iso
from monitor.report.figures import Json
from monitor.views import period_names, verdicts
from monitor.views import wording as w
from monitor.views.annex import annex_of
from monitor.views.html import filled_in_pieces
from monitor.views.incident_list import IncidentList
from monitor.views.incidents import title as incident_title
from monitor.views.layout import PLAIN, Layout
from monitor.views.link_detail import cautions, detail_of
from monitor.views.logo import data_url
from monitor.views.plain_words import links_for_the_customer, notes_for_the_customer
from monitor.views.plots import days
from monitor.views.verdicts import Verdict

_OUTAGES_LISTED = 500
_MOST_SIDE_BY_SIDE, _MOST_LEADING = 16, 8
_KEPT = ("link", "start", "end", "customer", "total", "min_coverage_percent")


@dataclass(frozen=True)
class Brief:
    """What the report's opening says of a link or a service."""

    number: int
    whole: Json
    is_service: bool
    is_in_doubt: bool
    cautions: list[str]
    verdicts: list[Verdict]
    cells: dict[str, list[days.Cell]]

    @property
    def status(self) -> str:
        return verdicts.status_of(verdicts.deciding(self.verdicts))

    @property
    def credits(self) -> dict[str, Decimal]:
        return verdicts.summed(each.credits for each in self.verdicts)

    @property
    def is_thin(self) -> bool:
        return bool(w.low_coverage(self.whole["total"], self.whole))


def as_html(
    report: Json, layout: Layout = PLAIN, template: str = "report.html", **more: Any
) -> Iterator[str]:
    zone, incidents = ZoneInfo(report["timezone"]), IncidentList(_OUTAGES_LISTED)
    briefs, settings = list[Brief](), dict[tuple[Any, ...], list[tuple[str, str | None]]]()
    for streams in links_for_the_customer(report):
        briefs.append(_brief(len(briefs) + 1, streams, zone))
        incidents.add(streams)
        for stream in streams:
            for used in stream["settings"]:
                values = tuple(each for each in used.items() if each[0] != "from")
                since = used["from"] if len(stream["settings"]) > 1 else None
                name = f"{stream['link']} ({stream['direction']})"
                settings.setdefault(values, []).append((name, since))
    start = min((each.whole["start"] for each in briefs), default="")
    end = max((each.whole["end"] for each in briefs), default="")
    are_many = len(briefs) > _MOST_SIDE_BY_SIDE
    details = (detail_of(streams) for streams in links_for_the_customer(report))
    annex = (annex_of(streams, zone) for streams in links_for_the_customer(report))
    return filled_in_pieces(
        template,
        report={name: report[name] for name in ("title", "version", "input", "totals")},
        zone=zone,
        logo=layout.logo and data_url(layout.logo),
        subject=_subject(briefs, layout),
        customer_titles=layout.customer_titles,
        period=period_names.range_name(start, end, zone) if briefs else "",
        notes=notes_for_the_customer(report),
        briefs=briefs,
        all_verdicts=[verdict for each in briefs for verdict in each.verdicts],
        are_many=are_many,
        leading=_worst(briefs) if are_many else briefs,
        summary=verdicts.summary_of(
            [each.verdicts for each in briefs], any(each.is_thin for each in briefs)
        ),
        picture=_picture(briefs, start, end, zone),
        strip_of=lambda brief: _picture([brief], start, end, zone, as_strips=True),
        incidents=incidents,
        incident_count=len(report["incidents"]),
        listed_incidents=incidents.listed(report["incidents"]),
        details=details if len(briefs) != 1 else list(details),
        settings=settings,
        annex=(part for parts in annex for part in parts) if layout.annex else (),
        v=verdicts,
        period_name=period_names.period_name,
        incident_title=incident_title,
        swatch=days.swatch,
        **more,
    )


def _brief(number: int, streams: Sequence[Json], zone: ZoneInfo) -> Brief:
    whole = streams[-1]
    return Brief(
        number,
        {name: whole[name] for name in _KEPT},
        "service" in whole,
        any(stream["doubts"] for stream in streams),
        cautions(streams),
        verdicts.verdicts_of(streams, zone),
        days.cells_of(whole),
    )


def _subject(briefs: Sequence[Brief], layout: Layout) -> str:
    if len(briefs) == 1:
        return str(briefs[0].whole["link"])
    if len(customers := {each.whole["customer"] for each in briefs}) == 1 and all(customers):
        return layout.customer_titles.get(name := str(customers.pop()), name)
    services = sum(each.is_service for each in briefs)
    counts = {"link": len(briefs) - services, "service": services}
    return " and ".join(w.counted(count, name) for name, count in counts.items() if count)


def _worst(briefs: Sequence[Brief]) -> list[Brief]:
    """Of those over a limit or with a credit."""
    telling = [each for each in briefs if each.status == "exceeded" or any(each.credits.values())]
    telling.sort(key=lambda each: -each.whole["total"]["unavailable_seconds"])
    return telling[:_MOST_LEADING]


def _picture(
    briefs: Sequence[Brief], start: str, end: str, zone: ZoneInfo, as_strips: bool = False
) -> days.Picture | None:
    if not briefs or not all(each.cells for each in briefs):
        return None
    bounds, are_many = (from_iso(start), from_iso(end)), len(briefs) > _MOST_SIDE_BY_SIDE
    if days.is_short(*bounds):
        if len({cell.look for each in briefs for cell in each.cells["steps"]}) == 1:
            return None  # it would be one plain bar
        if are_many:
            briefs = sorted(briefs, key=lambda each: -each.whole["total"]["unavailable_seconds"])
    elif are_many or (len(briefs) == 1 and not as_strips):
        # A service's outage is one of its links' too.
        links = [each for each in briefs if not each.is_service] or briefs
        return days.calendar(days.worst_days(each.cells["days"] for each in links), zone)
    rows = [(each.whole["link"], each.cells) for each in briefs[:_MOST_SIDE_BY_SIDE]]
    return days.side_by_side(rows, *bounds, zone)
