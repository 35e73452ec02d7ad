"""What a column's cells say it holds, where its header alone would mislead."""

import re
from itertools import pairwise

from monitor.errors import InputError
from monitor.logs.columns import Columns, column_name, which_of
from monitor.logs.headers import plain
from monitor.logs.table import CellTable
from monitor.values import LOCK_WORDS, LOCKED_WORDS, MISSING_WORDS, UNLOCKED_WORDS, word

_OF_OTHER_EQUIPMENT = re.compile(r"\b(pll|lo|buc|lnb|gps|ref|tx|beacon|time|count)\b")
_ABOUT_LOCK = re.compile(r"(?<![bc])lock|\b(sync|los|lof)\b")
_STATUS = re.compile(r"((rx|demod|link|modem|carrier|signal) ?)?(status|state)|link")
_PLACES = ("host", "hostname", "ip", "address", "site", "station", "node", "receiver", "unit")
_LEAST_ROWS_TO_TELL = 8


def _words(table: CellTable, position: int) -> set[str]:
    return {word(row[position]) for row in table.head} - MISSING_WORDS


def _title(table: CellTable, position: int) -> str:
    return plain(table.header[position]).replace("_", " ")


def speaks_of_lock(table: CellTable, position: int) -> bool:
    """Whether it holds only words like "Locked", "Up" or "No"."""
    words = _words(table, position)
    return (
        bool(words) and words <= (LOCK_WORDS[0] | LOCK_WORDS[1]) and all(len(w) > 1 for w in words)
    )


def second_choice_link(table: CellTable, used: set[int]) -> dict[str, int]:
    """A column such as "host", if it tells devices apart or might further down."""
    for position in set(range(len(table.header))) - used:
        words = _words(table, position)
        is_unit = any(re.fullmatch(r"db\w*|%", each) for each in words)
        if _title(table, position) in _PLACES and words and not is_unit:
            return {"link": position}
    return {}


def lock_by_content(table: CellTable, used: set[int], has_ber: bool) -> dict[str, int]:
    """For a table with no header for lock. Were it overlooked, BER 0 would pass for good."""
    sure, doubtful = [], []
    for position in sorted(set(range(len(table.header))) - used):
        title, words = _title(table, position), _words(table, position)
        if _OF_OTHER_EQUIPMENT.search(title):
            continue
        is_status = has_ber and _STATUS.fullmatch(title)
        if table.mostly(position, lambda cell: word(cell) in LOCKED_WORDS | UNLOCKED_WORDS) or (
            is_status and (not words or speaks_of_lock(table, position))
        ):
            sure.append(position)
        elif is_status or words & UNLOCKED_WORDS or _ABOUT_LOCK.search(title):
            doubtful.append(position)
    if len(sure) > 1:
        raise InputError(which_of(table.header, "lock", sure))
    if doubtful and not sure:
        raise InputError(
            f"{column_name(table.header, doubtful[0])} may tell of lock, but its values are not "
            f"plain. Say how with --column lock={doubtful[0] + 1} --locked VALUE --unlocked VALUE, "
            "or leave lock out with --column lock="
        )
    return {"lock": sure[0]} if sure else {}


def running_counters(table: CellTable, chosen: dict[str, int]) -> dict[str, str]:
    """The counts that only ever rise, and the fields that they really are."""
    names = [chosen[role] for role in ("link", "direction") if role in chosen]
    rows = [row for row in table.head if all(row[n] == table.head[0][n] for n in names)]

    def steps(field: str) -> list[int]:
        cells = [row[chosen[field]].strip() for row in rows] if field in chosen else []
        return [
            b - a
            for a, b in pairwise(int(cell) for cell in cells if re.fullmatch("[0-9]{1,20}", cell))
        ]

    renamed: dict[str, str] = {}
    for errored, whole in (("errored_blocks", "blocks"), ("errored_bits", "bits")):
        rises, errors = steps(whole), steps(errored)
        steady = max(sum(step > 0 for step in rises), sum(step < 0 for step in rises))
        if len(rises) >= _LEAST_ROWS_TO_TELL and steady >= 0.9 * len(rises):
            renamed |= {name: f"{name}_total" for name in (errored, whole) if name in chosen}
        elif (
            not rises
            and sum(step > 0 for step in errors) >= _LEAST_ROWS_TO_TELL
            and min(errors) >= 0
        ):
            renamed[errored] = f"{errored}_total"
    return renamed


def check_one_device(table: CellTable, columns: Columns) -> None:
    """Rows of several devices, read as one link, would merge into the worst of them."""
    identity = [*columns.time, *(columns.others.get(role) for role in ("link", "direction"))]
    moments = [tuple(row[n] for n in identity if n is not None) for row in table.head]
    if not columns.time or len(set(moments)) > 0.7 * len(set(map(tuple, table.head))):
        return
    for position in set(range(len(table.header))) - columns.used:
        cells = [row[position].strip() for row in table.head]
        values = set(cells) - MISSING_WORDS
        is_name = all(
            re.search(r"[^-+.,0-9eE]", cell) or cell.isdigit() or cell.count(".") > 1
            for cell in values
        )
        tells_apart = len(set(zip(moments, cells, strict=True))) == len(set(map(tuple, table.head)))
        if is_name and tells_apart and 1 < len(values) <= len(cells) / 2:
            name = table.header[position] or position + 1
            raise InputError(
                f"rows with the same time differ in {columns.name(position)}, as if from several "
                f"devices. Use --column link={name!r} for a link each, --where {name!r}=VALUE "
                "for one of them, or --column link= to merge them"
            )
