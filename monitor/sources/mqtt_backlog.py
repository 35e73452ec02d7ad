"""Tells when messages have waited at the broker, so that their time of arrival means nothing.

MQTT does not mark them. They come first, after a connection or a stall, and without a pause.
"""

import math
import time

_PAUSE_S = 0.25
_LONGEST_S = 5.0
_STALL_S = 2.0


class Backlog:
    def __init__(self) -> None:
        self._until = self._limit = math.inf
        self._heard = False
        self._held_since: float | None = None

    def subscribed(self) -> None:
        """A resumed session's backlog starts before the answer to the subscription."""
        self._begin(_PAUSE_S * self._heard)

    def held_up(self, since: float) -> None:
        if time.monotonic() - since > _STALL_S:
            self._begin(_PAUSE_S)

    def reading(self, paused: bool) -> None:
        if paused and self._held_since is None:
            self._held_since = time.monotonic()
        elif not paused and self._held_since is not None:
            self.held_up(self._held_since)
            self._held_since = None

    def includes_now(self) -> bool:
        """Call when messages that are not retained ones arrive."""
        now = time.monotonic()
        if now >= min(self._until, self._limit):
            return False
        self._heard, self._until = True, max(self._until, now + _PAUSE_S)
        return True

    def _begin(self, for_s: float) -> None:
        self._until, self._limit = time.monotonic() + for_s, time.monotonic() + _LONGEST_S
