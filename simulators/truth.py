"""What really happened on a simulated link. It shares no rule's code with the monitor."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from monitor.accounting.periods import iso
from monitor.accounting.samples import Samples
from simulators.mishaps import Mishap

_IN_A_ROW = 10


def is_severe(fields: Mapping[str, Any]) -> Any:
    """For one second or for columns. The modem's block counts agree with its BER."""
    return (fields["lock"] == 0) | (fields["ber"] > 1e-3)


class Truth:
    """The ten-second rule on a link's own seconds, before any sender has touched them."""

    def __init__(self) -> None:
        self.start: int | None = None
        self.end = 0
        self.unavailable: list[tuple[int, int]] = []
        """Each stretch's first second, and the one after its last. A gap in the log ends one."""
        self._is_down = False
        self._run = (False, 0)  # whether the latest run is severe, and its start

    def add(self, samples: Samples) -> None:
        """One stream's next samples."""
        if not len(samples):
            return
        second, severe = samples.second, is_severe(samples.fields)
        breaks = np.flatnonzero((np.diff(second) != 1) | (severe[1:] != severe[:-1])) + 1
        self.start = int(second[0]) if self.start is None else self.start
        for first, after in zip([0, *breaks], [*breaks, len(second)], strict=True):
            self._add_run(bool(severe[first]), int(second[first]), int(second[after - 1]) + 1)

    def _add_run(self, severe: bool, start: int, end: int) -> None:
        if (severe, start) == (self._run[0], self.end):
            start = self._run[1]  # it goes on from the batch before, and is judged anew
            self._forget(start)
        self._run, self.end = (severe, start), end
        if end - start >= _IN_A_ROW:
            self._is_down = severe
        if self._is_down:
            joins = self.unavailable and self.unavailable[-1][1] == start
            self.unavailable.append((self.unavailable.pop()[0] if joins else start, end))

    def _forget(self, since: int) -> None:
        if self.unavailable and self.unavailable[-1][1] > since:
            start, _ = self.unavailable.pop()
            if start < since:
                self.unavailable.append((start, since))

    @property
    def unavailable_seconds(self) -> int:
        return sum(end - start for start, end in self.unavailable)

    def summary(self, mishaps: Iterable[Mishap]) -> dict[str, Any]:
        def stretch(start: int, end: int) -> dict[str, str]:
            return {"start": iso(start), "end": iso(min(end, self.end))}

        return stretch(self.start or 0, self.end) | {
            "unavailable_seconds": self.unavailable_seconds,
            "unavailable": [stretch(*each) for each in self.unavailable],
            "mishaps": [
                {"name": each.name, "value": each.setting, **stretch(each.start, each.end)}
                for each in mishaps
                if each.start < self.end
            ],
        }
