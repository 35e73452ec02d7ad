"""Samples from standard input, or from the output of a command."""

import asyncio
import os
import select
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

from monitor.config.sources import CommandSettings, LineSettings
from monitor.errors import InputError, quoted
from monitor.sources.backoff import Backoff
from monitor.sources.delivery import Delivery
from monitor.sources.interface import Context, Inlet
from monitor.sources.line_buffer import LineBuffer
from monitor.sources.line_readers import line_reader
from monitor.sources.records import Origin, arrival_ns

_PIECE_BYTES = 2**16


class _Stream:
    def __init__(self, settings: LineSettings, context: Context) -> None:
        self._reader, self._given = line_reader(settings, context.config)
        self.depends_on = self._given, context.config.zone
        self._origin = Origin(settings.link, settings.direction)
        self._last_line = ""

    async def _pump(self, read: Callable[[], Awaitable[bytes]], inlet: Inlet) -> None:
        """To the end of the stream."""
        buffer = LineBuffer(self._given.encoding)
        self._reader.begin_file()
        while piece := await read():
            try:
                if (block := buffer.feed(piece)) is None:
                    continue
                self._last_line = block.lines()[-1]
                delivery = self._reader.read(block, arrival_ns(), fresh=True)
                delivery.remarks += buffer.new_remarks()
            except InputError as error:
                buffer.waiting, delivery = b"", self._malformed(error)
            if len(delivery.samples):
                inlet.report(True)
            inlet.deliver(delivery, self._last_line)
            await inlet.room()
            while (following := self._reader.more()) is not None:
                inlet.deliver(following, "")
                await inlet.room()
                await asyncio.sleep(0)
        if buffer.waiting.strip():
            detail = f"the input ended in the middle of line {buffer.line}"
            inlet.deliver(self._malformed(detail), buffer.waiting)

    def _malformed(self, detail: object) -> Delivery:
        return Delivery(refusals=[self._origin.refusal("malformed", detail)])


class StdinSource(_Stream):
    async def run(self, inlet: Inlet) -> None:
        async def read() -> bytes:
            # The event loop cannot watch a plain file, and a thread could not be stopped.
            while not select.select([0], [], [], 0)[0]:
                await asyncio.sleep(0.05)
            await asyncio.sleep(0)
            return os.read(0, _PIECE_BYTES)

        inlet.report(True)
        await self._pump(read, inlet)
        inlet.report(False, "standard input has ended")


class CommandSource(_Stream):
    def __init__(self, settings: CommandSettings, context: Context) -> None:
        super().__init__(settings, context)
        self._settings, self._folder = settings, context.config.folder

    async def run(self, inlet: Inlet) -> None:
        backoff = Backoff()
        while True:
            try:
                status = await self._run_once(inlet)
                inlet.report(
                    False, f"it ended with status {status} after {quoted(self._last_line, 200)}"
                )
            except OSError as error:
                inlet.report(False, f"cannot run {self._settings.command[0]}: {error.strerror}")
            await backoff.wait()

    async def _run_once(self, inlet: Inlet) -> int:
        process = await asyncio.create_subprocess_exec(
            *self._settings.command,
            stdin=asyncio.subprocess.DEVNULL,
            stdout=asyncio.subprocess.PIPE,
            # dvb-fe-tool writes its readings there, and would translate their labels.
            stderr=asyncio.subprocess.STDOUT
            if self._settings.format == "dvb-fe-tool"
            else asyncio.subprocess.DEVNULL,
            env=os.environ | {"LC_ALL": "C"},
            cwd=self._folder,
            start_new_session=True,
        )
        output = process.stdout
        assert output is not None
        try:
            await self._pump(lambda: output.read(_PIECE_BYTES), inlet)
            return await process.wait()
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            await process.wait()
