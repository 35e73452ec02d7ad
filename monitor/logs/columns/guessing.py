"""What unknown columns most likely hold. This is only ever offered to the user, and never acted on."""

import re
from collections import Counter
from collections.abc import Collection
from statistics import median

from monitor.config.log_formats import mappings_with_header
from monitor.logs.columns.chosen import spec_of
from monitor.logs.columns.headers import looks_like_time, plain
from monitor.logs.questions import Answer
from monitor.logs.tables.table import CellTable
from monitor.values import LOCK_WORDS, MISSING_WORDS, word

_NUMBER = re.compile(r"([-+]?[0-9]+(?:[.,][0-9]+)?(?:e[-+]?[0-9]+)?) ?(dbm|db)?")
_OF_LOSS = re.compile(r"\b(alarm|los|lof|out|fail\w*|un ?lock\w*|no|not|lost|loss)\b")
_SOUNDS_BAD = re.compile(
    r"\b(no|not|los|lost|down|off)\b|un(lock|sync)|fail|alarm|search|hunt|err|^0$"
)
_MOST_WORDS = 6
_ROWS_SHOWN, _CELLS_SHOWN, _CELL_WIDTH = 4, 12, 32


def _words(table: CellTable, position: int) -> Counter[str]:
    cells = Counter(row[position].strip() for row in table.head)
    return Counter({cell: n for cell, n in cells.items() if word(cell) not in MISSING_WORDS})


def as_lock(table: CellTable, position: int, of_an_alarm: bool = False) -> Answer:
    """With the values that need explaining."""
    answer = [("--column", f"lock={spec_of(table.header, position)}")]
    cells = [cell for cell, _ in _words(table, position).most_common(_MOST_WORDS)]
    known = [cell for cell in cells if word(cell) in LOCK_WORDS[0] | LOCK_WORDS[1]]
    if of_an_alarm or _OF_LOSS.search(plain(table.header[position]).replace("_", " ")):
        inverted = [(cell, word(cell) in LOCK_WORDS[1]) for cell in known]
        return answer + [("--locked" if up else "--unlocked", cell) for cell, up in inverted]
    if len(known) < len(cells):
        answer += lock_words(cells, any(word(cell) in LOCK_WORDS[0] for cell in known))
    return answer


def lock_words(cells: list[str], has_locked: bool) -> Answer:
    """For values in the order of their frequency. A link is mostly up."""
    answer = []
    for cell in cells:
        is_locked = word(cell) in LOCK_WORDS[0] or not (
            has_locked or _SOUNDS_BAD.search(word(cell))
        )
        answer.append(("--locked" if is_locked else "--unlocked", cell))
        has_locked |= is_locked
    return answer


def likeliest_time(table: CellTable) -> Answer:
    for position in range(len(table.header)):
        cells = [row[position].strip() for row in table.head]
        numbers = [float(cell) for cell in cells if re.fullmatch(r"[0-9]{1,19}(\.[0-9]+)?", cell)]
        rises = len(numbers) == len(cells) > len(cells[:1]) and numbers == sorted(set(numbers))
        if rises or table.mostly(position, looks_like_time):
            return [("--column", f"time={spec_of(table.header, position)}")]
    return []


def likeliest_field(table: CellTable, used: Collection[int]) -> Answer:
    """One column: the first that varies of those that would say the most."""
    unused = [n for n in range(len(table.header)) if n not in used]
    empty = sum(not _words(table, n) for n in unused)
    if not any(table.header) and empty > 1 and (shipped := mappings_with_header(len(table.header))):
        return [("--mapping", shipped[0])]
    order = ["lock", "ber", "loss_ratio", "esn0_db", "level_dbm"]
    found = [
        (len(_words(table, n)) < 2, order.index(name), n, name)
        for n in unused
        if (name := _field_like(_words(table, n)))
    ]
    if not found:
        return []
    *_, position, name = min(found)
    spec = spec_of(table.header, position)
    return as_lock(table, position) if name == "lock" else [("--column", f"{name}={spec}")]


def _field_like(cells: Counter[str]) -> str | None:
    texts = [word(cell).strip("*!;") for cell in cells.elements()]
    matches = [found for text in texts if (found := _NUMBER.fullmatch(text))]
    numbers = [float(found[1].replace(",", ".")) for found in matches]
    if len(numbers) * 2 <= len(texts):
        return "lock" if 1 < len(cells) <= min(_MOST_WORDS, len(texts) / 2) else None
    usual, is_whole = median(numbers), all(each.is_integer() for each in numbers)
    if set(numbers) <= {0, 1} and not any("." in cell for cell in cells):
        return "lock"
    if min(numbers) >= 0 and max(numbers) <= 1:
        return "ber" if any(0 < each < 1e-3 for each in numbers) else "loss_ratio"
    if -150 < usual < -10:
        return "level_dbm"
    counts = is_whole and (len(cells) < 2 or numbers == sorted(numbers))
    return "esn0_db" if -10 <= usual < 50 and not counts else None


def first_rows(table: CellTable) -> str:
    """As they were split, under the names that options can give the columns. Unlike rows come first."""
    unlike: dict[str, list[str]] = {}
    for row in table.head:
        unlike.setdefault(re.sub(r"[0-9]+", "9", "\n".join(row)), row)
    rows = [*unlike.values()]
    rows = [*rows, *(row for row in table.head[:_ROWS_SHOWN] if row not in rows)][:_ROWS_SHOWN]
    numbers = [str(n + 1) for n in range(len(table.header))]
    shown = [
        [repr(cell.strip()[:_CELL_WIDTH])[1:-1] for cell in row[:_CELLS_SHOWN]]
        for row in [numbers, *[table.header] * any(table.header), *rows]
    ]
    widths = [max(map(len, column)) for column in zip(*shown, strict=False)]
    lines = [" | ".join(map(str.ljust, row, widths)).rstrip() for row in shown]
    more = len(numbers) - _CELLS_SHOWN
    return "\n".join(f"  {line}" for line in lines + [f"and {more:,} more columns"] * (more > 0))
