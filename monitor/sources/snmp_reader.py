"""Reads the rows that the sources of one agent want, in as few requests as will hold them."""

import asyncio
import time
from collections.abc import AsyncIterator, Iterable
from contextlib import asynccontextmanager
from dataclasses import dataclass, field
from itertools import chain

from monitor.sources.interface import stop
from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_client import ErrorReplyError, Values
from monitor.sources.snmp_failing import FailingOids
from monitor.sources.snmp_login import Login
from monitor.sources.snmp_session import Session

_GATHER_S = 0.003  # sources wake on the same second
_SENT_WITHIN = 1 / 3  # of the interval; the rest is slack, for a busy device or daemon
_LONE_TRIES_A_SECOND = 8
_TOO_BIG_REMEMBERED_S = 300


@dataclass
class Reading:
    """What became of one row's OIDs."""

    values: Values
    errors: dict[str, str]  # by OID, such as genErr; none for one that is merely absent
    second: int  # when it was asked for
    silence: str  # why a request went unanswered, if one did


@dataclass(eq=False)
class _Request:
    interval_s: float
    oids: dict[str, None] = field(default_factory=dict)
    values: Values = field(default_factory=dict)
    errors: dict[str, str] = field(default_factory=dict)
    second: int = 0
    silence: str = ""
    sent: asyncio.Event = field(default_factory=asyncio.Event)
    task: asyncio.Task[None] = field(init=False)

    def mark_sent(self) -> None:
        if not self.sent.is_set():
            self.second = int(time.time())
            self.sent.set()


class Round:
    """One reading of some rows."""

    def __init__(
        self, rows: list[tuple[list[str], list[_Request]]], failing: dict[str, str]
    ) -> None:
        """`failing` is as the round began. An OID that was not asked for must not pass for absent."""
        self._rows, self._failing = rows, failing
        self._requests = dict.fromkeys(chain.from_iterable(requests for _, requests in rows))

    async def sent(self) -> int:
        """Waits for the last request to go out, and gives the second of the first."""
        for request in self._requests:
            await request.sent.wait()
        return min((request.second for request in self._requests), default=0)

    async def readings(self) -> list[Reading]:
        for request in self._requests:
            await asyncio.shield(request.task)  # other sources may be waiting for it too
        return [self._reading(*row) for row in self._rows]

    def _reading(self, oids: list[str], requests: list[_Request]) -> Reading:
        values = {oid: each.values[oid] for each in requests for oid in oids if oid in each.values}
        known = [self._failing, *(each.errors for each in requests)]
        failing = {oid: each[oid] for each in known for oid in oids if oid in each}
        return Reading(
            values,
            {oid: why for oid, why in failing.items() if why != "noSuchName" and oid not in values},
            requests[0].second if requests else 0,
            next((each.silence for each in requests if each.silence), ""),
        )


