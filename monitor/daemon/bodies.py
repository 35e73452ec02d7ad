"""Reading request bodies within limits, and writing answers."""

import asyncio
import time
import zlib
from collections.abc import AsyncGenerator, AsyncIterator, Mapping
from contextlib import aclosing

import msgspec
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from monitor.daemon.access import RequestError
from monitor.daemon.connections import Connection
from monitor.daemon.lanes import Lane
from monitor.daemon.logging import limited
from monitor.errors import quoted

_SLOWEST_BODY_S, _SLOWEST_ANSWER_S = 120, 600
_PIECE_BYTES = 2**16
_SMALL_BYTES, _SHARED_BYTES = 2**18, 2**25


class BodyRoom:
    """Memory for bodies. Small ones never wait; the rest share some, and then go two at a time."""

    def __init__(self) -> None:
        self._free = _SHARED_BYTES
        self._beyond = Lane("large payloads", at_once=2, most_waiting=200)

    async def take(self, request: web.Request, size: int) -> bool:
        """Until the request has been answered. Gives whether it may now take all that it needs."""
        held = Connection.of(request).until_answered
        if size > self._free:
            await held.enter_async_context(self._beyond.turn(request))
            return True
        self._free -= size
        held.callback(self._give_back, size)
        return False

    def _give_back(self, size: int) -> None:
        self._free += size


BODY_ROOM = web.AppKey("body_room", BodyRoom)


async def body_of(request: web.Request, limit: int) -> bytes:
    """The limit holds before and after decompression."""
    # Not the error itself: it would hold this frame, and so the body, until cycles are collected.
    too_large = f"the payload is over the limit of {limit} bytes; split it"
    if (request.content_length or 0) > limit:
        raise RequestError(413, too_large)
    body, room = bytearray(), _SMALL_BYTES
    try:
        async for piece in _decompressed(request):
            body += piece
            if max(len(body), request.content.total_bytes) > limit:
                raise RequestError(413, too_large)
            if len(body) > room:
                has_all = await request.app[BODY_ROOM].take(request, _SMALL_BYTES)
                room = limit if has_all else room + _SMALL_BYTES
                await asyncio.sleep(0)
    except (TimeoutError, OSError, HttpProcessingError, web.RequestPayloadError) as error:
        raise RequestError(400, f"the body did not arrive whole ({type(error).__name__})") from None
    except zlib.error as error:
        raise RequestError(400, f"the body cannot be decompressed: {error}") from None
    return bytes(body)


async def _as_sent(request: web.Request) -> AsyncIterator[bytes]:
    left_s: float = _SLOWEST_BODY_S  # of the client's time; a wait for room is ours
    while not request.content.at_eof():
        began = time.monotonic()
        with Connection.of(request).awaiting_client():
            async with asyncio.timeout(left_s):
                piece = await request.content.read(_PIECE_BYTES)
        left_s -= time.monotonic() - began
        if piece:
            yield piece


async def _decompressed(request: web.Request) -> AsyncIterator[bytes]:
    coding = request.headers.get("Content-Encoding", "").strip().lower()
    if coding in ("br", "zstd"):
        raise RequestError(415, f"the Content-Encoding {quoted(coding)} is not read; use gzip")
    inflater = None
    async for data in _as_sent(request):
        # Some senders put a character set there.
        if coding not in ("gzip", "x-gzip", "deflate"):
            yield data
            continue
        has_more = True
        while has_more:
            if inflater is None or inflater.eof:  # gzip may have several members
                is_bare = coding == "deflate" and data[0] & 0xF != 8
                inflater = zlib.decompressobj(-15 if is_bare else 32 + 15)
            yield (piece := inflater.decompress(data, _PIECE_BYTES))
            data = inflater.unused_data if inflater.eof else inflater.unconsumed_tail
            has_more = bool(data) or (len(piece) == _PIECE_BYTES and not inflater.eof)
    if inflater is not None and not inflater.eof:
        raise zlib.error("it is cut short")


def json_response(answer: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(answer) + b"\n"
    return web.Response(body=body, status=status, content_type="application/json")


async def streamed(
    request: web.Request, pieces: AsyncGenerator[bytes], headers: Mapping[str, str]
) -> web.StreamResponse:
    """Takes pieces no faster than the client does. A failure before the second is still raised."""
    connection = Connection.of(request)
    async with aclosing(pieces):
        ready = [await anext(pieces, b""), await anext(pieces, b"")]
        if not ready[1]:
            return web.Response(body=ready[0], headers=headers)
        response = web.StreamResponse(headers=headers)
        try:
            async with asyncio.timeout(_SLOWEST_ANSWER_S):
                await response.prepare(request)
                piece = b"".join(ready) if request.method != "HEAD" else b""
                while piece:
                    for start in range(0, len(piece), _PIECE_BYTES):
                        with connection.awaiting_client():
                            await response.write(piece[start : start + _PIECE_BYTES])
                    piece = await anext(pieces, b"")
        except Exception as error:
            # The status has gone out, so only a broken connection can tell the client.
            if not isinstance(error, ConnectionError):
                limited.warning(
                    "cut", "an answer was cut off", path=request.path, error=repr(error)
                )
            connection.drop()
    return response
