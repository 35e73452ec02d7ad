"""Which stream a log's rows are of, given the link that was asked for."""

import re
from collections.abc import Callable
from functools import lru_cache
from urllib.parse import unquote

import numpy as np

from monitor.accounting.names import DEFAULT_LINK, StreamName, checked_name
from monitor.accounting.steps import Bools, Ints
from monitor.errors import InputError, quoted
from monitor.logs.cells.faults import Faults
from monitor.logs.cells.rows import RowReader
from monitor.logs.columns.chosen import Columns
from monitor.logs.columns.headers import plain
from monitor.logs.reading import Reading
from monitor.logs.tables.table import Chunk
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

    def streams(
        self, rows: RowReader, chunk: Chunk, faults: Faults, no_time: Bools
    ) -> tuple[list[StreamName | None], Ints]:
        """The names in a chunk, and each row's place among them. Rows of other links are skipped."""
        found, places = rows.streams(chunk, faults, self.default)
        if self._reading.link is None and not (rows.columns.where or self._reading.wanted):
            self._check_count(sum(map(bool, found)))
        names = [name and self.as_listed(name) for name in found]
        if (link := self._reading.link) is not None:
            names = self._for_link(names, places[~faults.out & ~no_time], rows.columns, link)
            faults.skip(
                np.array([name is not None and name.link != link for name in names])[places]
            )
        elif wanted := self._reading.wanted:
            faults.skip(np.array([bool(name and not wanted(name.link)) for name in names])[places])
        return names, places

    def numbers(self, names: list[StreamName | None], places: Ints) -> Ints:
        """The stream's number for each name that is at some of these places, and else -1."""
        numbers, numbering = np.full(len(names), -1), self._reading.numbering
        for place in np.flatnonzero(np.bincount(places)).tolist():
            numbers[place] = numbering.number(names[place] or self.default)
        self._check_count(len(numbering.names))
        return numbers

    def _check_count(self, streams: int) -> None:
        if streams > (most := self._reading.most_streams):
            raise InputError(
                f"it has rows of over {most:,} links and directions. If its link column does not "
                "name links, leave it out with --column link=. Else choose one with --link, or "
                "raise max_streams under [limits]"
            )

    def _for_link(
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
