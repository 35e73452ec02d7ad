"""What the ledger keeps of a statement's figures, and how they have changed since."""

from collections.abc import Collection, Iterator
from typing import Any

import msgspec

from monitor.accounting.names import Renames, StreamName
from monitor.statements.cover import Difference
from monitor.statements.covered import Covered
from monitor.statements.figures import Figures, Place, differing, in_words
from monitor.store.closed_periods import ClosedPeriods, Stated

Told = dict[str, tuple[Covered, Figures]]
"""For one period: by link or service, what the customer was last told."""


class _Kept(msgspec.Struct):
    covered: Covered
    figures: list[tuple[str, str, str, Any]]  # a place without its link, and the value


def as_stated(covered: Covered, links: Collection[str], figures: Figures) -> list[Stated]:
    """A link without figures has a row too, so that any that come later show."""
    kept = {link: _Kept(covered, []) for link in links}
    for (link, direction, row, figure), value in figures.items():
        if link in kept:
            kept[link].figures.append((direction, row, figure, value))
    return [
        Stated(link, covered.start, covered.end, msgspec.json.encode(own).decode())
        for link, own in kept.items()
    ]


def last_told(closed: ClosedPeriods, customer: str, renames: Renames) -> dict[str, Told]:
    """By period, under the present names."""
    found: dict[str, Told] = {}
    for rows in closed.stated(customer).values():
        for period, link, covered, figures in _read(rows, renames):
            found.setdefault(period, {})[link] = covered, figures
    return found


def as_issued(
    closed: ClosedPeriods, customer: str, digest: str, period: str, renames: Renames
) -> Told:
    """What one statement said of its own period."""
    rows = _read(closed.stated(customer)[digest], renames)
    return {link: (covered, figures) for own, link, covered, figures in rows if own == period}


def _read(rows: list[Stated], renames: Renames) -> Iterator[tuple[str, str, Covered, Figures]]:
    for row in rows:
        try:
            kept = msgspec.json.decode(row.figures, type=_Kept)
        except msgspec.MsgspecError:  # a repair could not confirm it, and said so
            continue
        figures = {
            Place(*renames.present(StreamName(row.link, direction)), *rest): value
            for direction, *rest, value in kept.figures
        }
        yield kept.covered.period, renames.link(row.link), kept.covered, figures


def differences(period: str, was: Figures, now: Figures) -> list[Difference]:
    return [
        Difference(
            period=period,
            link=place.link,
            direction=place.direction,
            figure=place.words,
            was=in_words(place, was.get(place)),
            now=in_words(place, now.get(place)),
        )
        for place in sorted(differing(was, now), key=lambda place: place[:3])
    ]
