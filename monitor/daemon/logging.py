"""The daemon's log: JSON lines on standard error, or plain text on a terminal."""

import logging
import sys
import threading
import time
from collections import Counter
from contextlib import suppress
from typing import Any

import structlog

log = structlog.get_logger()
_QUIET_S = 10


class _Writer:
    def write(self, line: str) -> None:
        # A full disk under the log must not take the daemon with it.
        with suppress(OSError, ValueError):
            sys.stderr.write(line + "\n")
            sys.stderr.flush()

    debug = info = warning = error = critical = exception = write


class _FromLibraries(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        # The text of aiohttp's errors may quote a request's headers, and with them a token.
        error = record.exc_info[1] if record.exc_info else None
        quotes_input = type(error).__module__.startswith("aiohttp")
        details = {"error": type(error).__name__} if quotes_input else {"exc_info": error}
        limited.warning(record.name, record.getMessage(), library=record.name, **details)


class Limited:
    """Logs each kind of event once in a while, saying how many were left out."""

    def __init__(self, quiet_s: float = _QUIET_S) -> None:
        self._quiet_s = quiet_s
        self._next: dict[object, float] = {}
        self._skipped: Counter[object] = Counter()

    def warning(self, kind: object, event: str, **details: Any) -> None:
        if time.monotonic() < self._next.get(kind, 0):
            self._skipped[kind] += 1
            return
        self._next[kind] = time.monotonic() + self._quiet_s
        if skipped := self._skipped.pop(kind, 0):
            details["not_logged"] = skipped
        log.warning(event, **details)


limited = Limited()


def start_logging() -> None:
    for_people = structlog.dev.ConsoleRenderer(exception_formatter=structlog.dev.plain_traceback)
    for_machines = [structlog.processors.format_exc_info, structlog.processors.JSONRenderer()]
    renderers: list[Any] = [for_people] if sys.stderr.isatty() else for_machines
    structlog.configure(
        processors=[
            structlog.processors.add_log_level,
            structlog.processors.TimeStamper(fmt="iso", utc=True),
            *renderers,
        ],
        logger_factory=lambda *_: _Writer(),
    )
    logging.basicConfig(level=logging.WARNING, handlers=[_FromLibraries()], force=True)
    logging.getLogger("mqtt").setLevel(logging.CRITICAL)  # the source reports its own failures
    # Python would write each of these as plain text.
    logging.captureWarnings(True)
    threading.excepthook = lambda failure: _unhandled(failure.exc_value)
    sys.unraisablehook = lambda failure: _unhandled(failure.exc_value)


def has_started() -> bool:
    return structlog.is_configured()


def _unhandled(error: BaseException | None) -> None:
    limited.warning(type(error), "an error was not handled", exc_info=error)
