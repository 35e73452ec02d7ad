"""Tells when messages have waited at the broker, so that their time of arrival means nothing.

MQTT does not mark them, but a ping can show that none is left. A broker holds messages back only
while as many are in flight as it allows. It answers a ping in turn, so those in flight at that moment
are the ones that came before the answer, less those acknowledged before the ping. If that is none,
or fewer than it has allowed at another time, its queue was empty. All that follows the answer was
then published after the ping was sent.
"""

import math
from collections import deque

TICK_S = 0.1
_PING_EVERY_S = 0.5
_LONGEST_WAIT_S = 2.0  # beyond the path's own delay
_LONGEST_ROUND_TRIP_S = 2.0
_QUIET_AFTER_S = 60
_MOST_UNANSWERED = 30


class Backlog:
    def __init__(self, now: float) -> None:
        self._received = self._acknowledged = 0  # messages above QoS 0
        self._pings: deque[tuple[float, int]] = deque()
        self._most_in_flight = self._last_in_flight = 0
        self._round_trip_s = _LONGEST_ROUND_TRIP_S
        self._empty_at = self._pinged_at = -math.inf
        self._heard_at = now

    @property
    def unanswered(self) -> int:
        return len(self._pings)

    def empty_at(self, moment: float) -> None:
        self._empty_at = moment

    def _is_fresh(self, now: float) -> bool:
        return now - self._empty_at <= _PING_EVERY_S + _LONGEST_WAIT_S + self._round_trip_s

    def has_waited(self, is_in_flight: bool, now: float) -> bool:
        """Call for each message, in the order of the connection."""
        self._received += is_in_flight
        self._heard_at = now
        return not self._is_fresh(now)

    def acknowledged(self, count: int) -> None:
        self._acknowledged += count

    def wants_ping(self, is_reading: bool, now: float) -> bool:
        """Call at every tick."""
        is_settled = self._is_fresh(now) and self._had_room(self._last_in_flight)
        if is_settled and is_reading and not self._pings and now - self._heard_at > _QUIET_AFTER_S:
            self.empty_at(now)  # a silent feed is not worth the traffic
            return False
        is_due = not is_settled or now - self._pinged_at >= _PING_EVERY_S
        return is_due and len(self._pings) < _MOST_UNANSWERED

    def pinged(self, now: float) -> None:
        self._pings.append((now, self._acknowledged))
        self._pinged_at = now

    def answered(self, now: float) -> None:
        if self._pings:
            sent_at, acknowledged = self._pings.popleft()
            self._round_trip_s = min(self._round_trip_s, now - sent_at)
            in_flight = self._received - acknowledged
            self._most_in_flight = max(self._most_in_flight, in_flight)
            # Twice running, since some brokers take a moment to send the next after an acknowledgement.
            if self._had_room(in_flight) and self._had_room(self._last_in_flight):
                self.empty_at(sent_at)
            self._last_in_flight = in_flight

    def _had_room(self, in_flight: int) -> bool:
        return in_flight == 0 or in_flight < self._most_in_flight
