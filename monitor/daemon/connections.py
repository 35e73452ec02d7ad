"""HTTP connections: how many there may be, and how long a client may keep one waiting."""

import asyncio
import resource
import socket
import ssl
import struct
import time
from collections.abc import AsyncIterator, Callable, Iterator
from contextlib import AsyncExitStack, asynccontextmanager, contextmanager, suppress
from typing import cast

from aiohttp import web

from monitor.config.model import Config, Limits, host_and_port
from monitor.daemon.logging import limited
from monitor.errors import InputError

_LOOK_EVERY_S = 0.5
_GRACE_S = 1  # for a new connection's request to arrive, however many others want its place
_PATIENCE_IN_THE_WAY_S = 5


class Connection(web.RequestHandler):
    def __init__(self, server: web.Server, ended: Callable[["Connection"], object]) -> None:
        super().__init__(
            server,
            loop=asyncio.get_running_loop(),
            access_log=None,  # type: ignore[arg-type]
            auto_decompress=False,  # it would do so before anyone has room for the result
            read_bufsize=2**15,
            max_headers=64,
        )
        self.waiting_since: float | None = time.monotonic()
        """For the client: to send a request or more of it, or to take more of the answer."""
        self.is_in_the_way: Callable[[], bool] = bool
        self.only_for_client: asyncio.Task[object] | None = None
        """Work that is of no use once the client has gone."""
        self.until_answered = AsyncExitStack()
        """What the present request holds."""
        self._ended, self._is_serving = ended, False
        self._wire: asyncio.Transport | None = None  # `transport` is None while it drains

    @staticmethod
    def of(request: web.Request) -> "Connection":
        return cast(Connection, request.protocol)

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        self._wire, self.only_for_client = cast(asyncio.Transport, transport), None

    def connection_lost(self, exc: BaseException | None) -> None:
        super().connection_lost(exc)
        self._wire = None
        self.drop()

    def drop(self) -> None:
        if self._wire is not None:
            if self.only_for_client is not None:
                _reset_on_close(self._wire)
            self._wire.abort()
        if self.only_for_client is not None:
            self.only_for_client.cancel()
        # A write goes on without its client, and keeps its place meanwhile.
        if not self._is_serving:
            self._ended(self)

    @asynccontextmanager
    async def serving(self, stops_with_client: bool) -> AsyncIterator[None]:
        if stops_with_client and self._wire is None:
            raise asyncio.CancelledError
        self.waiting_since, self._is_serving = None, True
        self.only_for_client = asyncio.current_task() if stops_with_client else None
        try:
            async with self.until_answered:
                yield
        finally:
            self.waiting_since, self._is_serving = time.monotonic(), False
            self.only_for_client = None
            if self._wire is None:
                self._ended(self)

    @contextmanager
    def awaiting_client(self) -> Iterator[None]:
        self.waiting_since = time.monotonic()
        try:
            yield
        finally:
            self.waiting_since = None


def _reset_on_close(wire: asyncio.Transport) -> None:
    """An HTTP/1.0 client, such as a proxy, would take a plain close for the end of its answer."""
    if plain := wire.get_extra_info("socket"):
        with suppress(OSError):
            plain.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))


class Listener:
    """Accepts by itself, since asyncio's server counts no connection until its TLS is set up."""

    def __init__(
        self, app: web.Application, tls: ssl.SSLContext | None, limits: Callable[[], Limits]
    ) -> None:
        self._runner = web.AppRunner(app, shutdown_timeout=3)
        self.tls, self._limits = tls, limits
        self._open: set[Connection] = set()
        self._tasks: list[asyncio.Task[None]] = []

    async def open(self, host: str, port: int) -> int:
        """Gives the port, which the system chooses in place of 0."""
        loop = asyncio.get_running_loop()
        async with await loop.create_server(
            asyncio.Protocol, host, port, start_serving=False
        ) as bound:
            sockets = [each.dup() for each in bound.sockets]
        for each in sockets:
            each.setblocking(False)
            each.listen(1024)
        await self._runner.setup()
        self._tasks = [loop.create_task(self._accept(each)) for each in sockets]
        self._tasks.append(loop.create_task(self._drop_the_silent()))
        return int(sockets[0].getsockname()[1])

    async def close(self) -> None:
        for task in self._tasks:
            task.cancel()
        await asyncio.wait(self._tasks)
        await self._runner.cleanup()

    async def _accept(self, listening: socket.socket) -> None:
        loop, server = asyncio.get_running_loop(), cast(web.Server, self._runner.server)
        with listening:
            while True:
                try:
                    accepted, _ = await loop.sock_accept(listening)
                except OSError as error:
                    limited.warning("accept", "cannot accept a connection", error=str(error))
                    await asyncio.sleep(0.1)
                    continue
                await self._make_room()
                connection = Connection(server, self._open.discard)
                self._open.add(connection)
                connection.only_for_client = loop.create_task(self._greet(connection, accepted))

    async def _greet(self, connection: Connection, accepted: socket.socket) -> None:
        try:
            await asyncio.get_running_loop().connect_accepted_socket(
                lambda: connection, accepted, ssl=self.tls
            )
        except OSError:  # its TLS failed
            self._open.discard(connection)

    async def _make_room(self) -> None:
        """So idle connections never keep a sender out. If all are being served, the new one waits."""
        # The store and the sources need files too.
        files = resource.getrlimit(resource.RLIMIT_NOFILE)[0]
        most = self._limits().max_connections
        most = most if files == resource.RLIM_INFINITY else min(most, files // 2)
        while len(self._open) >= most:
            limited.warning(
                "connections",
                "too many connections, so the idlest are closed; see [limits] max_connections",
                limit=most,
            )
            now = time.monotonic()
            idlest = min(self._open, key=lambda each: each.waiting_since or now)
            if now - (idlest.waiting_since or now) >= _GRACE_S:
                idlest.drop()
                self._open.discard(idlest)
                await asyncio.sleep(0)  # which closes its socket
            else:
                await asyncio.sleep(0.02)

    async def _drop_the_silent(self) -> None:
        while True:
            before = time.monotonic()
            await asyncio.sleep(_LOOK_EVERY_S)
            # By the time before the sleep: a client is not to blame while the event loop is held up.
            for each in list(self._open):
                waited_s = before - (each.waiting_since or before)
                if waited_s >= self._limits().max_idle_s or (
                    waited_s >= _PATIENCE_IN_THE_WAY_S and each.is_in_the_way()
                ):
                    each.drop()


async def listening(listener: Listener, config: Config) -> str:
    """Opens it where the settings say. Gives its URL."""
    listen = config.server.listen
    try:
        port = await listener.open(*host_and_port(listen))
    except OSError as error:
        raise InputError(
            f"cannot listen on {listen}: {error.strerror}; see [server] listen"
        ) from None
    return f"{'https' if listener.tls else 'http'}://{listen.rpartition(':')[0]}:{port}"
