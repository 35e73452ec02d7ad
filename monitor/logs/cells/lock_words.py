"""A log's own words for lock. To reject all the rows of one would decide the figure."""

from collections import Counter

import numpy as np
import pyarrow as pa

from monitor.accounting.steps import Bools, Floats
from monitor.config.mappings import LogFormat
from monitor.errors import quoted
from monitor.logs.cells.arrays import distinct
from monitor.logs.columns.guessing import lock_words
from monitor.logs.questions import QuestionError
from monitor.values import MISSING_WORDS, UNLOCKED_WORDS, word

_LEAST_ROWS = 3  # fewer are damage
_MOST_WORDS = 10_000


def no_lock_words(given: LogFormat) -> frozenset[str]:
    """Those that mean so wherever they stand. A code such as 0 does only in the lock column."""
    return UNLOCKED_WORDS | {text for text in map(word, given.unlocked) if not text.isdigit()}


class LockWords:
    def __init__(self) -> None:
        self._used: set[str | float] = set()  # known values, and the words that are not known
        self._rejected: Counter[str | float] = Counter()
        self._examples: dict[str | float, tuple[str, str]] = {}  # a cell, and why it was rejected

    def add(self, cells: pa.Array, lock: Floats, used: Bools, rejected: dict[int, str]) -> None:
        self._used.update(each for each in {0.0, 1.0} - self._used if (used & (lock == each)).any())
        unknown = np.isnan(lock) & used
        if not rejected and not unknown.any():
            return
        values, places = distinct(cells)
        texts = ["" if value is None else str(value).strip() for value in values]
        if len(self._used) < _MOST_WORDS:
            self._used.update(word(texts[n]) for n in np.unique(places[unknown]).tolist())
        for row, reason in rejected.items():
            text, value = texts[places[row]], float(lock[row])
            kind = word(text) if np.isnan(value) else value
            if kind in self._rejected or len(self._rejected) < _MOST_WORDS:
                self._rejected[kind] += 1
                self._examples.setdefault(kind, (text, reason))

    def check(self) -> None:
        lost = [
            kind
            for kind, count in self._rejected.most_common()
            if count >= _LEAST_ROWS and kind not in self._used
        ]
        unknown = [
            kind
            for kind in lost
            if isinstance(kind, str) and kind not in MISSING_WORDS and any(map(str.isalnum, kind))
        ][:5]
        if unknown:
            told = ", ".join(
                f"{quoted(self._examples[kind][0])} in {self._rejected[kind]:,} rows"
                for kind in unknown
            )
            raise QuestionError(
                f"lock is {told}, which is not a known word for locked or unlocked. "
                "Say what it means with --locked WORD, --unlocked WORD or --no-reading WORD",
                lock_words([self._examples[kind][0] for kind in unknown], 1.0 in self._used),
            )
        for kind in (each for each in lost if isinstance(each, float) and self._used):
            text, reason = self._examples[kind]
            raise QuestionError(
                f"all {self._rejected[kind]:,} rows whose lock is {quoted(text)} were rejected, so "
                f"a figure would be of the others alone. The first: {reason}"
            )
