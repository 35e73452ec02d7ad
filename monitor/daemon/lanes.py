"""Lanes keep requests of one kind from taking what those of another need."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager

from aiohttp import web

from monitor.daemon.access import RequestError
from monitor.daemon.connections import Connection

_LONGEST_WAIT_S = 120


class Lane:
    """So many requests at once, and so many more waiting in the order that they came."""

    def __init__(self, what: str, at_once: int, most_waiting: int) -> None:
        self._what, self._most_waiting = what, most_waiting
        self._places = asyncio.Semaphore(at_once)
        self._waiting = 0

    @asynccontextmanager
    async def turn(self, request: web.Request) -> AsyncIterator[None]:
        busy = f"too many {self._what} are under way; try again shortly"
        if self._waiting >= self._most_waiting:
            raise RequestError(503, busy)
        self._waiting += 1
        try:
            async with asyncio.timeout(_LONGEST_WAIT_S):
                await self._places.acquire()
        except TimeoutError:
            raise RequestError(503, busy) from None
        finally:
            self._waiting -= 1
        connection = Connection.of(request)
        connection.is_in_the_way = lambda: self._waiting > 0
        try:
            yield
        finally:
            connection.is_in_the_way = bool
            self._places.release()
