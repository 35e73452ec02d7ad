"""Single requests to an SNMP agent, by python-snmp. It verifies replies in version 3."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import snmp
from snmp import smi
from snmp.async_engine import AsyncEngine
from snmp.security.usm import auth, priv
from snmp.security.usm.cisco import priv as cisco
from snmp.security.usm.eso import priv as blumenthal
from snmp.v3.manager import RequestError

from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_login import Login

Value = int | float | str
Values = dict[str, Value]
"""By OID, without those that the agent does not have."""

UNREADABLE = "an unreadable reply"
LARGEST_DATAGRAM = 65_535

_VERSIONS = {"1": snmp.SNMPv1, "2c": snmp.SNMPv2c, "3": snmp.SNMPv3}
_AUTH = {
    "md5": auth.HmacMd5,
    "sha1": auth.HmacSha,
    "sha224": auth.HmacSha224,
    "sha256": auth.HmacSha256,
    "sha384": auth.HmacSha384,
    "sha512": auth.HmacSha512,
}
_PRIVACY = {
    "des": priv.DesCbc,
    "aes128": priv.AesCfb128,
    "aes192": blumenthal.EsoAesCfb192,
    "aes256": blumenthal.EsoAesCfb256,
    "aes192-cisco": cisco.CiscoAesCfb192,
    "aes256-cisco": cisco.CiscoAesCfb256,
}
# Version 3 first learns the agent's identity, and then its clock.
_TRIPS_OF_FIRST_V3_REQUEST = 3


class ErrorReplyError(Exception):
    """The agent was heard, but gave no values."""

    def __init__(self, status: str, index: int = 0) -> None:
        super().__init__(status)
        self.status = status  # such as tooBig
        self.index = index  # of the OID to blame, from 1; 0 if none is named


def text_of(octets: bytes) -> str:
    """Names that differ must stay different, whatever their encoding."""
    try:
        return octets.decode().strip("\0")
    except UnicodeDecodeError:
        return octets.decode("latin-1").strip("\0")


class Client:
    """A request raises TimeoutError, ErrorReplyError, or NoAnswerError for a refused login."""

    def __init__(self, login: Login, address: str) -> None:
        self.address, self.has_heard = address, False
        self._login = login
        self._manager: Any = None
        self._engine: Any = None

    async def get(self, oids: list[str], timeout_s: float) -> Values:
        return await self._ask(self._open().get, oids, timeout_s)

    async def following(self, oid: str, count: int, timeout_s: float) -> Values:
        """The next objects, in order: by GETBULK, or one by GETNEXT. None at the end."""
        if count == 1:
            return await self._ask(self._open().getNext, [oid], timeout_s)
        return await self._ask(self._open().getBulk, [oid], timeout_s, maxRepetitions=count)

    async def _ask(
        self, send: Callable[..., Any], oids: list[str], timeout_s: float, **more: int
    ) -> Values:
        if self._login.version == "3" and not self.has_heard:
            timeout_s *= _TRIPS_OF_FIRST_V3_REQUEST
        try:
            # The library would send again by itself, and a reading's second would be unknown.
            bindings = await send(*oids, timeout=timeout_s, refreshPeriod=2 * timeout_s, **more)
        except snmp.Timeout:
            raise TimeoutError from None
        except RequestError as error:
            raise NoAnswerError(
                f"the agent refused the user name, a password or a protocol: {error}"
            ) from None
        except snmp.ErrorResponse as error:
            raise ErrorReplyError(error.status.name, error.index) from None
        except snmp.ImproperResponse:
            raise ErrorReplyError("a reply about other OIDs") from None
        present = (each for each in bindings if not isinstance(each.value, smi.Null))
        return {str(each.name): _plain(each.value) for each in present}

    def _open(self) -> Any:
        if self._manager is None:
            login = self._login
            engine = AsyncEngine(defaultCommunity=login.community.encode())
            if login.username:
                engine.addUser(login.username, **_keys(login))
            self._manager = engine.Manager(
                (self.address, login.port),
                _VERSIONS[login.version],
                snmp.UDP_IPv6 if ":" in self.address else snmp.UDP_IPv4,
                mtu=LARGEST_DATAGRAM,
            )
            self._engine = engine
            for transport in self._transports():
                transport.send = _without_errors(transport.send)
        return self._manager

    def _transports(self) -> list[Any]:
        return [each for kind in self._engine.transports.values() for each in kind.values()]

    def close(self) -> None:
        if self._engine is not None:
            self._engine.multiplexor.close()
            for transport in self._transports():
                transport.close()


def _without_errors(send: Callable[..., None]) -> Callable[..., None]:
    """The library sends from a callback, where a missing route would be logged as a defect."""

    def attempt(*arguments: object) -> None:
        with suppress(OSError):
            send(*arguments)

    return attempt


def _keys(login: Login) -> dict[str, object]:
    keys: dict[str, object] = {}
    if login.auth_password:
        keys |= {"authProtocol": _AUTH[login.auth], "authSecret": login.auth_password.encode()}
    if login.privacy_password:
        secret = login.privacy_password.encode()
        keys |= {"privProtocol": _PRIVACY[login.privacy], "privSecret": secret}
    return keys


def _plain(value: Any) -> Value:
    if isinstance(value, smi.OID):
        return str(value)
    if isinstance(value, smi.IpAddress):
        return str(value.addr)
    return text_of(bytes(value.data)) if hasattr(value, "data") else int(value.value)
