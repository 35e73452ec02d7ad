"""Doubts in a few words. A stream may have hundreds, so they are told by kind."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import tzinfo

from monitor.accounting.timeline.doubts import DoubtKind
from monitor.report.figures import Json
from monitor.views import wording as w

TITLES: dict[DoubtKind, str] = {
    "field_stopped": "A field stopped coming",
    "attenuation_alone": "Good on attenuation alone",
    "slow_sampling": "Sampled more slowly than set",
    "slow_polling": "Polling could not keep its interval",
    "irregular_sampling": "Sampled irregularly",
    "stalled_counter": "A counter stood still",
    "frozen_readings": "Readings stood still",
    "only_outages_judged": "Only the outages were judged",
    "no_signal": "No errors, but no signal",
    "unheard_change": "A change may have been missed",
    "lost_backlog": "The broker lost messages",
    "rejected_rows": "Rows were rejected",
    "no_readings": "Lines held no reading",
    "placed_in_bin": "Placed only to the bin",
    "assumed_time": "Times were assumed",
    "clock_offset": "The sender's clock is off",
    "ended_month": "A month changed after it ended",
    "store_damage": "The store was damaged",
    "brief_direction": "A direction was heard only briefly",
    "unheard_direction": "A direction was never heard",
    "unheard_member": "A member of the service was not heard",
    "low_clear_sky": "The clear-sky level looks too low",
    "threshold_above_margin": "The fade threshold is above the margin",
}


@dataclass(frozen=True)
class DoubtSummary:
    """All of a stream's doubts of one kind."""

    kind: DoubtKind
    stretches: int
    start: str
    end: str
    detail: str  # of the latest

    @property
    def title(self) -> str:
        return TITLES[self.kind]

    def when(self, zone: tzinfo) -> str:
        start, end = w.local_time(self.start, zone), w.local_time(self.end, zone)
        if self.stretches > 1:
            return f"{self.stretches:,} times between {start} and {end}"
        return f"{start} to {end}"


def by_kind(doubts: Iterable[Json]) -> list[DoubtSummary]:
    """The kind seen last comes first."""
    kinds: dict[DoubtKind, list[Json]] = {}
    for doubt in sorted(doubts, key=lambda doubt: doubt["end"], reverse=True):
        kinds.setdefault(doubt["kind"], []).append(doubt)
    return [
        DoubtSummary(
            kind,
            # Two directions may be doubted for the same stretch.
            len({(each["start"], each["end"]) for each in listed}),
            min(each["start"] for each in listed),
            listed[0]["end"],
            listed[0]["detail"],
        )
        for kind, listed in kinds.items()
    ]


def touching(doubts: Iterable[Json], start: str, end: str) -> list[Json]:
    return [each for each in doubts if each["start"] <= end and each["end"] >= start]


def warnings(report: Json) -> list[str]:
    """For formats in which a program may take the figures and never look further."""
    streams, lines = report["streams"], []
    if doubted := [stream for stream in streams if stream["doubts"]]:
        kinds = sorted({doubt["kind"] for stream in doubted for doubt in stream["doubts"]})
        lines.append(
            f"There are doubts about {_links(doubted)}: {', '.join(kinds)}. "
            "To list them: --format csv --table doubts"
        )
    if thin := [stream for stream in streams if w.low_coverage(stream["total"], stream)]:
        lines.append(f"Much of the time was not observed on {_links(thin)}: see coverage_percent.")
    return lines


def _links(streams: list[Json]) -> str:
    first, *others = dict.fromkeys(stream["link"] for stream in streams)
    return f"{len(others) + 1:,} links" if others else str(first)
