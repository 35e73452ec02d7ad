"""Requests to one SNMP agent."""

import asyncio
import socket
import time
from pathlib import Path
from typing import Any

from gufo import snmp
from gufo.snmp.aio import SnmpSession

from monitor.config.secrets import read_secret
from monitor.config.snmp import SnmpSettings
from monitor.errors import InputError
from monitor.sources.polling import NoAnswerError

_VERSIONS = {"1": snmp.SnmpVersion.v1, "2c": snmp.SnmpVersion.v2c, "3": snmp.SnmpVersion.v3}
_ASK_FOR_ABSENT_AFTER_S = 60
_V3_CLOCK_GOOD_FOR_S = 100


class Agent:
    def __init__(self, settings: SnmpSettings, version: str, max_oids: int, folder: Path) -> None:
        self._settings, self._version, self._max_oids = settings, version, max_oids
        secret = read_secret("community", settings.community_file, settings.community_env, folder)
        self._community = secret or settings.community
        self._user = _user(settings, folder) if version == "3" else None
        self._session: SnmpSession | None = None
        self._last_heard = 0.0
        self._absent: dict[str, float] = {}

    async def get(self, oids: list[str]) -> dict[str, Any]:
        """Leaves out the OIDs that the agent does not have."""
        try:
            try:
                return await self._get(oids)
            except snmp.SnmpAuthError:  # a restarted agent has a new clock
                self._session = None
                return await self._get(oids)
        except (snmp.SnmpError, OSError, RuntimeError, ValueError) as error:
            self._session = None
            raise NoAnswerError(self._explain(error)) from None

    def _explain(self, error: Exception) -> str:
        if isinstance(error, snmp.SnmpAuthError):
            return "the agent refused the user name, a password or a protocol"
        if isinstance(error, TimeoutError):
            login = "passwords" if self._user else "community"
            return f"no answer; check the address, the SNMP version and the {login}"
        return f"no usable answer: {error}"

    async def _get(self, oids: list[str]) -> dict[str, Any]:
        session, now = await self._open(), time.monotonic()
        wanted = [oid for oid in oids if self._absent.get(oid, 0) <= now] or oids
        answers: dict[str, Any] = {}
        for start in range(0, len(wanted), self._max_oids):
            asked = wanted[start : start + self._max_oids]
            found = await session.get_many(asked)
            if not found and len(asked) > 1 and self._version == "1":
                # Version 1 fails a whole request for one absent OID.
                for oid in asked:
                    found |= await session.get_many([oid])
                if found:
                    self._absent |= dict.fromkeys(
                        set(asked) - set(found), now + _ASK_FOR_ABSENT_AFTER_S
                    )
            answers |= found
        self._last_heard = now
        return {
            oid: value.decode(errors="replace").strip("\0") if isinstance(value, bytes) else value
            for oid, value in answers.items()
        }

    async def _open(self) -> SnmpSession:
        settings = self._settings
        if self._session is None:
            self._session, self._last_heard = (
                SnmpSession(
                    await _address_of(settings.host),
                    settings.port,
                    community=self._community,
                    user=self._user,
                    version=_VERSIONS[self._version],
                    timeout=settings.timeout_s,
                ),
                -_V3_CLOCK_GOOD_FOR_S,
            )
        if time.monotonic() - self._last_heard >= _V3_CLOCK_GOOD_FOR_S:
            await self._session.refresh()
        return self._session


async def _address_of(host: str) -> str:
    try:
        # A number needs no thread, which other devices' slow look-ups might be holding.
        found = socket.getaddrinfo(host, None, flags=socket.AI_NUMERICHOST)
    except socket.gaierror:
        found = await asyncio.get_running_loop().getaddrinfo(host, None)
    return str(min(found, key=lambda each: each[0] != socket.AF_INET)[4][0])


def _user(settings: SnmpSettings, folder: Path) -> snmp.User:
    auth = read_secret(
        "auth_password", settings.auth_password_file, settings.auth_password_env, folder
    )
    privacy = read_secret(
        "privacy_password", settings.privacy_password_file, settings.privacy_password_env, folder
    )
    if privacy and not auth:
        raise InputError("a privacy password needs an auth password too")

    def key(protocol: str, password: str | None) -> Any:
        return getattr(snmp, f"{protocol.capitalize()}Key")(password.encode()) if password else None

    return snmp.User(
        settings.username or "",
        auth_key=key(settings.auth, auth),
        priv_key=key(settings.privacy, privacy),
    )
