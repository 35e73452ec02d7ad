"""Wall-clock times turned into UTC, through the hours that the clocks skip and repeat."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from datetime import UTC, timedelta, tzinfo

import numpy as np

from monitor.accounting.periods import moment
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Ints, firsts, ints
from monitor.errors import InputError
from monitor.times import NS

_QUARTER_NS = 900 * NS


def utc_readings(local_ns: Ints, zone: tzinfo) -> tuple[Ints, Ints]:
    """Each time by the offset before a change, and after. They differ only around a change.

    In a repeated hour the first is the earlier; in a skipped hour it is the later.
    """
    if (fixed := zone.utcoffset(None)) is not None:
        utc_ns = local_ns - int(fixed.total_seconds()) * NS if fixed else local_ns
        return utc_ns, utc_ns
    quarter = local_ns // _QUARTER_NS
    changes = firsts(quarter)
    quarters, places = np.unique(quarter[changes], return_inverse=True)
    walls = [moment(int(each) * 900, UTC).replace(tzinfo=zone) for each in quarters]
    rows = places[np.cumsum(changes) - 1]

    def reading(fold: int) -> Ints:
        offsets = [(wall.replace(fold=fold).utcoffset() or timedelta()) for wall in walls]
        return ints(local_ns - ints([offset.total_seconds() for offset in offsets])[rows] * NS)

    return reading(0), reading(1)


class RepeatedHours:
    """Holds a file's rows from repeated hours until their order shows which pass each is from."""

    def __init__(self, zone: tzinfo) -> None:
        self._zone = zone
        self._held: list[Samples] = []
        self._shifts: list[Ints] = []
        self._earliest, self._latest = 2**63, -1

    def place(self, first_pass: Samples, shift_ns: Ints) -> Samples:
        """The samples whose time is certain. The shift of the others is how far they may be out."""
        twice = shift_ns > 0
        self._held.append(first_pass[twice])
        self._shifts.append(shift_ns[twice])
        certain = first_pass[~twice]
        if len(certain):
            self._earliest = min(self._earliest, int(certain.time_ns.min()))
            self._latest = max(self._latest, int(certain.time_ns.max()))
        return certain

    def release(self) -> Iterator[tuple[Samples, str]]:
        """The rows in UTC, with a note on how they were placed."""
        held = Samples.join(self._held)
        if not len(held):
            return
        shifts, time_ns = np.concatenate(self._shifts), held.time_ns.copy()
        groups = held.stream << 20 | (time_ns // (DAY_S * NS) + 45) // 90
        note = "rows in the hour that the clocks repeat were placed by their order in the file"
        for group in np.unique(groups):
            rows = np.flatnonzero(groups == group)
            time_ns[rows] += shifts[rows] * self._second_pass(time_ns[rows], int(shifts[rows[0]]))
        yield replace(held, time_ns=time_ns), note

    def _second_pass(self, time_ns: Ints, shift_ns: int) -> Ints:
        steps = np.diff(time_ns)
        direction = -1 if np.sign(steps).sum() < 0 else 1
        returns = np.flatnonzero(steps * direction <= -shift_ns // 4)
        if len(returns) == 1:
            return ints((np.arange(len(time_ns)) > returns[0]) == (direction == 1))
        before, after = self._earliest < time_ns.min(), self._latest > time_ns.max()
        if len(returns) == 0 and before != after:
            return np.full(len(time_ns), int(after))
        wall = moment(int(time_ns.min()) // NS, self._zone)
        raise InputError(
            f"the clocks in {self._zone} show {wall:%Y-%m-%d %H:%M} twice, and the order of the "
            "rows does not tell which is meant. If the device ignores summer time, give its "
            f"offset, such as --log-timezone {wall.isoformat()[-6:]}. If the log was cut into "
            "files within that hour, join them into one, in their order"
        )


class RunningHours(RepeatedHours):
    """For a live log, whose rows cannot wait: time runs forward, and not past the present."""

    def __init__(
        self, zone: tzinfo, written_at: Callable[[], int], catching_up: Callable[[], bool]
    ) -> None:
        super().__init__(zone)
        self._written_at, self._catching_up = written_at, catching_up

    def place(self, first_pass: Samples, shift_ns: Ints) -> Samples:
        time_ns = first_pass.time_ns.copy()
        twice = np.flatnonzero(shift_ns).tolist()
        if self._catching_up() and shift_ns[-1:].any():
            # No later row is in sight, so each takes the earlier reading unless that steps back.
            for row in twice:
                before = time_ns[row - 1] if row else self._latest
                time_ns[row] += shift_ns[row] * (time_ns[row] < before - shift_ns[row] // 4)
        else:
            # Backwards from the newest row, each takes the later reading unless that is too late.
            limit = self._written_at() * NS
            for row in twice[::-1]:
                if time_ns[row] + shift_ns[row] <= limit + shift_ns[row] // 4:
                    time_ns[row] += shift_ns[row]
                limit = int(time_ns[row])
        self._latest = int(time_ns[-1]) if len(time_ns) else self._latest
        return replace(first_pass, time_ns=time_ns)
