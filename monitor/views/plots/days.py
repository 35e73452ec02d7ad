"""The report's day-by-day picture: a calendar, or strips that lie along one axis of time."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, tzinfo
from itertools import groupby
from typing import NamedTuple

from markupsafe import Markup

from monitor.accounting.periods import from_iso, moment, periods
from monitor.accounting.steps import DAY_S
from monitor.report.day_by_day import LONGEST_IN_STEPS_S
from monitor.report.figures import Json
from monitor.views import wording as w
from monitor.views.day_looks import AMOUNTS, look_of
from monitor.views.plots.ticks import time_ticks

_MOST_CALENDAR_DAYS, _MOST_DAYS_APART = 42, 100
_WIDTH, _THINNEST = 1000, 2.5
# Name, top and height. They differ in shape too, for grey print and those who cannot tell the colours.
_LOOKS = {
    "good": ("no outage", 5, 7),
    "excluded": ("some time excluded", 8, 4),
    "gap": ("not all observed", 10, 2),
    "down1": ("down under 1 min", 0, 12),
    "down2": ("under 10 min", 0, 12),
    "down3": ("under 1 h", 0, 12),
    "down4": ("1 h or more", 0, 12),
    "down": ("unavailable", 0, 12),
    "doubted": ("in doubt", 13, 1.5),
}
_OF_A_STEP = {"good": "available", "excluded": "excluded", "gap": "not observed"}


class Cell(NamedTuple):
    start: int
    end: int
    look: str
    unavailable_s: int
    aside_s: int  # not observed or excluded, as its look says
    is_doubted: bool
    links_down: int


@dataclass
class Picture:
    title: str
    weeks: list[list[Json | None]] = field(default_factory=list)
    strips: list[tuple[str, Markup]] = field(default_factory=list)
    ticks: dict[float, str] = field(default_factory=dict)  # by their percentage of the width
    key: dict[str, str] = field(default_factory=dict)  # of the looks that it has


def cells_of(whole: Json) -> dict[str, list[Cell]]:
    """A link's `days`, and its `steps` if its time is short."""
    doubts = [(from_iso(each["start"]), from_iso(each["end"])) for each in whole["doubts"]]

    def cells(part: str, columns: Json) -> Iterator[Cell]:
        amounts = zip(*(columns[name] for name in AMOUNTS), strict=True)
        for start, end, own in zip(columns["start"], columns["end"], amounts, strict=True):
            look = "down" if part == "steps" and own[1] else look_of(*own)
            is_doubted = any(low < end and high > start for low, high in doubts)
            yield Cell(
                start,
                end,
                look,
                own[1],
                own[2 if look == "gap" else 3],
                is_doubted,
                int(own[1] > 0),
            )

    return {part: list(cells(part, own)) for part, own in whole.get("day_by_day", {}).items()}


def worst_days(links: Iterable[Sequence[Cell]]) -> list[Cell]:
    """Each day as the link that fared worst on it had it."""
    found: dict[int, Cell] = {}
    for cell in (cell for own in links for cell in own):
        other = found.get(cell.start, cell._replace(links_down=0))
        worse = max(
            cell, other, key=lambda c: (c.unavailable_s, list(_LOOKS).index(c.look), c.aside_s)
        )
        found[cell.start] = worse._replace(
            is_doubted=cell.is_doubted or other.is_doubted,
            links_down=cell.links_down + other.links_down,
        )
    return sorted(found.values())


def is_short(start: int, end: int) -> bool:
    return end - start <= LONGEST_IN_STEPS_S


def calendar(days: Sequence[Cell], zone: tzinfo) -> Picture:
    """A row for each week, or for each month if there are many."""
    picture = Picture("Day by day", key=_key(days, {}))
    if days[-1].start - days[0].start < _MOST_CALENDAR_DAYS * DAY_S:
        for _, week in groupby(days, lambda day: moment(day.start, zone).isocalendar()[:2]):
            dates = {(date := moment(day.start, zone)).weekday(): (date, day) for day in week}
            picture.weeks.append(
                [_day(*dates[n], days[0]) if n in dates else None for n in range(7)]
            )
        return picture
    for month, own in groupby(days, lambda day: f"{moment(day.start, zone):%b %Y}"):
        cells = [day._replace(start=(n := moment(day.start, zone).day) - 1, end=n) for day in own]
        picture.strips.append((month, _strip(month, cells, 0, 31, apart=True)))
    picture.ticks = {100 * (n - 0.5) / 31: str(n) for n in (1, 5, 10, 15, 20, 25, 30)}
    return picture


