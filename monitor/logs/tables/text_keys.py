"""What a text line's keys show: whether it is a reading or another message, and whether it is whole."""

import re
from collections import Counter
from functools import lru_cache

from monitor.accounting.fields import LOG_FIELDS
from monitor.config.log_formats import shipped_headers
from monitor.config.mappings import ROLES, LogFormat
from monitor.logs.cells.lock_words import no_lock_words
from monitor.logs.columns.content import may_hold_a_field
from monitor.logs.columns.headers import plain, role_of, tells_of_lost_lock
from monitor.logs.tables.pairs import TAG
from monitor.logs.tables.records import Record
from monitor.values import LOCKED_WORDS, UNLOCKED_WORDS, word

_COMMONEST_FORMS = 20


class TextKeys:
    def __init__(self, given: LogFormat) -> None:
        self._named = shipped_headers() | {
            plain(each.source or name)
            for name, each in given.field_maps.items()
            if name not in ROLES and each.source != ""
        }
        self._no_lock_words = no_lock_words(given)
        self._lock_words = LOCKED_WORDS | self._no_lock_words
        self._any_is_a_field = lru_cache(maxsize=1024)(self._look_up)
        self._forms: Counter[tuple[str, ...]] = Counter()

    def has_reading(self, record: Record) -> bool:
        return self._any_is_a_field(tuple(record)) or any(
            type(value) is str and word(value) in self._lock_words for value in record.values()
        )

    def tell_of_lost_lock(self, pairs: Record, words: str) -> bool:
        """In the words outside its pairs, or in one such as "modem: no lock"."""
        said = [f"{key} {text}" for key, text in pairs.items() if word(text) in UNLOCKED_WORDS]
        last_words = word(re.split(r"[\]:]", words)[-1])
        return last_words in self._no_lock_words or any(map(tells_of_lost_lock, [words, *said]))

    def absent(self, records: list[Record]) -> dict[int, tuple[str, ...]]:
        """By their places, the keys that some lack although most such lines have them."""
        forms = list(map(tuple, records))
        self._forms = Counter(dict((self._forms + Counter(forms)).most_common(_COMMONEST_FORMS)))
        lacking = {
            form: tuple(key for key in whole if key not in form)
            for form in set(forms)
            for whole, count in reversed(self._forms.items())
            if len(form) > 1 and self._forms[form] < count and {*form} - {TAG} < {*whole} - {TAG}
        }
        return {n: lacking[each] for n, each in enumerate(forms) if each in lacking}

    def _look_up(self, keys: tuple[str, ...]) -> bool:
        return any(
            not self._named.isdisjoint((plain(key), plain(key).rpartition(".")[2]))
            or any(name.endswith(f".{plain(key)}") for name in self._named)
            or role_of(key) in LOG_FIELDS
            or may_hold_a_field(key)
            for key in keys
        )
