"""What became of each line of a log."""

from collections import Counter
from collections.abc import Callable
from typing import Literal, get_args

import numpy as np

from monitor.accounting.steps import Bools, Ints

Passed = Literal["title", "comment", "blank", "repeat", "other"]
"""Why a line is passed over. `other`: it is of another link, another series or another matter."""
PASSED: tuple[Passed, ...] = get_args(Passed)
Fate = Passed | Literal["used", "rejected"]


class LineAccount:
    """The total is counted apart from the fates, so a line that gets none shows."""

    def __init__(self, on_reject: Callable[[int, str], None] = lambda *_: None) -> None:
        self.total = 0
        self.fates: Counter[Fate] = Counter()
        self._on_reject = on_reject
        self._joined: dict[int, int] = {}

    def pass_over(self, why: Passed, count: int = 1) -> None:
        self.fates[why] += count

    def join(self, line: int, count: int) -> None:
        """So many more lines belong to this one's row, and share its fate."""
        if count:
            self._joined[line] = self._joined.get(line, 0) + count

    def settle(self, line: int, fate: Fate) -> None:
        self.fates[fate] += 1 + self._joined.pop(line, 0)

    def reject(self, line: int, reason: str, whole: bool = True) -> None:
        """For what never became a row. Unless `whole`, other rows decide the line's fate."""
        if whole:
            self.settle(line, "rejected")
        self._on_reject(line, reason)

    def settle_rows(self, lines: Ints, used: Bools, rejected: Bools, shared: bool) -> None:
        """The other rows were passed over. Rows that share a line give it their best fate."""
        if not shared and not self._joined:
            counts = np.count_nonzero(used), np.count_nonzero(rejected)
            self.fates.update(used=int(counts[0]), rejected=int(counts[1]))
            self.fates["other"] += len(lines) - int(sum(counts))
            return
        fates: dict[int, Fate] = dict.fromkeys(np.unique(lines).tolist(), "other")
        fates |= dict.fromkeys(np.unique(lines[rejected]).tolist(), "rejected")
        fates |= dict.fromkeys(np.unique(lines[used]).tolist(), "used")
        for line, fate in fates.items():
            self.settle(line, fate)

    def add(self, other: "LineAccount") -> None:
        self.total += other.total
        self.fates += other.fates

    def summary(self, with_others: bool = True) -> dict[str, int]:
        fates: tuple[Fate, ...] = ("used", "rejected", *PASSED)
        counts = {"total": self.total} | {fate: self.fates[fate] for fate in fates}
        return (
            counts if with_others else counts | {"total": self.total - counts["other"], "other": 0}
        )
