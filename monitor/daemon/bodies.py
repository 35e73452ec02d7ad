"""Reading request bodies within a limit, and writing JSON ones."""

import asyncio

import msgspec
from aiohttp import web
from aiohttp.http_exceptions import HttpProcessingError

from monitor.daemon.access import RequestError

_SLOWEST_BODY_S = 120


async def body_of(request: web.Request, limit: int) -> bytes:
    """The limit holds after decompression too."""
    too_large = RequestError(413, f"the payload is over the limit of {limit} bytes; split it")
    if (request.content_length or 0) > limit:
        raise too_large
    body = bytearray()
    try:
        async with asyncio.timeout(_SLOWEST_BODY_S):
            async for piece in request.content.iter_chunked(2**18):
                body += piece
                if len(body) > limit:
                    raise too_large
    except (TimeoutError, ConnectionError, HttpProcessingError, web.RequestPayloadError) as error:
        raise RequestError(400, f"the body did not arrive whole ({type(error).__name__})") from None
    return bytes(body)


def json_response(answer: object, status: int = 200) -> web.Response:
    body = msgspec.json.encode(answer) + b"\n"
    return web.Response(body=body, status=status, content_type="application/json")
