"""Which stream a log's rows are of, given the link that was asked for."""

import re
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import unquote

import numpy as np

from monitor.accounting.names import DEFAULT_LINK, StreamName, checked_name
from monitor.accounting.steps import Ints
from monitor.errors import quoted
from monitor.logs.columns.chosen import Columns
from monitor.logs.columns.headers import plain
from monitor.logs.reading import Reading
from monitor.values import MISSING_WORDS, word


class Naming:
    def __init__(self, file: str, reading: Reading, note: Callable[[str], None]) -> None:
        self._reading, self._note = reading, note
        self.as_listed = lru_cache(maxsize=2**16)(reading.as_listed)
        # pandas and DuckDB can put a column's value in a folder's name instead.
        partition = {
            role: unquote(value) for role, value in re.findall(r"\b(link|direction)=([^/]+)/", file)
        }
        link = partition.get("link") or reading.link or DEFAULT_LINK
        self.default = self.as_listed(
            checked_name(link, partition.get("direction", reading.direction))
        )

    def for_link(
        self, names: list[StreamName | None], places: Ints, columns: Columns, link: str
    ) -> list[StreamName | None]:
        """With the link's name in place of its device's."""
        reading, position = self._reading, columns.others.get("link")
        if position in columns.where:
            return [name and self._of(link, name) for name in names]
        is_device = position is not None and plain(columns.header[position]) != "link"
        if position is not None or self.default.link != link:
            for name in (names[place] for place in np.flatnonzero(np.bincount(places))):
                if name and name.link not in (link, reading.alias):
                    self._note(
                        f"rows of other links than {quoted(link)} are passed over"
                        + (
                            f"; {columns.name(position)} names each row's link"
                            if position is not None
                            else ""
                        )
                    )
                if name and word(name.link) not in MISSING_WORDS:
                    reading.links_seen[name.link] = is_device
        return [self._of(link, n) if n and n.link == reading.alias else n for n in names]

    def _of(self, link: str, name: StreamName) -> StreamName:
        return self.as_listed(name._replace(link=link))
