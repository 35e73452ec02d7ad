"""Tells a text log's readings from its other messages, which may hold pairs too."""

from functools import lru_cache

from monitor.accounting.fields import LOG_FIELDS
from monitor.config.log_formats import shipped_headers
from monitor.config.mappings import ROLES, LogFormat
from monitor.logs.cells.lock_words import no_lock_words
from monitor.logs.columns.content import may_hold_a_field
from monitor.logs.columns.headers import meaning, plain
from monitor.logs.tables.records import Record
from monitor.values import LOCKED_WORDS, word


class TextKeys:
    def __init__(self, given: LogFormat) -> None:
        self._named = shipped_headers() | {
            plain(each.source or name)
            for name, each in given.field_maps.items()
            if name not in ROLES and each.source != ""
        }
        self._lock_words = LOCKED_WORDS | no_lock_words(given)
        self._any_is_a_field = lru_cache(maxsize=1024)(self._look_up)

    def has_reading(self, record: Record) -> bool:
        return self._any_is_a_field(tuple(record)) or any(
            type(value) is str and word(value) in self._lock_words for value in record.values()
        )

    def _look_up(self, keys: tuple[str, ...]) -> bool:
        return any(
            not self._named.isdisjoint((plain(key), plain(key).rpartition(".")[2]))
            or any(name.endswith(f".{plain(key)}") for name in self._named)
            or (meaning(key) or [""])[0] in LOG_FIELDS
            or may_hold_a_field(key)
            for key in keys
        )
