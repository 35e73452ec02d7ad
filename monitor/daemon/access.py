"""Who may read and who may write."""

import base64
import hashlib
import hmac
import ssl
from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase
from typing import Self

from aiohttp import web

from monitor.config.model import Config, host_and_port, is_address, is_loopback
from monitor.config.secrets import read_secret
from monitor.config.tables import place
from monitor.daemon.cross_site import origin_of
from monitor.errors import InputError, quoted


class RequestError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Access:
    on_loopback: bool
    write_token: str | None = field(repr=False)
    read_token: str | None = field(repr=False)
    allowed_hosts: tuple[str, ...] | None = None
    own_port: int | None = None  # if no name but localhost may come with it
    customers: Mapping[bytes, str] = field(default_factory=dict, repr=False)  # by `_digest`

    @classmethod
    def of(cls, config: Config) -> Self:
        server, folder = config.server, config.folder
        host, port = host_and_port(server.listen)
        write_token, read_token = (
            read_secret(f"server.{name}", file, variable, folder)
            for name, file, variable in (
                ("write_token", server.write_token_file, server.write_token_env),
                ("read_token", server.read_token_file, server.read_token_env),
            )
        )
        return cls(
            is_loopback(host),
            write_token,
            read_token,
            server.allowed_hosts,
            None if config.has_file else port,
            _customers_tokens(config, write_token, read_token),
        )

    @property
    def warning(self) -> str | None:
        if self.customers and not (self.write_token or self.read_token):
            return (
                "customers have tokens and the station has none, so whoever addresses a loopback "
                "daemon as localhost, as a proxy may, sees everything, and nobody else does; "
                "set [server] read_token_file and write_token_file"
            )
        if self.write_token or (self.on_loopback and not self.read_token):
            return None
        if self.on_loopback:
            return (
                "there is a read token but no write token, so senders need the read token and "
                "readers may write; set [server] write_token_file or write_token_env"
            )
        return (
            "the server listens beyond loopback without a write token, so it refuses all writes; "
            "set [server] write_token_file or write_token_env"
        )

    def check_read(self, request: web.Request) -> str | None:
        """Gives the customer, if the token is one's."""
        self._check_host(request)
        if (customer := self._customer(request)) is not None:
            return customer
        if not _presents(request, self.read_token, self.write_token) and not self._is_open(request):
            raise RequestError(401, "send the read token as `Authorization: Bearer TOKEN`")
        return None

    def _is_open(self, request: web.Request) -> bool:
        """A customer must gain nothing by leaving its token out, or by one that was revoked."""
        if self.read_token or not self.customers:
            return not self.read_token
        is_here = self.on_loopback and _is_local(_host(request))
        return is_here and not self.write_token and "Authorization" not in request.headers

    def _customer(self, request: web.Request) -> str | None:
        return self.customers.get(_digest(_credential(request)))

    def may_read(self, request: web.Request) -> bool:
        """Everything, as an operator."""
        try:
            return self.check_read(request) is None
        except RequestError:
            return False

    def check_write(self, request: web.Request, typed_token: str = "") -> None:
        """Whoever may write may also read, since the answer to a write can name what is stored."""
        self._check_host(request)
        if self._customer(request) is not None:
            raise RequestError(403, "a customer's token may only read")
        origin = origin_of(request)
        if self.write_token:
            is_typed = _is_among(typed_token.strip().encode(errors="replace"), self.write_token)
            if not is_typed and not _presents(request, self.write_token):
                raise RequestError(401, "send the write token as `Authorization: Bearer TOKEN`")
        elif not self.on_loopback:
            raise RequestError(403, str(self.warning))
        elif not _is_local(_host(request)) or (origin and not _is_local(_name_in(origin))):
            # Also for an allowed host, or a proxy that is there for readers would let them write.
            raise RequestError(
                403, "without a write token, address the daemon as localhost or by number"
            )
        elif self.read_token and not _presents(request, self.read_token):
            raise RequestError(
                401,
                "no write token is set, so send the read token as `Authorization: Bearer TOKEN`",
            )

    def unchecked_host(self, request: web.Request) -> str | None:
        """The name, if this may be a web page that reads although only this machine should."""
        is_open = self.on_loopback and self.allowed_hosts is None and not self.read_token
        return host if is_open and not _is_local(host := _host(request)) else None

    def _check_host(self, request: web.Request) -> None:
        """A web page can make its own name resolve to this machine, and then read the answers.

        It looks like a proxy, so without the setting any name must pass. But a page has to give
        our own port, which a proxy seldom does: enough to go by where nobody has made settings.
        """
        if _is_local(host := _host(request)):
            return
        if self.allowed_hosts is None:
            passes = not (self.own_port and request.headers["Host"].endswith(f":{self.own_port}"))
        else:
            passes = any(fnmatchcase(host, each.lower().rstrip(".")) for each in self.allowed_hosts)
        if not passes:
            raise RequestError(
                403, f"the host {quoted(host)} is not among [server] allowed_hosts; add it there"
            )


def _host(request: web.Request) -> str:
    return _name_in(request.headers.get("Host", "localhost").lower())


def _name_in(header: str) -> str:
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    return host.removesuffix(".")


def _is_local(host: str) -> bool:
    """Nobody else's name server can point these at us."""
    return host == "localhost" or is_address(host)


def _customers_tokens(config: Config, *stations: str | None) -> dict[bytes, str]:
    found: dict[bytes, str] = {}
    for name, own in config.customers.items():
        setting = f"{place('customers', name)}.read_token"
        if token := read_secret(setting, own.read_token_file, own.read_token_env, config.folder):
            if token in stations:
                raise InputError(f"{setting}: this is the station's token too; give each its own")
            if (other := found.setdefault(_digest(token.encode()), name)) != name:
                raise InputError(f"{setting}: {quoted(other)} has it too; give each its own")
    return found


def _digest(token: bytes) -> bytes:
    """Looking a token itself up would take a time that tells of it."""
    return hashlib.sha256(token).digest()


def _credential(request: web.Request) -> bytes:
    scheme, _, credential = request.headers.get("Authorization", "").partition(" ")
    given = credential.strip().encode(errors="replace")
    if scheme.lower() == "basic":  # a browser's way: any user name, and the token as the password
        try:
            return base64.b64decode(given).partition(b":")[2]
        except ValueError:
            return b""
    return given if scheme.lower() in ("bearer", "token") else b""


def _presents(request: web.Request, *tokens: str | None) -> bool:
    return _is_among(_credential(request), *tokens)


def _is_among(given: bytes, *tokens: str | None) -> bool:
    return any(hmac.compare_digest(given, token.encode()) for token in tokens if token)


def tls_context(config: Config, renew: ssl.SSLContext | None = None) -> ssl.SSLContext | None:
    server = config.server
    if not (server.tls_cert_file and server.tls_key_file):
        return None
    cert, key = config.folder / server.tls_cert_file, config.folder / server.tls_key_file
    context = renew or ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        context.load_cert_chain(cert, key)
    except OSError as error:
        raise InputError(
            f"server: cannot load the certificate {cert} with {key}: {error}"
        ) from None
    return context
