"""What a statement says of itself: whose it is, what is unsettled, and what has changed."""

from collections.abc import Collection, Iterable, Iterator
from datetime import tzinfo

import msgspec

from monitor.report.figures import Json, by_link
from monitor.statements.covered import Second
from monitor.views import wording as w
from monitor.views.doubts import by_kind


class OpenPoint(msgspec.Struct, frozen=True):
    link: str
    kind: str  # unattributed, doubt, low_coverage, open_outage, no_figures or expired
    text: str


class Difference(msgspec.Struct, frozen=True, kw_only=True):
    period: str
    link: str
    direction: str
    figure: str
    was: str
    now: str


class Versioned(msgspec.Struct, frozen=True, kw_only=True):
    rules: int


class Cover(Versioned, frozen=True, kw_only=True):
    customer: str
    customer_title: str
    issue: int
    made: Second
    made_by: str  # the release
    build: str  # a digest of its code
    replaces: str | None  # SHA-256 of the issue before
    open_points: list[OpenPoint]
    differences: list[Difference]


def open_points(streams: Iterable[Json], bought: Collection[str], zone: tzinfo) -> list[OpenPoint]:
    """A doubt goes by its title, as what was seen may quote the samples of other links."""
    points, absent = list[OpenPoint](), set(bought)
    for own in by_link(streams):
        absent.discard(link := own[0]["link"])
        points += (OpenPoint(link, *each) for each in _of_a_link(own, zone))
    return points + [
        OpenPoint(link, "no_figures", "This store has no figures of it for the period.")
        for link in sorted(absent)
    ]


def _of_a_link(streams: list[Json], zone: tzinfo) -> Iterator[tuple[str, str]]:
    whole = streams[-1]
    for stream in streams:
        if seconds := stream["total"]["unavailable_seconds_by_cause"]["unattributed"]:
            if stream is whole and any(_has_unattributed(each) for each in streams[:-1]):
                continue
            outages = [
                o for o in stream["outages"] if o["seconds_in_range_by_cause"]["unattributed"]
            ]
            where = f" of {stream['direction']}" * (stream is not whole)
            yield (
                "unattributed",
                (
                    f"{w.duration(seconds)}{where} is unattributed, in {len(outages):,} "
                    f"outage{'s' * (len(outages) != 1)}"
                    + "".join(f" from {w.local_time(each['start'], zone)}" for each in outages[:1])
                    + "."
                ),
            )
    for each in by_kind(whole["doubts"]):
        yield "doubt", f"In doubt: {each.title}, {each.when(zone)}."
    if warning := w.coverage_warning(whole["total"], whole):
        yield "low_coverage", warning
    if undecided := [
        f"{row['name']} {row['period']}"
        for stream in streams
        for row in stream["objectives"]
        if row["status"] == "undecided"
    ]:
        names = list(dict.fromkeys(undecided))
        more = f" and {len(names) - 4:,} more" * (len(names) > 4)
        yield (
            "low_coverage",
            (
                f"Coverage is too low, or begins too late or ends too early, to decide {', '.join(names[:4])}{more}."
            ),
        )
    for outage in (each for each in whole["outages"] if each["open"]):
        since = w.local_time(outage["start"], zone)
        yield "open_outage", f"The outage that began at {since} has not been seen to end."


def _has_unattributed(stream: Json) -> bool:
    return bool(stream["total"]["unavailable_seconds_by_cause"]["unattributed"])
