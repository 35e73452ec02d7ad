"""PUBLISH packets. paho's reader drops the connection over a property that it dislikes."""

from contextlib import suppress
from typing import NamedTuple

LONGEST_HEAD = 2 + 65_535 + 2 + 4
"""A topic with its length, an id, and the length of the properties."""


class Message(NamedTuple):
    topic: str
    payload: bytes
    size: int  # of the payload, or of the whole packet if that was too large to keep
    retained: bool
    repeated: bool
    qos: int
    id: int
    waited: bool


def read_publish(
    first: int, body: bytes, length: int, has_properties: bool, waited: bool
) -> Message:
    """`body` may be only the start of a packet of this `length`. Raises no error."""
    qos, end = first >> 1 & 3, 2 + int.from_bytes(body[:2])
    topic, number = "", 0
    with suppress(UnicodeDecodeError):
        topic = body[2:end].decode()
    if qos:
        number, end = int.from_bytes(body[end : end + 2]), end + 2
    if has_properties:
        skipped = 0
        for place, byte in enumerate(body[end : end + 4]):
            skipped, end = skipped | (byte & 127) << 7 * place, end + 1
            if byte < 128:
                break
        end += skipped
    size = length - end if len(body) == length else length
    return Message(topic, body[end:], size, bool(first & 1), bool(first & 8), qos, number, waited)
