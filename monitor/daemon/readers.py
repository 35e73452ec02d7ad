"""Keeps all who read apart from intake, from operators' entries, and from each other."""

import asyncio
import os
import pickle
import sys
import time
from asyncio.subprocess import PIPE, Process
from collections.abc import AsyncGenerator, AsyncIterator, Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import aclosing, suppress
from functools import partial
from typing import TypeVar, cast

import msgspec
from aiohttp import web

from monitor.config.model import Config
from monitor.daemon.access import RequestError
from monitor.daemon.audience import customer_of, for_customer
from monitor.daemon.lanes import Lane
from monitor.daemon.logging import limited, log
from monitor.daemon.reader import HEADER, Question, Told, in_json
from monitor.daemon.services import Services
from monitor.errors import InputError, StoreError
from monitor.live.status import FleetStatus

T = TypeVar("T")

_LONGEST_WORK_S = 600
_WRITE_BYTES = 2**18
_IDLE_LIFE_S = 60
_ASK_LESS = "ask for fewer links or a shorter range, or use `satlink report`"
_START = "from monitor.daemon.reader import main; main()"


class _Reader:
    """The daemon's end of one process."""

    def __init__(self, process: Process) -> None:
        self.process = process
        self.config: Config | None = None
        self.retirement: asyncio.TimerHandle | None = None
        self._answers = cast(asyncio.StreamReader, process.stdout)
        self._draining: asyncio.Task[bytes] | None = None
        self.ended = asyncio.create_task(self._log_what_it_prints())

    @staticmethod
    async def start() -> "_Reader":
        one_thread = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
        process = await asyncio.create_subprocess_exec(
            *(sys.executable, "-P", "-c", _START, str(os.getpid())),
            stdin=PIPE,
            stdout=PIPE,
            stderr=PIPE,
            env=os.environ | one_thread | {"PYTHONPATH": os.pathsep.join(sys.path)},
            start_new_session=True,  # Ctrl-C is for the daemon
        )
        return _Reader(process)

    def ask(self, question: Question, settings: bytes | None) -> None:
        asked = pickle.dumps((settings, question, int(time.time())))
        cast(asyncio.StreamWriter, self.process.stdin).write(asked)

    async def hear(self) -> tuple[Told, bytes]:
        async with asyncio.timeout(_LONGEST_WORK_S):
            kind, size = HEADER.unpack(await self._answers.readexactly(HEADER.size))
            return Told(kind), await self._answers.readexactly(size)

    def kill(self) -> None:
        with suppress(ProcessLookupError):
            self.process.kill()
        # Its pipe closes only once it has been read to its end.
        self._draining = self._draining or asyncio.create_task(self._answers.read())

    async def _log_what_it_prints(self) -> None:
        while printed := await cast(asyncio.StreamReader, self.process.stderr).read(2**14):
            limited.warning("reader", "a reader printed", text=printed.decode(errors="replace"))
        await self.process.wait()


