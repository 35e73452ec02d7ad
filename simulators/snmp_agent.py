"""A modem that answers SNMP v1 and v2c GET requests, by running a profile backwards."""

import asyncio
import math
from collections.abc import Callable, Iterator
from contextlib import suppress

from monitor.accounting.fields import FIELDS
from monitor.config.mappings import FieldMap
from monitor.sources.snmp_profile import Profile

_INTEGER, _TEXT, _OID, _SEQUENCE, _COUNTER = 0x02, 0x04, 0x06, 0x30, 0x41
_GET, _RESPONSE, _NO_SUCH_OBJECT = 0xA0, 0xA2, b"\x80\x00"
_NO_SUCH_NAME = 2


def _element(tag: int, content: bytes) -> bytes:
    size = len(content)
    return bytes([tag]) + (bytes([size]) if size < 128 else b"\x82" + size.to_bytes(2)) + content


def _number(value: int, tag: int = _INTEGER) -> bytes:
    return _element(tag, value.to_bytes(value.bit_length() // 8 + 1, signed=True))


def _elements(data: bytes) -> Iterator[tuple[int, bytes]]:
    while data:
        tag, size, start = data[0], data[1], 2
        if size >= 128:
            start += size - 128
            size = int.from_bytes(data[2:start])
        yield tag, data[start : start + size]
        data = data[start + size :]


def _dotted(oid: bytes) -> str:
    parts, value = list(divmod(oid[0], 40)), 0
    for byte in oid[1:]:
        value = value << 7 | byte & 0x7F
        if byte < 0x80:
            parts.append(value)
            value = 0
    return ".".join(map(str, parts))


def _raw(name: str, mapping: FieldMap, value: float) -> bytes:
    if FIELDS[name].kind == "flag":
        if mapping.bit_mask is not None:
            return _number(mapping.bit_mask & -mapping.bit_mask if value else 1)
        written = next(iter(mapping.true if value else mapping.false), int(value))
    elif math.isnan(value):
        written = next(iter(mapping.no_reading + mapping.means_unlocked), 0)
    elif FIELDS[name].kind == "counter":
        return _number(int(value) % 2**32, _COUNTER)
    elif mapping.power_of_ten:
        written = round(math.log10(max(value, 1e-12)))
    else:
        written = (value - mapping.offset) / mapping.scale
        written = f"{written:.3g}" if mapping.map or mapping.means_unlocked else round(written)
    return _element(_TEXT, written.encode()) if isinstance(written, str) else _number(int(written))


class SnmpModem(asyncio.DatagramProtocol):
    def __init__(
        self, profile: Profile, community: str, readings: Callable[[], dict[str, float] | None]
    ) -> None:
        self._profile, self._community, self._readings = profile, community.encode(), readings
        self._maps = profile.maps

    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        self._send = transport.sendto  # type: ignore[attr-defined]

    def datagram_received(self, data: bytes, address: tuple[str | int, ...]) -> None:
        with suppress(ValueError, IndexError):  # not a request that a modem would answer
            if (fields := self._readings()) is not None:
                self._send(self._response(data, self._objects(fields)), address)

    def _objects(self, fields: dict[str, float]) -> dict[str, bytes]:
        objects: dict[str, bytes] = {}
        for name, mapping in self._maps.items():
            if mapping.source and name in fields:
                objects.setdefault(mapping.source, _raw(name, mapping, fields[name]))
        for first, *others in self._profile.rising.values():
            objects |= {first: _number(int(fields["severe_seconds"]))} | dict.fromkeys(
                others, _number(0)
            )
        return objects

    def _response(self, request: bytes, objects: dict[str, bytes]) -> bytes:
        ((_, message),) = _elements(request)
        (_, version), (_, community), (kind, body) = _elements(message)
        if community != self._community or kind != _GET:
            raise ValueError
        (_, request_id), _, _, (_, bindings) = _elements(body)
        oids = [next(_elements(binding))[1] for _, binding in _elements(bindings)]
        values = [objects.get(_dotted(oid), _NO_SUCH_OBJECT) for oid in oids]
        status = _number(0) + _number(0)
        if version == b"\0" and _NO_SUCH_OBJECT in values:
            status = _number(_NO_SUCH_NAME) + _number(values.index(_NO_SUCH_OBJECT) + 1)
        else:
            pairs = zip(oids, values, strict=True)
            bindings = b"".join(
                _element(_SEQUENCE, _element(_OID, oid) + value) for oid, value in pairs
            )
        answer = _element(
            _RESPONSE, _element(_INTEGER, request_id) + status + _element(_SEQUENCE, bindings)
        )
        return _element(
            _SEQUENCE, _element(_INTEGER, version) + _element(_TEXT, community) + answer
        )
