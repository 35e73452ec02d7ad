"""Asks a server over HTTP, and takes nothing less than a whole answer."""

import base64
import http.client
import urllib.error
import urllib.request
from typing import Any
from urllib.parse import urlencode, urlsplit

from monitor.errors import InputError, quoted
from monitor.logs.tables.answers import PartialAnswerError, Points, server_series
from monitor.payloads import decode_json

_TIMEOUT_S = 180
_LARGEST_ANSWER = 32 * 2**20
_TOO_MUCH = ("too many samples", "max-select", "limit exceeded")


class _NoRedirects(urllib.request.HTTPRedirectHandler):
    """The token is for the server that the user has named."""

    def redirect_request(self, *_: Any) -> None:
        return None


class Client:
    def __init__(self, url: str, token: str | None, scheme: str) -> None:
        """`scheme` is the word before a token. One written USER:PASSWORD is sent as those."""
        try:
            parts = urlsplit(url)
            is_sound = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
        except ValueError:
            is_sound = False
        if "@" in url.partition("//")[2].partition("/")[0]:
            raise InputError(
                "put USER:PASSWORD in a file and give --token-file, not in the address"
            )
        if not is_sound or not url.isascii() or " " in url:
            raise InputError(f"{quoted(url)} is not an address such as http://localhost:9090")
        if token and not token.isprintable():
            raise InputError("the token has a line break or a control character in it")
        self.url, self._headers = url.rstrip("/"), {"Accept": "application/json"}
        if token:
            basic = f"Basic {base64.b64encode(token.encode()).decode()}"
            self._headers["Authorization"] = basic if ":" in token else f"{scheme} {token}"

    def series(self, path: str, parameters: dict[str, str]) -> list[Points]:
        body = self._get(f"{self.url}{path}?{urlencode(parameters)}")
        try:
            answer = decode_json(body)
            found = server_series(answer) if isinstance(answer, dict) else None
        except InputError as error:
            if any(sign in str(error) for sign in _TOO_MUCH):
                raise PartialAnswerError(str(error)) from None
            raise
        if found is None:
            raise InputError(f"its answer is not that of a query: {quoted(body, 200)}")
        return found

    def _get(self, url: str) -> bytes:
        request = urllib.request.Request(url, headers=self._headers)
        try:
            with urllib.request.build_opener(_NoRedirects).open(
                request, timeout=_TIMEOUT_S
            ) as reply:
                body: bytes = reply.read(_LARGEST_ANSWER + 1)
                if len(body) > _LARGEST_ANSWER:
                    raise PartialAnswerError(f"an answer is over {_LARGEST_ANSWER >> 20} MiB long")
                if reply.length:
                    raise InputError("its answer was cut off")
                return body
        except urllib.error.HTTPError as error:
            raise _refusal(error) from None
        except (OSError, ValueError, http.client.HTTPException) as error:
            raise InputError(f"no whole answer came: {getattr(error, 'reason', error)}") from None


def _refusal(error: urllib.error.HTTPError) -> InputError:
    try:
        with error:
            text = error.read(1000).decode(errors="replace").strip()
    except (OSError, http.client.HTTPException):
        text = ""
    if any(sign in text for sign in _TOO_MUCH):
        return PartialAnswerError(text)
    advice = "; see --token-file" if error.code in (401, 403) else ""
    if location := error.headers.get("Location"):
        advice = f"; it points to {quoted(location.partition('?')[0], 200)}, so give that address"
    return InputError(f"it answered {error.code} {quoted(text, 300)}{advice}")
