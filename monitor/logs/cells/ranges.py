"""Times that are given as a range, such as "9:30:00 AM - 9:31:00 AM". A row's time is its start."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.steps import DAY_S
from monitor.logs.cells.arrays import as_text

_START = r"^(.*\d:\d\d(?::\d\d)?(?:\.\d+)?(?: ?[AaPp][Mm])?(?:Z|[-+]\d\d:\d\d| [A-Z]{3,4})?)"
_DASHES = "\N{EN DASH}\N{EM DASH}"
_PLAIN = rf"{_START}(?: +(?:-|to|~) +| ?[{_DASHES}] ?|/)(.*\d:\d\d.*)$"
# This could be an offset from UTC too, but an offset does not move with the time.
_TIGHT = r"^(.*\d:\d\d(?::\d\d)?)-(\d\d?:\d\d(?::\d\d)?)$"
# In "9:30 - 9:45 PM" the end's half of the day is the start's too, unless noon or midnight lies between.
_HALVES = (
    (r"(11:[\d:]+)( - 12:[\d:]+ ?AM)$", r"\1 PM\2"),
    (r"(11:[\d:]+)( - 12:[\d:]+ ?PM)$", r"\1 AM\2"),
    (r"(:\d\d)( - [\d:]+)( ?[AP]M)$", r"\1\3\2\3"),
)
_CLOCK = re.compile(r"(\d\d?):(\d\d)(?::(\d\d))?")


class Ranges(NamedTuple):
    pattern: str
    length_s: int | None

    def starts(self, cells: pa.Array) -> pa.Array:
        text = as_text(cells)
        for pattern, replacement in (*_HALVES, (self.pattern, r"\1")):
            text = pc.replace_substring_regex(text, pattern, replacement)
        return text


def ranges_in(first_cells: Sequence[str]) -> Ranges | None:
    for pattern in (_PLAIN, _TIGHT):
        found = [m for cell in first_cells[:20] if (m := re.match(pattern, cell.strip()[:100]))]
        lengths = [(_clock_s(each[2]) - _clock_s(each[1])) % (DAY_S // 2) for each in found]
        usual = max(lengths, key=lengths.count, default=0)
        moves = len({each[2] for each in found}) > 1 and lengths.count(usual) * 2 > len(found)
        if found and (pattern is _PLAIN or moves):
            return Ranges(pattern, usual + (usual % 60 == 59) if usual % (DAY_S // 2 - 1) else None)
    return None


def _clock_s(text: str) -> int:
    hour, minute, second = _CLOCK.findall(text)[0]
    return int(hour) * 3600 + int(minute) * 60 + int(second or 0)
