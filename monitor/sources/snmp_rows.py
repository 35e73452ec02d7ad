"""Which rows of a device a source reads, and the link that each one is."""

import asyncio
import time
from contextlib import suppress
from dataclasses import dataclass, field

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.notices import StreamNotice
from monitor.config.model import Config
from monitor.config.snmp import SnmpSettings, indexes_in
from monitor.errors import InputError, quoted
from monitor.sources.interface import stop
from monitor.sources.polling import NoAnswerError
from monitor.sources.snmp_client import Values, text_of
from monitor.sources.snmp_login import Login
from monitor.sources.snmp_profile import INDEX, Profile
from monitor.sources.snmp_reader import Reader, Reading
from monitor.sources.snmp_walk import walk
from monitor.values import word

_NAME = "{name}"
_SEARCH_EVERY_S = 10


@dataclass(frozen=True, slots=True)
class Row:
    index: str
    name: StreamName
    interval_s: int
    oids: list[str]
    called: object = None  # what its name column held


@dataclass
class _Findings:
    """Of one search."""

    has_link: bool = False
    left_out: list[str] = field(default_factory=list)
    silence: str = ""


# So that a source which a reload replaces need not wait for a walk.
_last_walks: dict[tuple[Login, str], list[str]] = {}


def intervals_of(config: Config, direction: str) -> dict[StreamName, int]:
    """The usual one under an empty name, and those of the streams that differ."""
    names = [StreamName("", direction), *config.links.listed()]
    every = {name: config.rules_for(name).interval_s or 1 for name in names}
    return {name: each for name, each in every.items() if each != every[names[0]] or not name.link}


