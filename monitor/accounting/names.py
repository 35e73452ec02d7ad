"""Names of streams: a link and one of its directions."""

import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from monitor.errors import InputError, quoted

DEFAULT_LINK = "link"
DEFAULT_DIRECTION = "rx"
BOTH = "both"
SERVICE = "service"  # the direction of a service's only stream
MAX_NAME_LENGTH = 200


class StreamName(NamedTuple):
    link: str
    direction: str = DEFAULT_DIRECTION

    def __str__(self) -> str:
        return f"{self.link} {self.direction}"


def checked_name(link: object, direction: object = DEFAULT_DIRECTION) -> StreamName:
    name = StreamName(checked_label("link", link), checked_label("direction", direction))
    if name.direction == BOTH:
        raise InputError(f"the direction {BOTH!r} is reserved for a link's directions together")
    return name


def plain_name(name: str) -> str:
    """One spelling for accents and for spaces, or one name could be two links."""
    name = name.strip()
    # Far too long a name is refused in any spelling, and costs much to normalise.
    if not name.isascii() and len(name) <= 4 * MAX_NAME_LENGTH:
        spaced = (" " if unicodedata.category(char) == "Zs" else char for char in name)
        name = unicodedata.normalize("NFC", "".join(spaced))
    return name


def checked_label(role: str, name: object) -> str:
    if isinstance(name, int) and not isinstance(name, bool):
        name = str(name)
    if not isinstance(name, str):
        raise InputError(f"{role} must be text, not {quoted(name)}")
    name = plain_name(name)
    if not name:
        raise InputError(f"{role} is empty")
    if len(name) > MAX_NAME_LENGTH:
        raise InputError(f"{role} {quoted(name)} is longer than {MAX_NAME_LENGTH} characters")
    if any(char < " " or "\x7f" <= char <= "\x9f" or "\ud800" <= char <= "\udfff" for char in name):
        raise InputError(f"{role} {quoted(name)} has a control character")
    return name


class Numbering:
    """Gives streams the numbers 0, 1, 2, ... as they appear."""

    def __init__(self) -> None:
        self.names: list[StreamName] = []
        self._numbers: dict[StreamName, int] = {}

    def number(self, name: StreamName) -> int:
        if name not in self._numbers:
            self._numbers[name] = len(self.names)
            self.names.append(name)
        return self._numbers[name]


class Renames:
    """What former names have become."""

    def __init__(self, renames: Iterable[tuple[StreamName, StreamName]] = ()) -> None:
        """In the order they were made. An empty direction stands for a whole link."""
        self.links: dict[str, str] = {}
        self._directions: dict[StreamName, str] = {}
        for old, new in renames:
            if old.direction:
                self._directions.pop(new, None)
                self._directions[old] = new.direction
            else:
                moved = {
                    name: new.link if now == old.link else now for name, now in self.links.items()
                }
                self.links = moved | {old.link: new.link}
                self.links.pop(new.link, None)

    def __bool__(self) -> bool:
        return bool(self.links or self._directions)

    def link(self, link: str) -> str:
        return self.links.get(link, link)

    def present(self, name: StreamName) -> StreamName:
        link = self.link(name.link)
        return StreamName(link, self._directions.get(name._replace(link=link), name.direction))
