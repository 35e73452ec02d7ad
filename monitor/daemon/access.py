"""Who may read and who may write."""

import base64
import hmac
import ipaddress
import ssl
from dataclasses import dataclass, field
from typing import Self

from aiohttp import web

from monitor.config.model import Config, host_and_port, is_loopback
from monitor.config.secrets import read_secret
from monitor.errors import InputError


class RequestError(Exception):
    def __init__(self, status: int, message: str) -> None:
        super().__init__(message)
        self.status = status


@dataclass(frozen=True)
class Access:
    on_loopback: bool
    write_token: str | None = field(repr=False)
    read_token: str | None = field(repr=False)

    @classmethod
    def of(cls, config: Config) -> Self:
        server, folder = config.server, config.folder
        return cls(
            is_loopback(host_and_port(server.listen)[0]),
            read_secret(
                "server.write_token", server.write_token_file, server.write_token_env, folder
            ),
            read_secret("server.read_token", server.read_token_file, server.read_token_env, folder),
        )

    @property
    def warning(self) -> str | None:
        if self.on_loopback or self.write_token:
            return None
        return (
            "the server listens beyond loopback without a write token, so it refuses all writes; "
            "set [server] write_token_file or write_token_env"
        )

    def check_read(self, request: web.Request) -> None:
        if self.read_token and not _presents(request, self.read_token, self.write_token):
            raise RequestError(401, "send the read token as `Authorization: Bearer TOKEN`")

    def check_write(self, request: web.Request) -> None:
        if self.write_token:
            if not _presents(request, self.write_token):
                raise RequestError(401, "send the write token as `Authorization: Bearer TOKEN`")
        elif self.warning:
            raise RequestError(403, self.warning)
        elif not _is_local_name(request.headers.get("Host", "localhost")):
            # Otherwise a web page could make its own name resolve to this machine, and write.
            raise RequestError(
                403, "without a write token, address the daemon as localhost or by number"
            )


def _is_local_name(header: str) -> bool:
    host = header[1:].partition("]")[0] if header.startswith("[") else header.partition(":")[0]
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return host.lower() == "localhost"
    return True


def _presents(request: web.Request, *tokens: str | None) -> bool:
    scheme, _, credential = request.headers.get("Authorization", "").partition(" ")
    given = credential.strip().encode(errors="replace")
    if scheme.lower() == "basic":  # a browser's way: any user name, and the token as the password
        try:
            given = base64.b64decode(given).partition(b":")[2]
        except ValueError:
            return False
    elif scheme.lower() not in ("bearer", "token"):
        return False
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
