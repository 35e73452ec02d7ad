"""Follows conditions that hold for a time, such as a link's silence, and tells them in batches."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import msgspec

from monitor.notifications.pace import Pace, has_gathered, note

_PACE = Pace(free=2, first_pause_s=120, longest_pause_s=900)
# Times gather_s. These are less urgent than an incident, and links are polled at different moments.
_GATHERING, _LONGEST_GATHERING = 2, 12


class Condition(NamedTuple):
    is_news: bool = True  # or else it is passed over, unless it is followed already
    is_held: bool = False  # by an exclusion, or as another message says it better
    is_early: bool = False  # it is told only along with one that is due


@dataclass(frozen=True)
class Timing:
    now: int
    awake_since: int
    lasting_s: int  # before a condition is told
    clear_s: int  # and before its end is
    gather_s: int


class _Followed(msgspec.Struct, array_like=True):
    since: int | None = None  # None while it is held or early
    told: bool = False
    gone_since: int | None = None


class Conditions(msgspec.Struct, kw_only=True):
    """Of one kind, each known by a key."""

    followed: dict[str, _Followed] = {}
    warnings: list[int] = []  # when messages went
    all_clears: list[int] = []

    def rename(self, present_key: Callable[[str], str]) -> None:
        told_last = sorted(self.followed.items(), key=lambda each: each[1].told)
        self.followed = {present_key(key): own for key, own in told_last}

    def advance(
        self, present: Mapping[str, Condition], timing: Timing
    ) -> tuple[list[str], list[str]]:
        """The keys that have begun and those that have ended, which then count as told."""
        now, followed = timing.now, self.followed
        for key in followed.keys() - present.keys():
            if not followed[key].told:
                del followed[key]
            elif followed[key].gone_since is None:
                followed[key].gone_since = now
        for key, condition in present.items():
            if key in followed or condition.is_news:
                own = followed.setdefault(key, _Followed())
                waits = condition.is_held or condition.is_early
                own.since, own.gone_since = None if waits else own.since or now, None

        began = {key: it.since for key, it in followed.items() if it.since and not it.told}
        if begun := _due(began, timing.lasting_s, self.warnings, timing):
            early = (key for key, it in present.items() if it.is_early and key in followed)
            begun += [key for key in early if not followed[key].told]
        for key in begun:
            followed[key].told = True
        went = {key: it.gone_since for key, it in followed.items() if it.gone_since}
        for key in (ended := _due(went, timing.clear_s, self.all_clears, timing)):
            del followed[key]
        return sorted(begun), sorted(ended)


def _due(since: Mapping[str, int], wait_s: int, sent: list[int], timing: Timing) -> list[str]:
    now, gather_s = timing.now, _GATHERING * timing.gather_s
    due_at = {key: max(second, timing.awake_since) + wait_s for key, second in since.items()}
    due = [second for second in due_at.values() if second <= now]
    if not due or not _PACE.allows(sent, now):
        return []
    if not has_gathered(min(due), max(due), now, gather_s, _LONGEST_GATHERING * timing.gather_s):
        return []
    note(sent, now)
    return [key for key, second in due_at.items() if second <= now]
