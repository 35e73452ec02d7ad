"""Decides when each request to one device may be sent.

Some devices garble overlapping requests, so requests take turns for as long as that is fast enough.
On a slow path it is not. There they are sent at even gaps, without waiting for the replies.
"""

import asyncio
import heapq
import itertools
import math
import time
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

_QUICKEST_GOOD_FOR_S = 60  # a route may change


class Pacer:
    def __init__(self) -> None:
        self.limits: list[int] = []
        """What each source of the device allows to be under way at once."""
        self._bearable = 2
        self.under_way = 0
        self._waiting: list[tuple[float, int, asyncio.Future[None]]] = []
        self._numbers = itertools.count()
        self._last_sent = 0.0
        self._timer: asyncio.TimerHandle | None = None
        self._quickest_s, self._quickest_at = math.inf, 0.0

    @asynccontextmanager
    async def turn(self, send_by: float, goes_first: bool = False) -> AsyncIterator[None]:
        """For one request and its reply. `send_by` is on the monotonic clock."""
        granted = asyncio.get_running_loop().create_future()
        number = next(self._numbers)
        if goes_first and self._waiting:
            send_by, number = min(send_by, self._waiting[0][0]), -number
        heapq.heappush(self._waiting, (send_by, number, granted))
        self._grant()
        try:
            await granted
            yield
        finally:
            self.under_way -= granted.done() and not granted.cancelled()
            self._grant()

    def answered(self, after_s: float, timeout_s: float) -> None:
        """Replies that slow down show a queue at the device, which more overlap would overflow."""
        now = time.monotonic()
        if after_s <= self._quickest_s or (
            now - self._quickest_at > _QUICKEST_GOOD_FOR_S and self._bearable <= 2
        ):
            self._quickest_s, self._quickest_at = after_s, now
        room_s = max((timeout_s - self._quickest_s) / 3, self._quickest_s / 2)
        if after_s - self._quickest_s > room_s:
            self._bearable = max(self._bearable - 1, 2)
        elif self.under_way >= self._bearable / 2:
            self._bearable = min(self._bearable + 2, self._most)

    @property
    def _most(self) -> int:
        return min(self.limits, default=1)

    def _grant(self) -> None:
        if self._timer is not None:
            self._timer.cancel()
        while self._waiting and self.under_way < min(self._bearable, self._most):
            send_by, _, granted = self._waiting[0]
            if not granted.cancelled():
                now, gap_s = time.monotonic(), (send_by - self._last_sent) / len(self._waiting)
                if self.under_way and (early_s := self._last_sent + gap_s - now) > 0:
                    self._timer = asyncio.get_running_loop().call_later(early_s, self._grant)
                    return
                self.under_way, self._last_sent = self.under_way + 1, now
                granted.set_result(None)
            heapq.heappop(self._waiting)
