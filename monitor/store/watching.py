"""The watch, as the store has recorded it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from monitor.accounting.names import StreamName
from monitor.accounting.notices import UNHEARD, Notice
from monitor.accounting.steps import END_OF_TIME, Ints, Steps, ints, key
from monitor.accounting.timeline.watch import Watch
from monitor.store.journal import Uptime, read_uptime
from monitor.store.notices import Feed, NotedNotice, noted_notices, read_feeds
from monitor.store.store import Store


@dataclass(frozen=True)
class Recorded:
    """What one of the store's two databases says of the watch."""

    uptime: list[Uptime]
    notices: list[NotedNotice]
    feeds: list[Feed]


def recorded_in_journal(store: Store, only: Ints | None) -> Recorded:
    """Read it before the ledger: what leaves the journal meanwhile has reached that."""
    database = store.journal.database
    return Recorded(
        read_uptime(database), noted_notices(database, only), read_feeds(database, only)
    )


class Watcher:
    """Keeps what it has read from the ledger until that changes."""

    def __init__(self, store: Store, only: Ints | None) -> None:
        self._store, self._only = store, only
        self._feeds: tuple[object, dict[str, Ints]] | None = None
        self.uptime: list[Uptime] = []
        self.notices: list[NotedNotice] = []

    def watch(self, newest: Recorded, names: Mapping[int, StreamName], present: int) -> Watch:
        store, merges = self._store, self._store.catalog.merges()
        self.uptime = sorted(
            {each.id: each for each in (*read_uptime(store.ledger), *newest.uptime)}.values()
        )
        unreadable = [NotedNotice(each, present) for each in store.days.unreadable.values()]
        latest = {
            each.notice[:4]: each
            for each in (*noted_notices(store.ledger, self._only), *newest.notices, *unreadable)
        }
        discards = store.archive.discards()
        self.notices = [
            NotedNotice(
                part._replace(stream=merges.get(part.stream, part.stream)) if part.stream else part,
                noted,
            )
            for notice, noted in latest.values()
            for part in _not_discarded(
                notice, [each[1:4] for each in discards if each.made >= noted]
            )
        ]
        retired = store.trail.retired()
        ends = (
            sorted(
                int(key(n, retired[name.link])) for n, name in names.items() if name.link in retired
            )
            if retired
            else []
        )
        handovers = store.handovers.all()
        # A store that only ever took in logs is a replay: its spans end with their samples.
        has_daemon = self.uptime or handovers.values.any()
        return Watch(
            present if has_daemon else END_OF_TIME,
            tuple((period.start, period.end) for period in self.uptime),
            handovers,
            [each.notice for each in self.notices],
            self._feeds_by_source(newest.feeds, merges)
            if any(each.notice.stream is None for each in self.notices)
            else {},
            Steps.onwards(ends),
        )

    def _feeds_by_source(self, newest: list[Feed], merges: Mapping[int, int]) -> dict[str, Ints]:
        mark = (
            self._store.ledger.value("SELECT count(*) FROM feeds") if self._only is None else None,
            newest,
            merges,
        )
        if self._feeds is None or self._feeds[0] != mark:
            found: dict[str, list[int]] = {}
            for stream, source in (*read_feeds(self._store.ledger, self._only), *newest):
                found.setdefault(source, []).append(merges.get(stream, stream))
            self._feeds = mark, {source: ints(streams) for source, streams in found.items()}
        return self._feeds[1]


def _not_discarded(notice: Notice, discards: Iterable[tuple[int, int, int]]) -> list[Notice]:
    """A notice about samples goes with them."""
    own = [(start, end) for stream, start, end in discards if stream == notice.stream]
    if not own or notice.kind in UNHEARD:
        return [notice]
    left = Steps.ranges([notice.start], [notice.end]).outside(Steps.union(*ints(own).T)).where()
    return [
        notice._replace(start=int(start), end=int(end)) for start, end in zip(*left, strict=True)
    ]
