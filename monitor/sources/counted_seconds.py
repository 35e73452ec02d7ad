"""Which seconds were severe, from a device's running counts of SES and UAS.

A rise makes that many seconds severe. The device does not say which, so they are laid out to give
the same counts again under the ten-second rule: an outage goes on from where it had got to, and
anything else goes at the end of the time since the last poll.
"""

from typing import NamedTuple

from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import QUARTER_S

_JITTER_S = 2  # the device's seconds do not begin when ours do
_SLOWEST_REFRESH_S = 60


class Counts(NamedTuple):
    severe: int
    unavailable: int


class CountedSeconds:
    def __init__(self, knows_unavailable: bool) -> None:
        """If not, all seconds come as `unavailable`, though they may be only severe."""
        self._knows_unavailable = knows_unavailable
        self.severe: set[int] = set()
        """The owner takes them out, and `retracted` too."""
        self.retracted: set[int] = set()
        self._counts: Counts | None = None
        self._closed: Counts | None = None
        self._polled = self._step_s = self._moved = self._restarted = 0
        self._refresh_s: int | None = None
        self._run = range(0)  # the latest severe seconds in a row
        self._may_go_on = self._has_uas = False
        self._defect = range(0)  # from the first to the last of the latest polls that showed one
        self._uncounted: list[int] = []  # seconds with a defect, which no count has taken up yet

    def saw_defect(self, second: int) -> None:
        """Counts may come late, and then belong to the time of a defect that was seen."""
        follows = self._defect and second - self._defect[-1] <= self._step_s
        self._defect = range(self._defect.start if follows else second, second + 1)
        oldest = second - DECIDING_S - self._longest_wait_s()
        self._uncounted = [each for each in self._uncounted if each >= oldest] + [second]

    def defect_is_uncounted(self) -> bool:
        """Whether the counts stood still through a defect that lasted from poll to poll."""
        return len(self._defect) > 1 and self._moved < self._defect.start

    def open_from(self) -> int | None:
        """The first second that the device may yet take back, as it does once an outage is over."""
        if len(self._run) < DECIDING_S or self._run.stop + DECIDING_S <= self._polled:
            return None
        return max(self._run.start + DECIDING_S, self._polled - DECIDING_S + 1)

    def read(self, second: int, counts: Counts, closed: Counts | None = None) -> bool:
        """`closed` is of the last whole quarter hour. Tells whether there was a count to go by."""
        before, self._step_s = self._counts, second - self._polled
        is_known = before is not None and 0 <= self._step_s <= QUARTER_S
        if before is not None and is_known:
            self._place(second, self._rise(second, before, counts, closed))
        else:
            self._moved, self._run, self._may_go_on = second - QUARTER_S, range(0), False
        self._counts, self._closed, self._polled = counts, closed, second
        return is_known

    def _rise(self, second: int, before: Counts, now: Counts, closed: Counts | None) -> Counts:
        """The counts start again each quarter hour."""
        rise = Counts(now.severe - before.severe, now.unavailable - before.unavailable)
        is_settled = second - self._restarted > _SLOWEST_REFRESH_S + self._step_s
        is_revised = (
            self.open_from() is not None
            and sum(rise) >= -DECIDING_S
            and (now.unavailable >= DECIDING_S or not is_settled)
        )
        has_closed = is_settled and None not in (closed, self._closed) and closed != self._closed
        has_fallen = sum(rise) < 0 and not is_revised and sum(now) <= self._longest_wait_s()
        if not has_closed and not has_fallen:
            return rise
        self._restarted = second
        if closed is not None and sum(closed) >= sum(before) - DECIDING_S:
            return Counts(rise.severe + closed.severe, rise.unavailable + closed.unavailable)
        # What came just before the restart is lost. An outage is taken to have gone on.
        if self._may_go_on and self.open_from() is not None:
            return Counts(now.severe, max(now.unavailable, second - self._moved - now.severe))
        return now

    def _longest_wait_s(self) -> int:
        return max(self._step_s, self._refresh_s or 1) + _JITTER_S

    def _place(self, second: int, rise: Counts) -> None:
        severe, unavailable = rise
        # An outage's first seconds move from SES to UAS. A device may have counted only SES.
        if severe < 0:
            severe, unavailable = 0, max(unavailable + severe, min(unavailable, 0))
        elif not unavailable and not self._has_uas and len(self._run) >= DECIDING_S:
            severe, unavailable = (0, severe) if self._goes_on(second, severe) else (severe, 0)
        if unavailable < 0:
            self._retract(-unavailable)
        if not severe and unavailable <= 0:
            return
        most = min(second - self._moved + DECIDING_S, QUARTER_S + self._step_s)
        goes_on = unavailable > 0 and (
            self._goes_on(second, unavailable) or (rise.severe < 0 and self._may_go_on)
        )
        if unavailable > 0:
            self._place_outage(second, min(unavailable, most), goes_on)
            self._has_uas = rise.unavailable > 0
        if severe and unavailable > 0 and not goes_on:
            self.severe.update(self._apart(second, min(severe, most), self._run.start - 1))
        elif severe:
            self._place_severe(second, min(severe, most))
        self._moved = second

    def _goes_on(self, second: int, count: int) -> bool:
        waited_s = second - self._moved
        if not self._may_go_on:
            return False
        if not self._has_uas and len(self._run) < DECIDING_S:  # SES just before need not touch it
            return count >= waited_s
        if self._refresh_s == 1 and self._is_scattered(second, self._run.stop + count, count):
            return False
        if waited_s <= max(count + _JITTER_S, self._longest_wait_s()):
            return True
        if self._refresh_s is not None or not self._has_uas or waited_s > _SLOWEST_REFRESH_S:
            return False
        # The rhythm is unknown. A leap shows a slow one, and an outage has no piece under ten seconds.
        has_leapt = len(self._run) > self._step_s + DECIDING_S + _JITTER_S
        return has_leapt or (self._knows_unavailable and min(count, len(self._run)) < DECIDING_S)

    def _place_outage(self, second: int, count: int, goes_on: bool) -> None:
        waited_s, start = second - self._moved, second - count
        # The first piece may have been laid too late, and the others must not overlap it.
        latest = second + (self._longest_wait_s() if self._has_uas else _JITTER_S)
        if not goes_on and self._defect and self._defect.start >= self._run.stop:
            is_recent = start - self._defect.start <= DECIDING_S + self._longest_wait_s()
            start = min(start, self._defect.start) if is_recent else start
        if (goes_on or self._is_too_near(start, waited_s)) and self._run.stop + count <= latest:
            start = self._run.stop
        self._mark(start, start + count)
        is_scattered = self._is_scattered(second, self._run.stop, count)
        if goes_on and abs(count - waited_s) <= 1 and not is_scattered:
            self._refresh_s = waited_s
        self._may_go_on = not goes_on or (count >= waited_s - _JITTER_S and not is_scattered)

    def _is_scattered(self, second: int, stop: int, count: int) -> bool:
        """Whether a short run falls behind the clock, as SES with good seconds between them do.

        They must not be swept into an outage. One second in five may be only jitter.
        """
        is_behind = second - stop >= self._step_s + count // 5
        return is_behind and not self._knows_unavailable and len(self._run) < DECIDING_S

    def _is_too_near(self, start: int, waited_s: int) -> bool:
        """Whether the last outage would take in good seconds that the device has not counted."""
        if not self._has_uas or len(self._run) < DECIDING_S or start >= self._run.stop + DECIDING_S:
            return False
        is_gap_real = self._refresh_s is not None and waited_s >= self._step_s + self._refresh_s
        return self._knows_unavailable or not is_gap_real

    def _place_severe(self, second: int, count: int) -> None:
        oldest = max(self._run.stop, second - DECIDING_S - self._longest_wait_s())
        seen = [each for each in self._uncounted if each >= oldest][:count]
        count -= len(seen)
        first_free = seen[-1] + 1 if seen else self._run.stop
        end = max(second, min(first_free + count, second + _JITTER_S))
        for each in [*seen, *self._apart(second, count, end)]:
            self._mark(each, each + 1)
        self._may_go_on, self._has_uas = True, False

    def _apart(self, second: int, count: int, end: int) -> list[int]:
        """Seconds just before `end`, never ten in a row if there is room for that."""
        span_s = self._step_s if count <= self._step_s else second - self._moved
        has_room = count + (count - 1) // (DECIDING_S - 1) <= span_s
        return [end - 1 - n - has_room * (n // (DECIDING_S - 1)) for n in reversed(range(count))]

    def _mark(self, start: int, stop: int) -> None:
        self.severe.update(range(start, stop))
        is_joined = self._run and start <= self._run.stop
        if is_joined:
            start, stop = min(start, self._run.start), max(stop, self._run.stop)
        self._run = range(start, stop)

    def _retract(self, count: int) -> None:
        if (first := self.open_from()) is not None and count <= DECIDING_S + _JITTER_S:
            stop = min(max(self._run.stop - count, first), self._run.stop)
            self.severe.difference_update(range(stop, self._run.stop))
            self.retracted.update(range(stop, self._polled + 1))
            self._run, self._may_go_on = range(self._run.start, stop), False
            self._defect, self._uncounted = range(0), []
