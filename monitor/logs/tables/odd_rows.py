"""Rows with more or fewer cells than their table, as devices write them in an outage."""

import re
from collections.abc import Collection, Iterable
from itertools import accumulate
from typing import NamedTuple

from monitor.logs.columns.headers import looks_like_time
from monitor.values import MISSING_WORDS, word

MARK = re.compile(r"\s*+[*!#?+^~@]++\s*")
NINES = str.maketrans("012345678", "9" * 9)
_NUMBER = re.compile(r"[<>]? ?([-+]?)9++([.,])?9*+(e)?[-+9]*+(.{0,4})")
_WORD, _ANY = "word", ""
_MOST_REMEMBERED = 4096


class Fit(NamedTuple):
    places: list[int | None]  # of each column's cell in the row
    why_odd: str  # empty if the wanted cells are surely there
    unlocked: bool


def shape(cell: str) -> str:
    """What a column's cells have in common, such as being negative numbers with decimals."""
    text = cell.strip()[:100].lower().translate(NINES)
    if text in MISSING_WORDS:
        return _ANY
    if looks_like_time(text):
        return "time"
    found = _NUMBER.fullmatch(text)
    return "9" + "".join(found.groups("")) if found else _WORD


class OddRows:
    """Finds the columns that such a row's cells belong to, by their shapes."""

    def __init__(
        self, width: int, wanted: Collection[int], spaced: bool, no_lock_words: Collection[str]
    ) -> None:
        self._wanted, self._spaced, self._no_lock_words = wanted, spaced, no_lock_words
        self._shapes: list[set[str]] = [{_ANY} for _ in range(width)]
        self._fits: dict[str, Fit] = {}

    def learn(self, rows: Iterable[list[str]]) -> None:
        """From whole rows."""
        for shapes, cells in zip(self._shapes, zip(*rows, strict=False), strict=False):
            shapes.update(map(shape, set(cells)))
        self._fits.clear()

    def is_like_a_row(self, cells: list[str]) -> bool:
        return any(map(looks_like_time, cells)) and (
            len(cells) <= len(self._shapes) and all(self._agreeing(list(map(shape, cells)), 0))
        )

    def fit(self, cells: list[str]) -> Fit:
        form = "\n".join(cells).translate(NINES)
        if form not in self._fits:
            if len(self._fits) > _MOST_REMEMBERED:
                self._fits.clear()
            self._fits[form] = self._fit(cells)
        return self._fits[form]

    def _fit(self, cells: list[str]) -> Fit:
        width = len(self._shapes)
        marks = [n for n, cell in enumerate(cells) if MARK.fullmatch(cell)]
        dropped = set(marks[::-1][: max(len(cells) - width, 0)])
        kept = [n for n in range(len(cells)) if n not in dropped]
        shapes = [shape(cells[n]) for n in kept]
        (cut, *rivals), whole = self._likeliest_cuts(shapes), min(len(kept), width)
        places, from_the_left = self._places(kept, cut), self._places(kept, whole)

        def differs(other: list[int | None]) -> bool:
            return any(other[n] != from_the_left[n] for n in self._wanted)

        is_short, last = len(kept) < width, len(kept) - 1
        # Between blanks an empty cell leaves no trace. Other delimiters keep its place.
        may_shift = is_short and self._spaced
        is_odd = differs(places) or any(from_the_left[n] is None for n in self._wanted)
        is_odd |= may_shift and any(differs(self._places(kept, other)) for other in rivals)
        is_odd |= is_short and last in self._wanted and not self._agreeing(shapes, 0)[last]
        # Between blanks, one more word after a word may be the rest of it, as in "Lock Failed".
        runs_on = self._spaced and len(kept) > width and shapes[width - 1] == shapes[width] == _WORD
        is_odd |= runs_on and width - 1 in self._wanted
        if is_short and not self._spaced:
            places = from_the_left
        wordy = {places[n] for n, known in enumerate(self._shapes) if _WORD in known}
        return Fit(
            places,
            f"{len(cells)} cells where the table has {width}" * is_odd,
            any(word(c) in self._no_lock_words for n, c in enumerate(cells) if n not in wordy),
        )

    def _agreeing(self, shapes: list[str], first_column: int) -> list[bool]:
        columns = self._shapes[first_column:]
        return [
            len(known) == 1 or each in known for each, known in zip(shapes, columns, strict=False)
        ]

    def _likeliest_cuts(self, shapes: list[str]) -> list[int]:
        """After how many cells the surplus or the gap lies. The furthest right comes first."""
        whole = min(len(shapes), len(self._shapes))
        left = [0, *accumulate(self._agreeing(shapes, 0))]
        right = [0, *accumulate(self._agreeing(shapes[-whole:], len(self._shapes) - whole))]
        scores = [a - b for a, b in zip(left, right, strict=True)]
        best = max(scores)
        return [cut for cut in range(whole, -1, -1) if scores[cut] == best]

    def _places(self, kept: list[int], cut: int) -> list[int | None]:
        surplus = len(kept) - len(self._shapes)
        return [*kept[:cut], *[None] * -surplus, *kept[cut + max(surplus, 0) :]]
