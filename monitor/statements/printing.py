"""A statement for people: its report as a page, and its points as lines for a terminal."""

import hashlib
import unicodedata
from collections.abc import Iterable, Iterator
from datetime import tzinfo
from functools import cache
from itertools import groupby
from pathlib import Path

import monitor
from monitor.accounting.periods import iso
from monitor.report.figures import Json, by_link
from monitor.statements.basis import Basis
from monitor.statements.cover import Cover, Difference, OpenPoint
from monitor.statements.covered import Covered
from monitor.views import wording as w
from monitor.views.customer_report import as_html
from monitor.views.layout import Layout

PROVES = (
    "This proves that nothing in the file has changed since it was signed, and that its figures "
    "follow from the samples, settings and entries in it."
)
DOES_NOT_PROVE = (
    "It does not prove that the modem told the truth, that the station kept every sample as it "
    "came, or that the settings are those of your contract."
)


def report_page(cover: Cover, basis: Basis, report: Json, signer: str) -> str:
    covered = basis.covered
    statement = {
        "cover": cover,
        "period": covered.period,
        "times": {
            name: iso(at)
            for name, at in (("start", covered.start), ("end", covered.end), ("made", cover.made))
        },
        "signer": signer,
        "proof": f"{PROVES} {DOES_NOT_PROVE}",
    }
    layout = Layout(
        basis.logo, basis.annex, {cover.customer: cover.customer_title or cover.customer}
    )
    as_made = report | {"version": cover.made_by}
    return "".join(as_html(as_made, layout, "statement.html", statement=statement))


def says_the_same(page: str, other: str) -> bool:
    """But for the plots, which another version of matplotlib draws otherwise."""
    return _around_plots(page) == _around_plots(other)


def _around_plots(page: str) -> list[str]:
    first, *others = page.split("<svg")
    return [first, *(each.partition("</svg>")[2] for each in others)]


@cache
def build_digest() -> str:
    """Two copies of the program that share it write the same report from the same figures."""
    root, digest = Path(monitor.__file__).parent, hashlib.sha256()
    for path in sorted([*root.rglob("*.py"), *root.glob("views/templates/*.*")]):
        digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def printable(text: str) -> str:
    """One line, in which no character can move the cursor, turn the text round or hide."""
    return "".join(
        ascii(char)[1:-1] if unicodedata.category(char) in ("Cc", "Cf", "Cs", "Zl", "Zp") else char
        for char in text
    )


def _by_link(report: Json) -> Iterator[tuple[str, Json, list[Json]]]:
    """Each link's whole, and the objectives of all its streams."""
    for streams in by_link(report["streams"]):
        rows = [
            row
            | {
                "label": f"{row['name']} {row['period']}"
                + f", {each['direction']}" * (each is not streams[-1])
            }
            for each in streams
            for row in each["objectives"]
        ]
        yield streams[-1]["link"], streams[-1], rows


def period_in_words(covered: Covered, zone: tzinfo) -> str:
    start, end = (w.local_time(iso(second), zone) for second in (covered.start, covered.end))
    return f"{covered.period} ({start} to {end} {zone})"


def figure_lines(report: Json) -> Iterator[str]:
    for name, whole, rows in _by_link(report):
        total = whole["total"]
        yield (
            f"  {name}: {w.percent(total['availability_percent'])} available, "
            f"{w.duration(total['unavailable_seconds'])} unavailable "
            f"({w.duration(total['unavailable_seconds_by_cause']['unattributed'])} unattributed), "
            f"{w.percent(total['coverage_percent'], 2)} observed"
        )
        for row in rows:
            used, allowed, unit = w.budget(row)
            credit = f"; credit {w.credit(row)}" if "credit" in row else ""
            yield f"    {row['label']}: {row['status']}, {w.count(used)} of {w.count(allowed)} {unit}{credit}"


def point_lines(points: list[OpenPoint], changes: Iterable[Difference]) -> Iterator[str]:
    yield "Unsettled:" if points else "Nothing is unsettled."
    yield from (f"  {each.link}: {each.text}" for each in points)
    for period, own in groupby(changes, lambda each: each.period):
        yield f"Differences from what was stated for {period}:"
        yield from (f"  {d.link} {d.direction}, {d.figure}: was {d.was}, is {d.now}" for d in own)
