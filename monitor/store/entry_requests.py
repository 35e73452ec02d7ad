"""Checks what an operator asks to enter, whether by command or by route."""

from collections.abc import Collection
from typing import Annotated

import msgspec

from monitor.accounting.names import BOTH, StreamName
from monitor.accounting.timeline.causes import Cause
from monitor.accounting.timeline.entries import Entry, EntryKind
from monitor.config.model import Config
from monitor.errors import InputError, quoted, suggestion
from monitor.times import user_second

EVERY_LINK = "*"
Remark = Annotated[str, msgspec.Meta(max_length=2000)]


class Signed(msgspec.Struct, frozen=True, kw_only=True):
    reason: Remark
    author: Remark

    def __post_init__(self) -> None:
        for name in ("reason", "author"):
            text = getattr(self, name)
            if not text.strip() or not text.replace("\N{NO-BREAK SPACE}", " ").isprintable():
                raise ValueError(f"{name} must be one line of text, not {quoted(text)}")


class EntryRequest(Signed, frozen=True, kw_only=True):
    link: str
    start: str | int
    end: str | int
    direction: str | None = None
    cause: Cause | None = None

    def entry(
        self, kind: EntryKind, config: Config, stored: Collection[StreamName], now: int
    ) -> Entry:
        if kind == "attribution" and self.cause is None:
            raise InputError("an attribution needs a cause")
        if kind == "exclusion" and (self.cause or self.direction):
            raise InputError("an exclusion is for a whole link, and takes no cause or direction")
        start, end = (user_second(bound, config.zone, now) for bound in (self.start, self.end))
        if end <= start:
            raise InputError(f"the range from {self.start} to {self.end} is empty")
        known = {*stored, *config.links.listed()}
        links = sorted({name.link for name in known})
        if self.link != EVERY_LINK and self.link not in links:
            advice = suggestion(self.link, links) if links else "none is configured or stored yet"
            raise InputError(f"there is no link {quoted(self.link)}; {advice}")
        if self.link != EVERY_LINK and not config.shard.holds(self.link):
            raise InputError(f"{config.shard.whereabouts(self.link)}; make the entry there")
        direction = None if self.direction == BOTH else self.direction
        directions = sorted({n.direction for n in known if self.link in (EVERY_LINK, n.link)})
        if direction is not None and direction not in directions:
            raise InputError(
                f"there is no direction {quoted(direction)}; {suggestion(direction, directions)}"
            )
        return Entry(
            kind=kind,
            start=max(start, 0),
            end=end,
            link=None if self.link == EVERY_LINK else self.link,
            direction=direction,
            cause=self.cause,
            reason=self.reason.strip(),
            author=self.author.strip(),
            made=now,
        )
