"""What a receiver knows of one incident: a span of time on each of its links."""

import msgspec

from monitor.accounting.steps import END_OF_TIME
from monitor.notifications.scene import Outage


class Story(msgspec.Struct, kw_only=True):
    spans: dict[str, tuple[int, int]]  # by link. One that is not back has END_OF_TIME as its end
    seen: int
    changed: int  # when a link last joined it or came back
    told: int | None = None
    stragglers_told: bool = False
    resumed: bool = False  # its incident has had an ending already

    @property
    def start(self) -> int:
        return min(start for start, _ in self.spans.values())

    @property
    def end(self) -> int:
        return max(end for _, end in self.spans.values())

    @property
    def not_back(self) -> list[str]:
        return sorted(link for link, (_, end) in self.spans.items() if end == END_OF_TIME)

    def holds(self, outage: Outage) -> bool:
        start, end = self.spans.get(outage.link, (0, 0))
        return outage.start < end and start < outage.end

    def widen(self, link: str, start: int, end: int) -> None:
        before = self.spans.get(link, (start, end))
        self.spans[link] = min(start, before[0]), max(end, before[1])

    def absorb(self, other: "Story") -> None:
        for link, span in other.spans.items():
            self.widen(link, *span)
        self.seen, self.changed = min(self.seen, other.seen), max(self.changed, other.changed)
        self.told = min((it.told for it in (self, other) if it.told is not None), default=None)
        self.stragglers_told |= other.stragglers_told
