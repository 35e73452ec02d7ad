"""The notices that are still growing, or not yet stored."""

from collections.abc import Callable
from dataclasses import dataclass

from monitor.accounting.names import StreamName
from monitor.accounting.notices import NoticeKind, refusals_counted
from monitor.accounting.steps import DAY_S

Subject = tuple[NoticeKind, str, StreamName | None]
"""A kind, a source's label, and a stream unless it is about the whole source."""

Drafts = dict[tuple[Subject, int], tuple[int, str]]
"""By subject and start: the end and the detail."""

# Beyond this many in a day a subject's notices are coarse, which bounds them under any input.
EXACT_A_DAY = 100
COARSE_S = 600
_SHORTEST_DOWN_S = 1  # no second is lost to less, and every start takes a moment


@dataclass(slots=True)
class _Latest:
    start: int
    end: int
    detail: str
    refused: int
    day: int
    opened_that_day: int


@dataclass
class _Down:
    since: float
    detail: str
    lasts: Callable[[], object]


class NoticeBook:
    def __init__(self) -> None:
        self._latest: dict[Subject, _Latest] = {}
        self._changed: Drafts = {}
        self._down: dict[str, _Down] = {}

    def add(
        self,
        subject: Subject,
        start: int,
        end: int,
        detail: str,
        now: float,
        slack_s: float = 0,
        refused: int = 0,
    ) -> None:
        """Extends the subject's latest notice if this begins within `slack_s` of its end."""
        latest, present = self._latest.get(subject), int(now)
        opened = latest.opened_that_day if latest and latest.day == present // DAY_S else 0
        goes_on = latest is not None and latest.start <= start <= latest.end + slack_s
        if latest and not goes_on and opened >= EXACT_A_DAY:
            start, end = start if end > present - COARSE_S else present, max(end, present + 1)
            goes_on = latest.end >= present - COARSE_S
        if latest is None or not goes_on:
            latest = _Latest(start, end, detail, refused, present // DAY_S, opened + 1)
            self._latest[subject] = latest
        elif end <= latest.end and not refused and detail == latest.detail:
            return
        else:
            latest.end, latest.refused = max(end, latest.end), latest.refused + refused
            latest.detail = latest.detail if refused else detail
        told = refusals_counted(latest.refused, latest.detail) if refused else latest.detail
        self._changed[subject, latest.start] = latest.end, told

    def down(
        self, source: str, since: float, detail: str, lasts: Callable[[], object] = lambda: True
    ) -> None:
        """Until `up`, or until `lasts` is false."""
        since = min(since, self._down[source].since) if source in self._down else since
        self._down[source] = _Down(since, detail, lasts)

    def up(self, source: str, now: float) -> None:
        if source in self._down:
            self._note_down(source, self._down.pop(source), now)

    def _note_down(self, source: str, down: _Down, now: float) -> None:
        if now - down.since >= _SHORTEST_DOWN_S:
            self.add(("source_down", source, None), int(down.since), int(now) + 1, down.detail, now)

    def take(self, now: float) -> Drafts:
        """What has changed since the last call."""
        for source, down in list(self._down.items()):
            self._note_down(source, down, now)
            if not down.lasts():
                del self._down[source]
        changed, self._changed = self._changed, {}
        return changed
