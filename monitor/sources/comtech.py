"""Samples from a Comtech modem on a serial port, or behind a TCP port."""

import asyncio
import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any
from weakref import WeakValueDictionary

import serial

from monitor.config.sources import ComtechSettings
from monitor.errors import InputError
from monitor.sources.comtech_protocol import (
    MODELS,
    REFUSALS,
    Reply,
    parse_reply,
    query_line,
    readings,
)
from monitor.sources.interface import Context, Inlet
from monitor.sources.mapper import Mapper
from monitor.sources.polling import NoAnswerError, poll

_FIELDS = ("lock", "defect", "fault", "ber", "esn0_db", "level_dbm")
_SILENCES_BEFORE_RECONNECTING = 3


class _Line:
    """One connection, which the modems on a bus share."""

    def __init__(self, settings: ComtechSettings) -> None:
        self._settings = settings
        self.turn = asyncio.Lock()
        self.users = 0
        self._link: (
            tuple[asyncio.StreamReader, Callable[[bytes], object], Callable[[], None]] | None
        ) = None
        self._silences = 0

    async def ask(self, address: int, query: str, timeout_s: float) -> Reply:
        try:
            async with asyncio.timeout(timeout_s):
                self._link = self._link or await self._open()
                reader, write, _ = self._link
                if self._silences:
                    await _discard_waiting(reader)  # a late reply is not a reading of now
                write(query_line(address, query))
                while True:
                    reply = parse_reply(await reader.readuntil(b"\r"))
                    if reply and (reply.address, reply.query) == (address, query):
                        self._silences = 0
                        return reply
        except TimeoutError:
            self._silences += 1
            if self._silences % _SILENCES_BEFORE_RECONNECTING == 0:
                self.close()
            raise NoAnswerError(
                f"no answer to {query}; check the address and the line's settings"
            ) from None
        except (OSError, EOFError, asyncio.LimitOverrunError, ValueError) as error:
            self.close()
            cause = "the line was closed" if isinstance(error, EOFError) else error
            raise NoAnswerError(f"{self._settings.line}: {cause}") from None

    async def _open(
        self,
    ) -> tuple[asyncio.StreamReader, Callable[[bytes], object], Callable[[], None]]:
        settings = self._settings
        if settings.device is None:
            reader, writer = await asyncio.open_connection(settings.host, settings.port)
            return reader, writer.write, writer.close
        bits, parity, stop = list(settings.framing)
        port = serial.Serial(
            settings.device,
            settings.baud,
            int(bits),
            parity,
            int(stop),
            write_timeout=0,
            exclusive=True,
        )
        reader = asyncio.StreamReader()
        transport, _ = await asyncio.get_running_loop().connect_read_pipe(
            lambda: asyncio.StreamReaderProtocol(reader), port
        )
        return reader, port.write, transport.close

    def close(self) -> None:
        if self._link is not None:
            self._link[2]()
        self._link = None


async def _discard_waiting(reader: asyncio.StreamReader) -> None:
    with suppress(TimeoutError):
        await asyncio.wait_for(reader.read(2**16), 0.001)


_lines: WeakValueDictionary[str, _Line] = WeakValueDictionary()


class ComtechSource:
    def __init__(self, settings: ComtechSettings, context: Context) -> None:
        self._settings, self._model = settings, MODELS[settings.model]
        self._name = context.stream_of(settings)
        rules = context.config.rules_for(self._name)
        self._interval_s = rules.interval_s or 1
        self._compared_with = {
            "esn0_db": (rules.clear_sky_esn0_db, rules.min_esn0_db),
            "level_dbm": (rules.clear_sky_level_dbm,),
        }
        self.depends_on = self._interval_s, self._compared_with, self._name

    async def run(self, inlet: Inlet) -> None:
        key = f"{self._settings.line} {self._settings.baud} {self._settings.framing}"
        line = _lines.setdefault(key, _Line(self._settings))
        line.users += 1
        mapper = Mapper({name: name for name in _FIELDS}, polled=True)
        mapper.check.unmatched.clear()  # which fields a model has is not the user's doing
        try:
            await poll(
                lambda: self._ask(line), line.turn, self._interval_s, self._name, mapper, inlet
            )
        finally:
            line.users -= 1
            if not line.users:
                line.close()

    async def _ask(self, line: _Line) -> tuple[object, dict[str, Any]]:
        settings = self._settings
        replies = [
            await line.ask(settings.address, query, settings.timeout_s)
            for query in self._model.queries
        ]
        raw = " ".join(f"{each.query}{each.qualifier}{each.value}" for each in replies)
        values = {each.query: each.value for each in replies if each.qualifier == "="}
        if not values:
            cause = REFUSALS.get(replies[0].qualifier, "no reason given")
            raise NoAnswerError(f"the modem refuses every query ({cause}): {raw}")
        try:
            fields = readings(self._model, values)
        except InputError as error:
            raise NoAnswerError(str(error)) from None
        if "lock" not in fields:
            raise NoAnswerError(
                f"the replies do not tell whether there is lock; check the model: {raw!r}"
            )
        return raw, {n: value for n, value in fields.items() if not self._misleads(n, value)}

    def _misleads(self, name: str, value: Any) -> bool:
        """The top of the modem's scale is no fade, though a setting may lie above it."""
        limits = [each for each in self._compared_with.get(name, ()) if isinstance(each, float)]
        top = re.fullmatch(r">(-?[0-9]+)", value) if limits else None
        return top is not None and int(top[1]) < max(limits)
