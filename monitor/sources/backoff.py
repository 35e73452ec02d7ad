"""Waiting between attempts to reach a device."""

import asyncio
import random

_SHORTEST_S, _LONGEST_S = 0.25, 5.0


class Backoff:
    def __init__(self) -> None:
        self._wait_s = _SHORTEST_S

    def reset(self) -> None:
        self._wait_s = _SHORTEST_S

    async def wait(self) -> None:
        # At random, so that many daemons do not all return to a broker in the same instant.
        await asyncio.sleep(self._wait_s * random.uniform(0.5, 1))
        self._wait_s = min(self._wait_s * 2, _LONGEST_S)
