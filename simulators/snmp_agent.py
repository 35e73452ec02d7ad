"""An agent that answers SNMP v1 and v2c: GET, GETNEXT and GETBULK."""

import asyncio
from bisect import bisect_right
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple, cast

GET, GET_NEXT, GET_BULK = 0xA0, 0xA1, 0xA5
NO_SUCH_NAME = 2
INTEGER, COUNTER = 0x02, 0x41
_TEXT, _OID, _SEQUENCE, _RESPONSE = 0x04, 0x06, 0x30, 0xA2
_NULL, _NO_SUCH_OBJECT, _END_OF_VIEW = b"\x05\x00", b"\x80\x00", b"\x82\x00"
_MOST_REPETITIONS = 100

Objects = dict[str, bytes]
"""Encoded values, by OID."""


class Request(NamedTuple):
    is_version_1: bool
    kind: int
    oids: list[str]
    repetitions: int


class Response(NamedTuple):
    bindings: list[bytes]
    status: int = 0
    blamed: int = 0


def encoded(value: int | str, tag: int = INTEGER) -> bytes:
    if isinstance(value, str):
        return _element(_TEXT, value.encode())
    return _element(tag, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def failure(request: Request, status: int, blamed: int = 0) -> Response:
    return Response([_binding(oid, _NULL) for oid in request.oids], status, blamed)


class SnmpAgent(asyncio.DatagramProtocol):
    """`objects` gives None while the device is silent. `delay_s` stands for the path's round trip."""

    def __init__(
        self, objects: Callable[[], Objects | None], community: str, delay_s: float = 0
    ) -> None:
        self._objects, self._community, self.delay_s = objects, community.encode(), delay_s
        self._listed: list[str] = []
        self._ordered: list[str] = []

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._transport = cast(asyncio.DatagramTransport, transport)

    def _send(self, reply: bytes, address: tuple[str | int, ...]) -> None:
        if not self._transport.is_closing():
            self._transport.sendto(reply, address)

    def datagram_received(self, data: bytes, address: tuple[str | int, ...]) -> None:
        with suppress(
            ValueError, IndexError, StopIteration
        ):  # no request that a device would answer
            if reply := self._reply(data):
                asyncio.get_running_loop().call_later(self.delay_s, self._send, reply, address)

    def _reply(self, data: bytes) -> bytes | None:
        ((_, message),) = _elements(data)
        (_, version), (_, community), (kind, body) = _elements(message)
        (_, request_id), _, (_, repetitions), (_, bindings) = _elements(body)
        oids = [_dotted(next(_elements(binding))[1]) for _, binding in _elements(bindings)]
        request = Request(version == b"\0", kind, oids, int.from_bytes(repetitions))
        objects = self._objects() if community == self._community else None
        if objects is None or (response := self.respond(request, objects)) is None:
            return None
        answer = _element(INTEGER, request_id) + encoded(response.status) + encoded(response.blamed)
        answer += _element(_SEQUENCE, b"".join(response.bindings))
        header = _element(INTEGER, version) + _element(_TEXT, community)
        return _element(_SEQUENCE, header + _element(_RESPONSE, answer))

    def respond(self, request: Request, objects: Objects) -> Response | None:
        if request.kind == GET:
            pairs = [(oid, objects.get(oid, _NO_SUCH_OBJECT)) for oid in request.oids]
        elif request.kind == GET_NEXT or (request.kind == GET_BULK and not request.is_version_1):
            count = min(request.repetitions, _MOST_REPETITIONS) if request.kind == GET_BULK else 1
            columns = [self._following(oid, count, objects) for oid in request.oids]
            pairs = [pair for row in zip(*columns, strict=False) for pair in row]
        else:
            return None
        for number, (_, value) in enumerate(pairs, 1):
            if request.is_version_1 and value in (_NO_SUCH_OBJECT, _END_OF_VIEW):
                return failure(request, NO_SUCH_NAME, number)
        return Response([_binding(*pair) for pair in pairs])

    def _following(self, oid: str, count: int, objects: Objects) -> list[tuple[str, bytes]]:
        if (listed := list(objects)) != self._listed:
            self._listed, self._ordered = listed, sorted(listed, key=_numbers)
        first = bisect_right(self._ordered, _numbers(oid), key=_numbers)
        found = [(each, objects[each]) for each in self._ordered[first : first + count]]
        return [*found, (found[-1][0] if found else oid, _END_OF_VIEW)][:count]


def _element(tag: int, content: bytes) -> bytes:
    size = len(content)
    return bytes([tag]) + (bytes([size]) if size < 128 else b"\x82" + size.to_bytes(2)) + content


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    while data:
        tag, size, start = data[0], data[1], 2
        if size >= 128:
            start += size - 128
            size = int.from_bytes(data[2:start])
        yield tag, data[start : start + size]
        data = data[start + size :]


def _binding(oid: str, value: bytes) -> bytes:
    return _element(_SEQUENCE, _packed(oid) + value)


def _numbers(oid: str) -> list[int]:
    return list(map(int, oid.split(".")))


@lru_cache(maxsize=2**16)
def _packed(oid: str) -> bytes:
    first, second, *rest = _numbers(oid)
    groups = (
        part >> shift & 0x7F | (0x80 if shift else 0)
        for part in (40 * first + second, *rest)
        for shift in range(max(part.bit_length() - 1, 0) // 7 * 7, -1, -7)
    )
    return _element(_OID, bytes(groups))


@lru_cache(maxsize=2**16)
def _dotted(oid: bytes) -> str:
    parts, value = list(divmod(oid[0], 40)), 0
    for byte in oid[1:]:
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            parts.append(value)
            value = 0
    return ".".join(map(str, parts))