def _day(date: datetime, day: Cell, first: Cell) -> Json:
    name = f"{date.day} {date:%b}" if date.day == 1 or day is first else str(date.day)
    return day._asdict() | {"name": name}


def side_by_side(
    links: Sequence[tuple[str, dict[str, list[Cell]]]], start: int, end: int, zone: tzinfo
) -> Picture:
    """A strip for each link."""
    if short := is_short(start, end):
        rows, ticks = [(name, own["steps"]) for name, own in links], time_ticks(start, end, zone)
    else:
        rows = [(name, own["days"]) for name, own in links]
        start, end = min(own[0].start for _, own in rows), max(own[-1].end for _, own in rows)
        ticks = _day_ticks(start, end, zone)
    apart = not short and end - start <= _MOST_DAYS_APART * DAY_S
    return Picture(
        "Timeline" if short else "Day by day",
        strips=[(name, _strip(name, own, start, end, apart)) for name, own in rows],
        ticks={100 * (at - start) / (end - start): label for at, label in ticks.items()},
        key=_key([cell for _, own in rows for cell in own], _OF_A_STEP if short else {}),
    )


def _day_ticks(start: int, end: int, zone: tzinfo) -> dict[int, str]:
    if end - start > _MOST_DAYS_APART * DAY_S:
        months = [each.start for each in periods("month", start, end, zone) if each.start >= start]
        return {at: f"{moment(at, zone):%b %Y}" for at in months[:: 1 + len(months) // 5]}
    days = periods("day", start, end, zone)
    return {
        (day.start + day.end) // 2: "{0.day} {0:%b}".format(moment(day.start, zone))
        for day in days[:: 1 + len(days) // 5]
    }


def _key(cells: Sequence[Cell], names: dict[str, str]) -> dict[str, str]:
    shown = {cell.look for cell in cells} | {"doubted" for cell in cells if cell.is_doubted}
    if any(look[-1].isdigit() for look in shown):  # the shades are one scale
        shown |= {look for look in _LOOKS if look[-1].isdigit()}
    return {look: names.get(look, name) for look, (name, *_) in _LOOKS.items() if look in shown}


def _strip(name: str, cells: Sequence[Cell], start: int, end: int, apart: bool) -> Markup:
    bounds: dict[str, list[list[int]]] = {look: [] for look in _LOOKS}
    for cell in cells:
        for own in (bounds[cell.look], *[bounds["doubted"]] * cell.is_doubted):
            if own and own[-1][1] == cell.start and not apart:
                own[-1][1] = cell.end
            else:
                own.append([cell.start, cell.end])
    scale, space = _WIDTH / (end - start), 3 * apart
    paths = (
        '<path style="fill:var(--day-{})" d="{}"/>'.format(
            look,
            "".join(
                f"M{(low - start) * scale:.1f} {top}v{height}"
                f"h{max((high - low) * scale - space, _THINNEST):.1f}V{top}z"
                for low, high in bounds[look]
            ),
        )
        for look, (_, top, height) in _LOOKS.items()
        if bounds[look]
    )
    lost = w.duration(sum(cell.unavailable_s for cell in cells))
    return Markup(
        '<svg class="strip" role="img" aria-label="{}: unavailable for {}" viewBox="0 0 {} 15" '
        'preserveAspectRatio="none">{}</svg>'
    ).format(name, lost, _WIDTH, Markup("".join(paths)))


def swatch(look: str) -> Markup:
    _, top, height = _LOOKS[look]
    return Markup(
        f'<svg class="swatch" aria-hidden="true" viewBox="0 0 12 15">'
        f'<path style="fill:var(--day-{look})" d="M0 {top}v{height}h12V{top}z"/></svg>'
    )
