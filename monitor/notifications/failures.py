"""Why a message was not taken, in our own words.

Apprise tells of a failure only in its log. Its words, a library's and a server's may all quote the
URL, so none of them is passed on.
"""

import logging
import os
import re
import smtplib
import socket
import ssl
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from http import HTTPStatus

_LIBRARIES = ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib")
_HTTP_STATUS = re.compile(r"error=([1-5]\d\d)\b")
_SMTP_STATUS = re.compile(r"was refused: ([45]\d\d)\b")


@dataclass
class Overheard:
    warnings: list[str] = field(default_factory=list)
    errors: list[BaseException] = field(default_factory=list)

    def cause(self) -> str:
        for error in (each for first in self.errors for each in reversed(_chain(first))):
            if words := _in_words(error):
                return words
        for text in self.warnings:
            if status := _HTTP_STATUS.search(text):
                return _http_answer(int(status[1]))
            if status := _SMTP_STATUS.search(text):
                return f"the mail server refused a recipient with {status[1]}"
        kind = f" ({type(self.errors[0]).__name__})" if self.errors else ""
        return f"the service did not take the message{kind}"


_listening: ContextVar[Overheard | None] = ContextVar("listening", default=None)


class _Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if (heard := _listening.get()) is not None:
            if (error := sys.exception()) is not None:
                heard.errors.append(error)
            if record.levelno >= logging.WARNING:
                with suppress(TypeError, ValueError):
                    heard.warnings.append(record.getMessage())


_LISTENER = _Listener()


@contextmanager
def overhearing() -> Iterator[Overheard]:
    """What this thread's libraries log. From the first use on, it reaches no other log."""
    for name in _LIBRARIES:
        logging.getLogger(name).propagate = False
        logging.getLogger(name).addHandler(_LISTENER)
    logging.getLogger("apprise").setLevel(logging.DEBUG)  # where it notes what it has caught
    token = _listening.set(heard := Overheard())
    try:
        yield heard
    finally:
        _listening.reset(token)


def _chain(error: BaseException) -> list[BaseException]:
    found = [error]
    while (earlier := found[-1].__cause__ or found[-1].__context__) and earlier not in found:
        found.append(earlier)
    return found


def _in_words(error: BaseException) -> str | None:
    match error:
        case smtplib.SMTPAuthenticationError():
            return f"the mail server refused the login with {error.smtp_code}"
        case smtplib.SMTPSenderRefused():
            return f"the mail server refused the sender with {error.smtp_code}"
        case smtplib.SMTPRecipientsRefused():
            codes = sorted({str(code) for code, _ in error.recipients.values()})
            return f"the mail server refused a recipient with {', '.join(codes)}"
        case smtplib.SMTPResponseException():
            return f"the mail server answered {error.smtp_code}"
        case smtplib.SMTPNotSupportedError():
            return "the mail server does not offer the STARTTLS or the login that the URL asks for"
        case smtplib.SMTPServerDisconnected() | ConnectionResetError():
            return "the server closed the connection"
        case ssl.SSLCertVerificationError():
            return "the server's certificate is not trusted, has expired, or is for another name"
        case ssl.SSLError():
            return f"TLS failed ({error.reason})"
        case socket.gaierror():
            return "the host's name was not found"
        case TimeoutError():
            return "the server did not answer in time"
        case OSError(errno=int(number)):
            return os.strerror(number).lower()
    return None


def _http_answer(status: int) -> str:
    phrase = next((f" {each.phrase}" for each in HTTPStatus if each == status), "")
    return f"the server answered {status}{phrase}" + ", a redirect" * (300 <= status < 400)
