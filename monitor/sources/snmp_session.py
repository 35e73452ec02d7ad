"""The exchanges with one SNMP agent under one login, which all of its sources share."""

import asyncio
import socket
import time
from collections.abc import Awaitable, Callable
from contextlib import suppress
from weakref import WeakValueDictionary

from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_client import Client, ErrorReplyError, Values
from monitor.sources.snmp_login import Login
from monitor.sources.snmp_pacing import Pacer

_LOSSES_BEFORE_SILENT = 3
_PATIENCE_IN_A_QUEUE = 2

_pacers: WeakValueDictionary[tuple[str, int], Pacer] = WeakValueDictionary()


class Session:
    def __init__(self, login: Login) -> None:
        self.login = login
        self.pacer = _pacers.setdefault((login.host, login.port), Pacer())
        self.timeouts_s: list[float] = []
        """Of each source."""
        self._client: Client | None = None
        self._losses, self._last_heard = _LOSSES_BEFORE_SILENT, 0.0
        self._trial: asyncio.Event | None = None
        self._trouble = ""

    @property
    def is_silent(self) -> bool:
        return self._losses >= _LOSSES_BEFORE_SILENT

    async def exchange(
        self,
        request: Callable[[Client, float], Awaitable[Values]],
        send_by: float,
        on_send: Callable[[], object] = lambda: None,
        goes_first: bool = False,
    ) -> Values:
        """Raises NoAnswerError or ErrorReplyError.

        A silent agent gets one request at a time, and those that wait share its fate.
        """
        while self._trial is not None:
            await self._trial.wait()
            if self.is_silent:
                raise NoAnswerError(self._trouble)
        trial = self._trial = asyncio.Event() if self.is_silent else None
        try:
            if trial:
                await self._connect()
            async with self.pacer.turn(send_by, goes_first):
                if self._client is None or (self.is_silent and not trial):
                    raise NoAnswerError(self._trouble)
                on_send()
                return await self._exchange(request, self._client)
        finally:
            if trial:
                self._trial = None
                trial.set()

    async def _exchange(
        self, request: Callable[[Client, float], Awaitable[Values]], client: Client
    ) -> Values:
        sent, timeout_s = time.monotonic(), max(self.timeouts_s)
        # Behind our other requests, it may have to wait at the device.
        patience = _PATIENCE_IN_A_QUEUE if self.pacer.under_way > 1 and not self.is_silent else 1
        try:
            values = await request(client, patience * timeout_s)
        except ErrorReplyError:
            self._heard(client, sent, timeout_s)
            raise
        except (OSError, NoAnswerError) as error:
            self._losses += self._last_heard < sent
            self._trouble = self._explain(error)
            raise NoAnswerError(self._trouble) from None
        self._heard(client, sent, timeout_s)
        return values

    def _heard(self, client: Client, sent: float, timeout_s: float) -> None:
        client.has_heard, self._losses, self._last_heard = True, 0, time.monotonic()
        self.pacer.answered(self._last_heard - sent, timeout_s)

    def _explain(self, error: Exception) -> str:
        if isinstance(error, NoAnswerError):
            return str(error)
        if not isinstance(error, TimeoutError | ConnectionRefusedError):
            return f"no answer: {error}"
        if self.login.version == "3":
            return "no authentic answer; check the address, the passwords and their protocols"
        return "no answer; check the address, the SNMP version and the community"

    async def _connect(self) -> None:
        """An agent that fell silent may be back at a new address, or with a new clock."""
        try:
            address = await _address_of(self.login.host)
        except (OSError, ValueError) as error:
            self._trouble = f"cannot look up {self.login.host}: {error}"
            raise NoAnswerError(self._trouble) from None
        if self._client is None or self._client.has_heard or self._client.address != address:
            self.close()
            self._client = _client_class(self.login.version)(self.login, address)

    def close(self) -> None:
        if self._client is not None:
            self._client.close()
        self._client, self._losses = None, _LOSSES_BEFORE_SILENT


def _client_class(version: str) -> type[Client]:
    # gufo-snmp believes a version 3 reply without checking its authentication code.
    if version != "3":
        with suppress(ImportError):
            from monitor.sources.snmp_fast_client import FastClient

            return FastClient
    return Client


async def _address_of(host: str) -> str:
    try:
        # A number needs no thread, which other devices' slow look-ups might be holding.
        found = socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        found = await asyncio.get_running_loop().getaddrinfo(host, None)
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])
