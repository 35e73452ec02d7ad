"""The stretches of a replay's time that its notices are about."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

from monitor.accounting.names import StreamName
from monitor.accounting.notices import Notice, NoticeKind, StreamNotice
from monitor.logs.rejections import Rejection
from monitor.times import NS

_MOST_FOR_A_STREAM = 5000
_MOST_HELD = 20_000


@dataclass(slots=True)
class _Stretch:
    start: int
    end: int
    detail: str
    slack_s: int = 0  # another this near is part of it
    count: int = 1
    # Alone at a log's start or end, a line without a time may be a remark. It then stands for this second.
    stray_second: int | None = None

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
            # Where its stream lacks no row, a line without a time was none of them.
            if each.time_ns is not None and not (each.stream and each.leaves_a_hole is False):
                second, detail = each.time_ns // NS, f"line {each.line}: {each.reason}"
                stretch = _Stretch(second, second + each.step_s, detail, max(1, each.step_s // 2))
                if not each.has_own_time and not each.leaves_a_hole:
                    stretch.stray_second = stretch.end - 1 if each.is_earliest else second
                self._add("rejected_rows", file, each.stream, stretch)

    def add(self, file: str, notice: StreamNotice) -> None:
        # One guess may place rows in many chunks, with a step between them.
        slack_s = 600 * (notice.kind == "assumed_time")
        self._add(notice.kind, file, notice.stream, _Stretch(*notice[2:], slack_s))

    def _add(self, kind: NoticeKind, file: str, stream: StreamName | None, new: _Stretch) -> None:
        found = self._found.setdefault((kind, file, stream), [])
        if len(found) > _MOST_HELD:
            found[:-1] = _few_enough(found[:-1])
        if not found or not found[-1].absorbs(new):
            found.append(new)

    def notices(self, number_of: Callable[[StreamName], int | None]) -> Iterator[Notice]:
        for (kind, file, name), found in self._found.items():
            for each in _few_enough(found):
                count = ""
                if kind == "rejected_rows" and each.count > 1:
                    count = f"{each.count:,} rows rejected, such as "
                elif kind == "rejected_rows":
                    count = "a row was rejected, in "
                    if each.stray_second is not None:
                        each.start, each.end = each.stray_second, each.stray_second + 1
                stream = number_of(name) if name else None
                yield Notice(kind, file, stream, each.start, each.end, count + each.detail)


def _few_enough(found: list[_Stretch]) -> list[_Stretch]:
    found, slack_s = _joined(found, 0), 2
    while len(found) > _MOST_FOR_A_STREAM:
        found, slack_s = _joined(found, slack_s), 2 * slack_s
    return found


def _joined(found: list[_Stretch], slack_s: int) -> list[_Stretch]:
    joined: list[_Stretch] = []
    for each in sorted(found, key=lambda each: each.start):
        if not joined or not joined[-1].absorbs(each, slack_s):
            joined.append(each)
    return joined
