"""GET in versions 1 and 2c by gufo-snmp, which takes far less CPU but lacks some wheels."""

import socket
from collections.abc import Callable
from typing import TypeVar

from gufo.snmp import SnmpEncodeError, SnmpError, SnmpVersion
from gufo.snmp.aio import SnmpSession
from snmp import ErrorStatus

from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_client import (
    LARGEST_DATAGRAM,
    UNREADABLE,
    Client,
    ErrorReplyError,
    Values,
    text_of,
)
from monitor.sources.snmp_login import Login

T = TypeVar("T")

_VERSIONS = {"1": SnmpVersion.v1, "2c": SnmpVersion.v2c}
_STATUS_NAMES = {int(status): status.name for status in ErrorStatus}
_LONG_TAG = 0x1F  # SNMP has none


class _Session(SnmpSession):
    """The library passes over a reply's error status, so we look at the reply before it does."""

    async def _recv(self, receiver: Callable[[], T]) -> T:
        def checked() -> T:
            view = socket.socket(socket.AF_INET, socket.SOCK_DGRAM, 0, self._fd)
            try:
                reply = view.recv(LARGEST_DATAGRAM, socket.MSG_PEEK | socket.MSG_DONTWAIT)
            finally:
                view.detach()
            status, index = _error_in(reply)
            try:
                values = receiver()
            except (OSError, KeyboardInterrupt):
                raise
            except BaseException:  # a panic is no Exception
                if not status:
                    raise ErrorReplyError(UNREADABLE) from None
            if status:
                raise _named(status, index)
            return values

        return await super()._recv(checked)


def _error_in(reply: bytes) -> tuple[int, int]:
    """Its status and index. Raises for a reply at which the library would panic on stderr."""
    status = index = 0
    try:
        _version, _community, pdu = _parts(_parts(reply)[0])
        _request, *numbers, bindings = _parts(pdu)
        status, index = map(int.from_bytes, numbers)
        for binding in _parts(bindings):
            _oid, _value = _parts(binding)
    except (ValueError, IndexError):
        raise (_named(status, index) if status else ErrorReplyError(UNREADABLE)) from None
    return status, index


def _named(status: int, index: int) -> ErrorReplyError:
    return ErrorReplyError(_STATUS_NAMES.get(status, f"error {status}"), index)


def _parts(encoded: bytes) -> list[bytes]:
    """The contents of each of a row of BER elements."""
    parts, place = [], 0
    while place < len(encoded):
        tag, size, place = encoded[place], encoded[place + 1], place + 2
        if size > 127:
            size, place = int.from_bytes(encoded[place : place + size - 128]), place + size - 128
        if place + size > len(encoded) or tag & _LONG_TAG == _LONG_TAG:
            raise ValueError
        parts.append(encoded[place : place + size])
        place += size
    return parts


class FastClient(Client):
    def __init__(self, login: Login, address: str) -> None:
        super().__init__(login, address)
        self._idle: dict[float, list[_Session]] = {}  # by timeout; each takes one request at a time

    async def get(self, oids: list[str], timeout_s: float) -> Values:
        idle, login = self._idle.setdefault(timeout_s, []), self._login
        try:
            # One that fails is not used again, so a late reply is never taken for the next.
            session = (
                idle.pop()
                if idle
                else _Session(
                    self.address,
                    login.port,
                    community=login.community,
                    version=_VERSIONS[login.version],
                    timeout=timeout_s,
                )
            )
            values = await session.get_many(oids)
        except SnmpEncodeError:  # the request overflows the library's buffer
            raise ErrorReplyError("tooBig") from None
        except (SnmpError, RuntimeError, ValueError) as error:
            raise NoAnswerError(f"cannot ask: {error}") from None
        idle.append(session)
        return {
            oid: text_of(value) if isinstance(value, bytes) else value
            for oid, value in values.items()
            if value is not None
        }

    def close(self) -> None:
        super().close()
        self._idle.clear()
