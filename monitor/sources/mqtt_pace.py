"""Tells when to let messages gather. Waking and committing for each costs more than reading it."""

import math

REST_S = 0.05
_BUSY_GAP_S = 0.01
_WORTH_A_REST = 5
_HURRY_S = 2.0


class Pace:
    def __init__(self) -> None:
        self._resting = False
        self._most_gathered = 0
        self._last_read = self._hurry_until = -math.inf

    def rests_after(self, count: int, to_acknowledge: int, now: float) -> bool:
        """Call after each read, with its number of messages and of those at QoS 1."""
        if self._resting:
            busy = count >= _WORTH_A_REST
            # A broker sends only so many before it wants acknowledgements, and never says how many.
            # A count that matches the highest so far may be that limit, and rests would then starve us.
            if _WORTH_A_REST <= to_acknowledge == self._most_gathered:
                self._hurry_until = now + _HURRY_S
            self._most_gathered = max(self._most_gathered, to_acknowledge)
        else:
            busy = count > 0 and now - self._last_read < _BUSY_GAP_S
        self._last_read = now
        self._resting = busy and now >= self._hurry_until
        return self._resting
