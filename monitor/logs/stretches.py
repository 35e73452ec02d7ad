"""The stretches of a replay's time in which rows were rejected, or placed by a guess."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice, NoticeKind
from monitor.logs.rejections import Rejection
from monitor.times import NS

_SHORTEST_CLUSTER_S = 10  # less could not hide an outage
_MOST_FOR_A_STREAM = 1000
_MOST_HELD = 20_000


@dataclass(slots=True)
class _Stretch:
    start: int
    end: int
    detail: str
    slack_s: int = 0  # another this near is part of it
    count: int = 1

    def absorbs(self, other: "_Stretch", slack_s: int = 0) -> bool:
        if max(other.start - self.end, self.start - other.end) > max(slack_s, self.slack_s):
            return False
        self.start, self.end = min(self.start, other.start), max(self.end, other.end)
        self.count += other.count
        return True


class Stretches:
    def __init__(self) -> None:
        self._found: dict[tuple[NoticeKind, str, StreamName | None], list[_Stretch]] = {}

    def add_rejected(self, file: str, rejected: list[Rejection]) -> None:
        for each in rejected:
            if each.time_ns is not None:
                second, detail = each.time_ns // NS, f"line {each.line}: {each.reason}"
                stretch = _Stretch(second, second + each.step_s, detail, max(1, each.step_s // 2))
                self._add("rejected_rows", file, each.stream, stretch)

    def add_assumed(self, file: str, stream: StreamName, start: int, end: int, why: str) -> None:
        # One guess may place rows in many chunks, with a step between them.
        self._add("assumed_time", file, stream, _Stretch(start, end, why, slack_s=600))

    def _add(self, kind: NoticeKind, file: str, stream: StreamName | None, new: _Stretch) -> None:
        found = self._found.setdefault((kind, file, stream), [])
        if len(found) > _MOST_HELD:
            found[:-1] = _worth_telling(kind, found[:-1])
        if not found or not found[-1].absorbs(new):
            found.append(new)

    def notices(self, number_of: Callable[[StreamName], int | None]) -> Iterator[Notice]:
        for (kind, file, name), found in self._found.items():
            for each in _worth_telling(kind, found):
                count = f"{each.count:,} rows rejected, such as " if kind == "rejected_rows" else ""
                stream = number_of(name) if name else None
                yield Notice(kind, file, stream, each.start, each.end, count + each.detail)


def _worth_telling(kind: NoticeKind, found: list[_Stretch]) -> list[_Stretch]:
    found, slack_s = _joined(found, 0), 60
    if kind == "rejected_rows":
        found = [
            each
            for each in found
            if each.count > 1 and each.end - each.start >= _SHORTEST_CLUSTER_S
        ]
    while len(found) > _MOST_FOR_A_STREAM:
        found, slack_s = _joined(found, slack_s), 2 * slack_s
    return found


def _joined(found: list[_Stretch], slack_s: int) -> list[_Stretch]:
    joined: list[_Stretch] = []
    for each in sorted(found, key=lambda each: each.start):
        if not joined or not joined[-1].absorbs(each, slack_s):
            joined.append(each)
    return joined
