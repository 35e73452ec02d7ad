"""Checks what an operator asks to enter, whether by command or by route."""

import unicodedata
from collections.abc import Collection
from typing import Annotated

import msgspec

from monitor.accounting.names import BOTH, SERVICE, StreamName, plain_name
from monitor.accounting.timeline.causes import Cause
from monitor.accounting.timeline.entries import Entry, EntryKind
from monitor.config.model import Config
from monitor.errors import InputError, quoted, suggestion
from monitor.times import user_second

EVERY_LINK = "*"
Remark = Annotated[str, msgspec.Meta(max_length=2000)]
# Unicode's categories. Cs is half of a character, which cannot be stored.
_CONTROLS_AND_BREAKS, _BLANK = {"Cc", "Cs", "Zl", "Zp"}, {"Zs", "Cf"}


class Signed(msgspec.Struct, frozen=True, kw_only=True):
    reason: Remark
    author: Remark

    def __post_init__(self) -> None:
        for name in ("reason", "author"):
            text = getattr(self, name)
            kinds = set(map(unicodedata.category, text))
            if kinds & _CONTROLS_AND_BREAKS or kinds <= _BLANK:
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
        if kind == "discard" and self.cause:
            raise InputError("a discard takes no cause")
        start, end = (user_second(bound, config.zone, now) for bound in (self.start, self.end))
        if end <= start:
            raise InputError(f"the range from {self.start} to {self.end} is empty")
        known = {*stored, *config.links.listed()}
        services = () if kind == "discard" else config.services
        link = None if self.link == EVERY_LINK else known_link(self.link, config, stored, services)
        direction = None if self.direction == BOTH else self.direction
        if link in services:
            if direction not in (None, SERVICE):
                raise InputError(f"{quoted(link)} is a service, and has no directions")
            direction = None
        directions = sorted({n.direction for n in known if link in (None, n.link)})
        if direction is not None and direction not in directions:
            direction = config.links.as_listed(
                StreamName(link or "", plain_name(direction))
            ).direction
        if direction is not None and direction not in directions:
            raise InputError(
                f"there is no direction {quoted(direction)}; {suggestion(direction, directions)}"
            )
        return Entry(
            kind=kind,
            start=max(start, 0),
            end=end,
            link=link,
            direction=direction,
            cause=self.cause,
            reason=self.reason.strip(),
            author=self.author.strip(),
            made=now,
        )


class WithdrawalRequest(Signed, frozen=True, kw_only=True):
    together: bool = False  # with the other entries of its action


class RenameRequest(Signed, frozen=True, kw_only=True):
    new_link: str


class RetireRequest(Signed, frozen=True, kw_only=True):
    at: str | int = "now"

    def second(self, config: Config, now: int) -> int:
        second = user_second(self.at, config.zone, now)
        if second > now:
            raise InputError(f"{self.at} is still to come; retire the link then")
        return second + (second == now)  # the present second may have its sample already


def known_link(
    given: str, config: Config, stored: Collection[StreamName], services: Collection[str] = ()
) -> str:
    """The present name of a stored or configured link of this shard, or one of these services."""
    links = sorted({*config.named_links(), *(name.link for name in stored), *services})
    link = given if given in links else config.links.as_listed(StreamName(plain_name(given))).link
    if link not in links and link in config.services:
        raise InputError(f"{quoted(link)} is a service, and has no samples; name one of its links")
    if link not in links:
        advice = suggestion(given, links) if links else "none is configured or stored yet"
        raise InputError(f"there is no link {quoted(given)}; {advice}")
    if not config.shard.holds(link):
        raise InputError(f"{config.shard.whereabouts(link)}; make the entry there")
    return link
