"""Most of a log's lines differ only in their digits, so one that has been split shows how to cut the rest."""

import re
from typing import NamedTuple

from monitor.logs.tables.odd_rows import NINES
from monitor.logs.tables.pairs import TAG

_MOST_TRIES = 2000
_DIGIT = re.compile("[0-9]")


class _Template(NamedTuple):
    time: slice
    values: list[tuple[str, slice]]
    keys: list[tuple[str, slice]]  # those with digits, which another line may have otherwise


class Templates:
    def __init__(self) -> None:
        self._known: dict[str, _Template] = {}
        self._tries = 0

    def cut(self, line: str) -> tuple[str, dict[str, str]] | None:
        """Its time and its pairs, if it is like a line that was learnt."""
        found = self._known.get(line.translate(NINES))
        if found is None or any(line[place] != key for key, place in found.keys):
            return None
        return line[found.time], {key: line[place] for key, place in found.values}

    def learn(self, line: str, time: str, pairs: dict[str, str]) -> None:
        """Only where each part stands in one place. A log of ever new lines soon stops trying."""
        self._tries += 1
        if self._tries > _MOST_TRIES:
            return
        template = _Template(slice(at := line.find(time), at + len(time)), [], [])
        for key, value in pairs.items():
            before = "" if key == TAG else rf'(?<![\w/.-]){re.escape(key)} *[=:] *"?'
            found = list(re.finditer(rf"{before}({re.escape(value)})", line))
            if len(found) != 1 or line.count(time) != 1:
                return
            template.values.append((key, slice(*found[0].span(1))))
            if _DIGIT.search(key):
                template.keys.append((key, slice(found[0].start(), found[0].start() + len(key))))
        self._known[line.translate(NINES)] = template
