"""Topic patterns such as satlink/{link}/{direction}."""

import re
from typing import NamedTuple


class TopicMatch(NamedTuple):
    link: str | None
    direction: str | None
    rest: str  # what the wildcards matched, or else the last level


class TopicPattern:
    def __init__(self, pattern: str) -> None:
        self.filter = re.sub(r"\{(link|direction)\}", "+", pattern)
        # A shared subscription's prefix is not part of its messages' topics.
        self._levels = re.sub(r"^\$share/[^/]+/", "", pattern).split("/")

    def match(self, topic: str) -> TopicMatch | None:
        levels = topic.split("/")
        wanted = self._levels
        if wanted[-1] == "#":
            wanted = [*wanted[:-1], *["+"] * (len(levels) - len(wanted) + 1)]
        if len(levels) != len(wanted):
            return None
        named, rest = {}, []
        for expected, level in zip(wanted, levels, strict=True):
            if expected == "+":
                rest.append(level)
            elif expected.startswith("{"):
                named[expected] = level
            elif expected != level:
                return None
        return TopicMatch(
            named.get("{link}"), named.get("{direction}"), "/".join(rest) or levels[-1]
        )
