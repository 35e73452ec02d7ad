"""A message, and the phrases that all kinds share."""

import secrets
from collections.abc import Callable, Sequence
from typing import Literal, TypeVar
from urllib.parse import urlencode

import msgspec

from monitor.accounting.periods import iso
from monitor.config.model import Config
from monitor.views.wording import local_time

T = TypeVar("T")
Severity = Literal["info", "success", "warning", "failure"]  # Apprise's words

MOST_LISTED = 10
_MOST_IN_A_TITLE = 3
_MOST_LINKS = 1000
_LATE_S = 300


class Message(msgspec.Struct, frozen=True, kw_only=True):
    event: str
    severity: Severity
    made: int
    title: str
    lines: list[str]
    page: str = ""  # kept apart from the lines, whose users' text is made harmless for chat
    links: list[str] = []
    id: str = msgspec.field(default_factory=lambda: secrets.token_hex(8))


def when(second: int, config: Config) -> str:
    return local_time(iso(second), config.zone)


def page(config: Config, path: str = "", **query: str) -> str:
    if not config.server.public_url:
        return ""
    return f"{config.server.public_url.rstrip('/')}/{path}" + f"?{urlencode(query)}" * bool(query)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}" + "s" * (count != 1)


def named(names: Sequence[str], most: int = _MOST_IN_A_TITLE) -> str:
    return ", ".join(names[:most]) + f" and {len(names) - most:,} more" * (len(names) > most)


def listed(items: Sequence[T], line: Callable[[T], str]) -> list[str]:
    more = len(items) - MOST_LISTED
    return [*map(line, items[:MOST_LISTED]), *[f"And {more:,} more."] * (more > 0)]


def some_links(links: Sequence[str]) -> list[str]:
    return list(links[:_MOST_LINKS])


def as_sent(message: Message, config: Config, now: int) -> Message:
    footer = f"{config.title}. " * bool(config.title) + f"Times are in {config.zone.key}."
    if now - message.made > _LATE_S:
        footer += f" This comes late: it was written at {when(message.made, config)}."
    return msgspec.structs.replace(message, lines=[*message.lines, "", footer])


def as_one(waiting: Sequence[Message], config: Config) -> Message:
    """Newest first, so that what a service cuts off matters least."""
    if len(waiting) == 1:
        return waiting[0]
    lines = []
    for number, each in enumerate(reversed(waiting)):
        lines.append(f"{when(each.made, config)}: {each.title}")
        lines += [*each.lines, ""] * (number < MOST_LISTED)
    return Message(
        event="digest",
        severity="warning",
        made=waiting[-1].made,
        title=f"{len(waiting):,} messages that had to wait, newest first",
        lines=lines if lines[-1] else lines[:-1],
        page=page(config),
        links=some_links(sorted({link for each in waiting for link in each.links})),
        id=f"{waiting[0].id}-{waiting[-1].id}",
    )


def trial_message(receiver: str, config: Config, now: int) -> Message:
    return Message(
        event="test",
        severity="info",
        made=now,
        title="Test from satlink",
        lines=[f"This test was sent to {receiver} at {when(now, config)}. Nothing is wrong."],
        page=page(config),
    )
