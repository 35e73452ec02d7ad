"""Topic patterns such as satlink/{link}/{direction}."""

import re
from itertools import product
from typing import NamedTuple

_SHARE = re.compile(r"^\$share/[^/]+/")
_DEEPEST_GUESSED = 6


class TopicMatch(NamedTuple):
    link: str | None
    direction: str | None
    rest: str  # what the wildcards matched, or else the last level


class TopicPattern:
    def __init__(self, pattern: str) -> None:
        self.filter = re.sub(r"\{(link|direction)\}", "+", pattern)
        # A shared subscription's prefix is not part of its messages' topics.
        self.unshared_filter = _SHARE.sub("", self.filter)
        self._levels = _SHARE.sub("", pattern).split("/")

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


def filters_matching(topic: str) -> list[str]:
    """Every filter that brings this topic; of a very deep one, only those with a # above that depth."""
    levels = topic.split("/")
    choices = [(level, "+") for level in levels[:_DEEPEST_GUESSED]]
    found = [
        (*start, "#") for depth in range(len(choices) + 1) for start in product(*choices[:depth])
    ]
    found += product(*choices) if len(levels) == len(choices) else [tuple(levels)]
    return ["/".join(each) for each in found]