class Readers:
    def __init__(self, services: Services) -> None:
        self.reports = Lane("reports", at_once=2, most_waiting=32)
        self.pages = Lane("pages", at_once=1, most_waiting=64)
        self.effects = Lane("previews of entries", at_once=1, most_waiting=64)
        self.closings = Lane("statements", at_once=1, most_waiting=8)
        self.overviews = Lane("status pages", at_once=1, most_waiting=64)
        self.scrapes = Lane("scrapes", at_once=4, most_waiting=64)
        self._services = services
        self._thread, self._status = ThreadPoolExecutor(1, "views"), asyncio.Lock()
        self._idle: list[_Reader] = []
        self._running: set[_Reader] = set()
        self._pickled: tuple[Config, bytes] | None = None

    async def lifetime(self, _: web.Application) -> AsyncIterator[None]:
        with self._thread:
            yield
        for reader in self._running:
            reader.kill()
        await asyncio.gather(*(reader.ended for reader in self._running))

    async def status(self) -> FleetStatus:
        """One at a time, or sealing would wait behind them all."""
        async with self._status:
            return await self._services.bookkeeper.status()

    async def off_the_loop(self, work: Callable[[], T]) -> T:
        return await asyncio.get_running_loop().run_in_executor(self._thread, work)

    async def in_turn(self, pieces: Iterator[bytes | memoryview]) -> AsyncGenerator[bytes]:
        """Made off the loop, a few at a time."""

        def more() -> bytes:
            made, size = [], 0
            while size < _WRITE_BYTES and (piece := next(pieces, None)) is not None:
                made.append(piece)
                size += len(piece)
            return b"".join(made)

        while made := await self.off_the_loop(more):
            yield made

    async def overview(self, request: web.Request, build: Callable[[FleetStatus], str]) -> bytes:
        """A page from the live status."""
        async with self.overviews.turn(request):
            status = await self.status()
            return (await self.off_the_loop(lambda: build(status))).encode(errors="replace")

    async def page(self, request: web.Request, question: Question) -> bytes:
        async with self.pages.turn(request), aclosing(self.answer(request, question)) as pieces:
            return b"".join([piece async for piece in pieces])

    async def found(
        self, request: web.Request, lane: Lane, ask: Callable[..., T], shape: type[T]
    ) -> T:
        """For a question that gives data in place of text."""
        question = partial(in_json, ask)
        async with lane.turn(request), aclosing(self.answer(request, question)) as pieces:
            return msgspec.json.decode(b"".join([piece async for piece in pieces]), type=shape)

    async def answer(self, request: web.Request, question: Question) -> AsyncGenerator[bytes]:
        """Take a lane's turn first. The work stops as soon as this is closed or cancelled."""
        if (customer := customer_of(request)) is not None:
            question = partial(for_customer, question, customer, request.query.getall("link", []))
        reader, config, kind = await self._reader(), self._services.config(), Told.PIECE
        try:
            reader.ask(question, None if reader.config is config else self._settings(config))
            reader.config = config
            while kind == Told.PIECE:
                kind, content = await reader.hear()
                if kind not in (Told.PIECE, Told.END):
                    raise _failure(kind, content.decode(), config)
                yield content
        except TimeoutError:
            raise InputError(f"this took over {_LONGEST_WORK_S} s; {_ASK_LESS}") from None
        except asyncio.IncompleteReadError:
            log.error("a reader ended early", status=await reader.process.wait())
            raise RequestError(
                503, f"the process that read this ended, perhaps for lack of memory; {_ASK_LESS}"
            ) from None
        finally:
            if kind in (Told.END, Told.BAD_INPUT, Told.STORE_FAILED):
                self._idle.append(reader)
                reader.retirement = asyncio.get_running_loop().call_later(_IDLE_LIFE_S, reader.kill)
            else:
                reader.kill()

    async def _reader(self) -> _Reader:
        now = asyncio.get_running_loop().time()
        while self._idle:
            reader = self._idle.pop()
            if reader.retirement and reader.retirement.when() > now and not reader.ended.done():
                reader.retirement.cancel()
                return reader
        try:
            reader = await _Reader.start()
        except OSError as error:
            raise RequestError(503, f"cannot start a process to read this: {error}") from None
        self._running.add(reader)
        reader.ended.add_done_callback(lambda _: self._running.remove(reader))
        return reader

    def _settings(self, config: Config) -> bytes:
        if self._pickled is None or self._pickled[0] is not config:
            self._pickled = config, pickle.dumps(config)
        return self._pickled[1]


def _failure(kind: Told, text: str, config: Config) -> Exception:
    if kind == Told.OUT_OF_MEMORY:
        most = config.limits.max_report_mb
        return InputError(f"this needs over {most} MB ([limits] max_report_mb); {_ASK_LESS}")
    if kind == Told.UNFORESEEN:
        log.error("a reader failed", exception=text)
        return RequestError(500, "this failure was not foreseen; see the daemon's log")
    return (StoreError if kind == Told.STORE_FAILED else InputError)(text)


READERS = web.AppKey("readers", Readers)
