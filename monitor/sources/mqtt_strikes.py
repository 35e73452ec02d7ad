"""Counts how often the process has died while reading one message, as under a cap on memory."""

import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from monitor.sources.mqtt_packets import Message

MOST_STRIKES = 2  # once may be a kill that had nothing to do with it
_HARMLESS_BYTES = 2**12


def is_suspect(message: Message) -> bool:
    return message.repeated and message.size > _HARMLESS_BYTES


@contextmanager
def strikes_against(message: Message, memo: Path) -> Iterator[int]:
    """The memo outlives the block only if the process does not."""
    mark, strikes = f"{zlib.crc32(message.payload):08x}{message.size} ", 0
    with suppress(OSError, ValueError):
        if (noted := memo.read_text()).startswith(mark):
            strikes = int(noted.removeprefix(mark))
    with suppress(OSError):
        memo.write_text(f"{mark}{strikes + 1}")
    try:
        yield strikes
    finally:
        with suppress(OSError):
            memo.unlink()
