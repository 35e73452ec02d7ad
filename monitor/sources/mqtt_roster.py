"""The sessions that brokers keep for a store. No broker can be asked which they are, or on what topics."""

import threading
import zlib
from collections.abc import Callable, Iterable
from contextlib import suppress
from itertools import count
from pathlib import Path
from typing import Self

import msgspec

from monitor.config.sources import BrokerSettings, MqttSettings, SourceSettings
from monitor.store.provenance import ROSTER_FILE, settle, write_record


class KeptSession(msgspec.Struct, eq=False):
    client_id: str
    login: BrokerSettings
    label: str = ""  # of the source that has it; empty once it is abandoned
    is_chosen: bool = False  # the id came from the settings
    reading: int = 0  # a checksum of the settings that say what a message means
    topics: list[str] = []  # all that may be subscribed, the present one last
    readable: list[str] = []  # former ones whose messages still mean the same
    former: list[BrokerSettings] = []  # earlier addresses, which may be of the same broker
    heard_at: float | None = None  # when it was last known to be at this address
    breach: str = ""  # what the broker did, if it has not kept all that came since then


class Roster:
    def __init__(
        self, identity: str = "", folder: Path | None = None, copy_of: str | None = None
    ) -> None:
        """Without a folder it remembers nothing."""
        self._identity, self.folder, self.copy_of = identity, folder, copy_of
        self._sessions: list[KeptSession] = []
        if folder:
            with suppress(OSError, ValueError, msgspec.MsgspecError):
                content = (folder / ROSTER_FILE).read_bytes()
                self._sessions = msgspec.json.decode(content, type=list[KeptSession])
        self._saved, self._saving = msgspec.json.encode(self._sessions), threading.Lock()

    @classmethod
    def of_store(cls, folder: Path, store_id: str) -> Self:
        provenance = settle(folder, store_id)
        return cls(provenance.identity, folder, provenance.copy_of)

    def of(self, label: str) -> KeptSession | None:
        """A copy has none: those listed are its original's."""
        return next((each for each in self._own() if each.label == label), None)

    def abandoned(self) -> list[KeptSession]:
        return [each for each in self._own() if not each.label]

    def _own(self) -> list[KeptSession]:
        return self._sessions if self.copy_of is None else []

    def ids_also_in(self, sources: Iterable[SourceSettings]) -> list[str]:
        chosen = {each.client_id for each in sources if isinstance(each, MqttSettings)}
        return [each.client_id for each in self._sessions if each.client_id in chosen]

    def assign(self, sources: Iterable[SourceSettings]) -> None:
        """A source whose name, topic or address has changed goes on with its session."""
        if self.copy_of is not None:
            return
        waiting = [each for each in sources if isinstance(each, MqttSettings)]
        free = sorted(self._sessions, key=lambda each: not each.label)
        for is_alike in _LIKENESSES:
            for source in list(waiting):
                fitting = (each for each in free if _may_have(source, each))
                if kept := next((each for each in fitting if is_alike(source, each)), None):
                    waiting.remove(source)
                    free.remove(kept)
                    _hand_on(kept, source)
        for kept in free:
            kept.label = ""
            self.moved(kept, is_same_broker=False)
        for source in waiting:
            kept = KeptSession(source.client_id or self._new_id(source), source.login)
            _hand_on(kept, source)
            self._sessions.append(kept)
        self.save()

    def _new_id(self, source: MqttSettings) -> str:
        """23 letters and digits are all that a broker must accept."""
        taken = {each.client_id for each in self._sessions}
        numbers = count(zlib.crc32(source.label.encode()))
        ids = (f"satlink{self._identity}{each & 0xFFFF:04x}" for each in numbers)
        return next(each for each in ids if each not in taken)

    def moved(self, kept: KeptSession, is_same_broker: bool) -> None:
        if not is_same_broker:
            self._sessions += [KeptSession(kept.client_id, login) for login in kept.former]
        kept.former = []

    def forget(self, kept: KeptSession) -> None:
        self._sessions.remove(kept)
        self.save()

    def save(self) -> None:
        with self._saving, suppress(OSError):  # a full disk; the next call tries again
            content = msgspec.json.encode(self._sessions)
            if self.folder and content != self._saved:
                write_record(self.folder / ROSTER_FILE, msgspec.Raw(content))
                self._saved = content


def _same_url(source: MqttSettings, kept: KeptSession) -> bool:
    return source.url == kept.login.url


def _same_topic(source: MqttSettings, kept: KeptSession) -> bool:
    return kept.topics[-1:] == [source.topic]


_LIKENESSES: tuple[Callable[[MqttSettings, KeptSession], bool], ...] = (
    lambda source, kept: _same_url(source, kept) and source.label == kept.label,
    lambda source, kept: _same_url(source, kept) and _same_topic(source, kept),
    lambda source, kept: _same_url(source, kept) and _reading(source) == kept.reading,
    _same_url,
    lambda source, kept: source.label == kept.label,
    lambda source, kept: bool(kept.label) and _same_topic(source, kept),
)


def _may_have(source: MqttSettings, kept: KeptSession) -> bool:
    return source.client_id == kept.client_id if source.client_id else not kept.is_chosen


def _reading(source: MqttSettings) -> int:
    names = "format", "link", "direction", "fields", "where", "timezone"
    return zlib.crc32(repr([getattr(source, name) for name in names]).encode())


def _hand_on(kept: KeptSession, source: MqttSettings) -> None:
    if not _same_url(source, kept):
        former = [*kept.former, kept.login] if kept.heard_at else kept.former
        kept.former, kept.heard_at = [each for each in former if each.url != source.url], None
    known = dict.fromkeys([*kept.readable, *kept.topics[-1:]])
    still_readable = known if kept.reading == _reading(source) else ()
    kept.readable = [each for each in still_readable if each != source.topic][-8:]
    kept.topics = [*(each for each in kept.topics if each != source.topic), source.topic]
    kept.label, kept.login, kept.reading = source.label, source.login, _reading(source)
    kept.is_chosen = bool(source.client_id)