class Table:
    """A row is its name. Its index is only where it was last seen."""

    def __init__(self, settings: SnmpSettings, profile: Profile, config: Config) -> None:
        self._settings, self._config, self._link = settings, config, settings.link or ""
        if profile.key_column is None:
            raise InputError(f"no OID has {INDEX} in it, so the device has no rows to name")
        self._key = profile.key_column
        self._name_oid = profile.name_oid if _NAME in self._link else None
        if _NAME in self._link and not self._name_oid and not profile.index_is_name:
            raise InputError(f"{_NAME} needs name_oid, the column of names; or use {INDEX}")
        if self._name_oid and INDEX not in self._name_oid:
            raise InputError(f"name_oid must hold {INDEX}")
        self._listed = settings.indexes
        self._range = indexes_in(profile.index_range) if profile.index_range else None
        self._where = {
            oid: set(map(word, values))
            for oid, values in profile.where.items()
            if self._listed is None
        }
        self._marks = [*filter(None, [self._name_oid]), *self._where]
        # A named row may give way to one that `where` leaves out.
        self._columns = list(dict.fromkeys(profile.oids + (self._marks if self._name_oid else [])))
        self.rows: dict[str, Row] = {}
        self.remarks: list[str] = []
        self.has_rows, self._has_searched = asyncio.Event(), False
        self._findings, self._left_out = _Findings(), ""
        self._sought_since: dict[StreamName, int] = {}
        self._changed = asyncio.Event()

    async def search(self, reader: Reader) -> None:
        """Adds the rows that have come, as it finds them. Raises NoAnswerError if there are none."""
        began, table = int(time.time()), (reader.session.login, self._key)
        self._findings = _Findings(has_link=bool(self.rows))
        if indexes := self._listed or self._range:
            await self._try(reader, indexes, began)
        else:
            await self._try(reader, [] if self._has_searched else _last_walks.get(table, []), began)
            _last_walks[table] = await self._walk(reader, began)
        self._has_searched, findings = True, self._findings
        if not findings.has_link:
            cause = findings.left_out[0] if findings.left_out else "check the profile and the index"
            raise NoAnswerError(findings.silence or f"no row was found under {self._key}; {cause}")
        left_out = list(dict.fromkeys(findings.left_out))
        more = f"; and {len(left_out) - 3:,} more" * (len(left_out) > 3)
        if (told := "; ".join(left_out[:3]) + more) and told != self._left_out:
            self.remarks.append(f"left out: {told}")
        self._left_out = told

    async def _walk(self, reader: Reader, began: int) -> list[str]:
        walked: list[str] = []
        tries = []
        try:
            async for indexes in walk(reader, self._key):
                walked += indexes
                tries.append(asyncio.create_task(self._try(reader, indexes, began)))
            await asyncio.gather(*tries)
        finally:
            await stop(tries)
        return walked

    async def _try(self, reader: Reader, indexes: list[str], began: int) -> None:
        new, findings = [index for index in indexes if index not in self.rows], self._findings
        columns = list(dict.fromkeys([self._key, *self._marks]))
        asked = [_of_row(columns, index) for index in new]
        readings = await reader.ask(asked, 1, every_s=_SEARCH_EVERY_S).readings()
        for index, reading in zip(new, readings, strict=True):
            if reading.silence:
                findings.silence = reading.silence
            elif self._key.replace(INDEX, index) in reading.values:
                try:
                    findings.has_link |= self._take(index, reading.values)
                except InputError as error:
                    findings.left_out.append(f"row {index}: {error}")
            elif reading.errors or self._listed:
                why = min(reading.errors.values(), default="absent")
                findings.left_out.append(f"row {index}: {why}")
            if row := self.rows.get(index):
                self._sought_since.setdefault(row.name, began)
                self.has_rows.set()

    @property
    def is_searching(self) -> bool:
        return not self._has_searched or bool(self._sought_since)

    def time_spent_seeking(self, name: StreamName, reading: Reading) -> list[StreamNotice]:
        """Where silence counts for or against a link, ours must not."""
        if reading.silence or name not in self._sought_since:
            return []
        began, first_read = self._sought_since.pop(name), reading.second
        if first_read <= began or self._config.rules_for(name).missing == "unknown":
            return []
        return [StreamNotice("source_down", name, began, first_read, "its row was being sought")]

    async def search_is_due(self, rest_s: float, interval_s: int) -> float:
        """Waits, and gives the next rest. One change is often followed by more."""
        await asyncio.sleep(1)
        with suppress(TimeoutError):
            async with asyncio.timeout(rest_s - 1):
                await self._changed.wait()
        rest_s = 1 if self._changed.is_set() else 2 * rest_s
        self._changed.clear()
        return min(rest_s, max(_SEARCH_EVERY_S, interval_s) if self.rows else _SEARCH_EVERY_S / 2)

    def name_of(self, row: Row, reading: Reading) -> StreamName | None:
        """Whose values these are, if anyone's of ours."""
        values, needed = reading.values, [self._key, *(self._marks if self._name_oid else [])]
        absent = [oid for oid in _of_row(needed, row.index) if oid not in values]
        if absent and all(oid in reading.errors for oid in absent):
            return None if self._name_oid else row.name
        if not absent and (not self._name_oid or self._is_unchanged(row, values)):
            return row.name
        self.rows.pop(row.index, None)
        self._changed.set()
        with suppress(InputError):  # the search tells of it
            if not absent and self._take(row.index, values) and row.index in self.rows:
                return self.rows[row.index].name
        return None

    def _is_unchanged(self, row: Row, values: Values) -> bool:
        return self._called(row.index, values) == row.called and self._picks(row.index, values)

    def _called(self, index: str, values: Values) -> object:
        return values.get(self._name_oid.replace(INDEX, index)) if self._name_oid else None

    def _picks(self, index: str, values: Values) -> bool:
        return all(
            word(values.get(oid.replace(INDEX, index))) in wanted
            for oid, wanted in self._where.items()
        )

    def _take(self, index: str, values: Values) -> bool:
        """Whether it is a link, though perhaps a retired one or another shard's."""
        if not self._picks(index, values):
            return False
        config, link = self._config, self._link.replace(INDEX, index)
        called = self._called(index, values)
        if _NAME in link:
            text = str("" if called is None else called) if self._name_oid else _spelt(index)
            if not text.strip():
                raise InputError("it has no name")
            link = link.replace(_NAME, text.strip())
        name = config.links.as_listed(checked_name(link, self._settings.direction))
        if config.shows(name.link):
            interval_s = config.rules_for(name).interval_s or 1
            self.rows[index] = Row(index, name, interval_s, _of_row(self._columns, index), called)
        return True


def _of_row(columns: list[str], index: str) -> list[str]:
    return [oid.replace(INDEX, index) for oid in columns]


def _spelt(index: str) -> str:
    """Text in an index has its length before it, unless the MIB says IMPLIED."""
    numbers = list(map(int, index.split(".")))
    if max(numbers) > 255:
        raise InputError(f"the index {quoted(index)} spells no name")
    return text_of(bytes(numbers[1:] if numbers[0] == len(numbers) - 1 else numbers))