class Reader:
    def __init__(self, login: Login) -> None:
        self.session = Session(login)
        self.limits: list[int] = []
        """How many OIDs each source allows in a request."""
        self._fitting, self._fitting_until = 0, 0.0
        self._failing = FailingOids()
        self._filling: dict[float, _Request] = {}  # by interval
        self._tasks: set[asyncio.Task[None]] = set()
        self._rounds = 0

    @property
    def max_oids(self) -> int:
        learnt = [self._fitting] if time.monotonic() < self._fitting_until else []
        return min(self.limits + learnt)

    def ask(self, rows: list[list[str]], interval_s: float, every_s: float = 0) -> Round:
        """`every_s` is how often these rows are asked for, if that is less often than the interval.

        A row stays in one request where it fits, so that its name and values go together.
        """
        most, failing = self.max_oids, self._failing.among(chain.from_iterable(rows))
        tries = int(_LONE_TRIES_A_SECOND * max(interval_s, every_s))
        placed: list[list[_Request]] = [[] for _ in rows]
        # So that a request which the agent ignores cannot pass for its silence for good.
        self._rounds += 1
        turned = self._rounds * most % len(rows) if rows and self.session.is_silent else 0
        for number in chain(range(turned, len(rows)), range(turned)):
            usual = [oid for oid in rows[number] if oid not in failing]
            for start in range(0, len(usual), most):
                placed[number].append(self._place(usual[start : start + most], most, interval_s))
        alone = {
            oid: self._start([oid], interval_s) for oid in self._failing.to_try(failing, tries)
        }
        for row, requests in zip(rows, placed, strict=True) if alone else ():
            requests += (alone[oid] for oid in row if oid in alone)
        return Round(list(zip(rows, placed, strict=True)), failing)

    def _place(self, oids: list[str], most: int, interval_s: float) -> _Request:
        request = self._filling.get(interval_s)
        if request is None or len(request.oids) + len(oids) > most:
            request = self._filling[interval_s] = self._start([], interval_s)
        request.oids |= dict.fromkeys(oids)
        return request

    def _start(self, oids: Iterable[str], interval_s: float) -> _Request:
        request = _Request(interval_s, dict.fromkeys(oids))
        request.task = asyncio.create_task(self._serve(request))
        self._tasks.add(request.task)
        request.task.add_done_callback(self._tasks.discard)
        return request

    async def _serve(self, request: _Request) -> None:
        send_by = time.monotonic() + _SENT_WITHIN * request.interval_s
        try:
            if len(self.limits) > 1:
                await asyncio.sleep(_GATHER_S)
            if self._filling.get(request.interval_s) is request:
                del self._filling[request.interval_s]
            await self._get(list(request.oids), request, send_by)
            # Where the next round is far off, one lost packet should not cost a whole interval.
            if request.silence and request.interval_s > 1 and not self.session.is_silent:
                request.silence = ""
                request.sent.clear()
                await self._get(list(request.oids), request, send_by)
        finally:
            request.sent.set()

    async def _get(self, oids: list[str], request: _Request, send_by: float) -> None:
        try:
            request.values |= await self.session.exchange(
                lambda client, timeout_s: client.get(oids, timeout_s),
                send_by,
                request.mark_sent,
            )
        except NoAnswerError as error:
            request.silence = str(error)
        except ErrorReplyError as error:
            await self._get_in_parts(oids, error, request, send_by)
        else:
            if len(oids) == 1:
                self._failing.answered(oids[0])

    async def _get_in_parts(
        self, oids: list[str], error: ErrorReplyError, request: _Request, send_by: float
    ) -> None:
        """An error fails a whole request, though one OID or the reply's size is to blame."""
        is_too_big = error.status == "tooBig"
        if len(oids) == 1 or (0 < error.index <= len(oids) and not is_too_big):
            blamed = oids[min(error.index, len(oids)) - 1]
            self._failing.failed(blamed, error.status)
            request.errors[blamed] = error.status
            oids = [oid for oid in oids if oid != blamed]
        half = (len(oids) + 1) // 2
        parts = filter(None, (oids[:half], oids[half:]))
        await asyncio.gather(*(self._get(part, request, send_by) for part in parts))
        if is_too_big and oids and not request.silence and not self._failing.among(oids):
            self._fitting = min(half, self.max_oids)
            self._fitting_until = time.monotonic() + _TOO_BIG_REMEMBERED_S

    async def close(self) -> None:
        self.session.close()
        await stop(set(self._tasks))


_readers: dict[Login, Reader] = {}


@asynccontextmanager
async def shared_reader(
    login: Login, max_oids: int, max_requests: int, timeout_s: float
) -> AsyncIterator[Reader]:
    """Among an agent's sources the strictest limits hold, and the longest timeout."""
    reader = _readers[login] = _readers.get(login) or Reader(login)
    reader.limits.append(max_oids)
    reader.session.pacer.limits.append(max_requests)
    reader.session.timeouts_s.append(timeout_s)
    try:
        yield reader
    finally:
        reader.limits.remove(max_oids)
        reader.session.pacer.limits.remove(max_requests)
        reader.session.timeouts_s.remove(timeout_s)
        if not reader.limits:
            await _readers.pop(login).close()
