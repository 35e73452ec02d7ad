"""Keeps messages of one kind apart, so that what happens meanwhile goes into one."""

from typing import NamedTuple

_REMEMBERED_S = 3600
_MOST_DOUBLINGS = 10


class Pace(NamedTuple):
    """After some messages within an hour, each one doubles the pause before the next."""

    free: int
    first_pause_s: int
    longest_pause_s: int

    def allows(self, sent: list[int], now: int) -> bool:
        recent = _recent(sent, now)
        if (doublings := len(recent) - self.free) < 0:
            return True
        pause_s = self.first_pause_s * 2 ** min(doublings, _MOST_DOUBLINGS)
        return now - recent[-1] >= min(pause_s, self.longest_pause_s)


def note(sent: list[int], now: int) -> None:
    sent[:] = [*_recent(sent, now), now]


def has_gathered(first: int, last: int, now: int, gather_s: int, most_s: int) -> bool:
    """Whether things that came from `first` to `last` have stopped coming, or waited enough."""
    return not (0 <= now - last < gather_s and 0 <= now - first < most_s)


def _recent(sent: list[int], now: int) -> list[int]:
    return [each for each in sent if 0 <= now - each < _REMEMBERED_S]
