"""What a column's cells say it holds, where its header alone would mislead."""

import re
from itertools import pairwise

from monitor.errors import InputError
from monitor.logs.columns.chosen import Columns, column_name, which_of
from monitor.logs.columns.headers import OTHER_EQUIPMENT, may_be_of_other_equipment, plain
from monitor.logs.tables.table import CellTable
from monitor.values import LOCK_WORDS, LOCKED_WORDS, MISSING_WORDS, UNLOCKED_WORDS, word

_NOT_THE_RECEIVERS_LOCK = re.compile(rf"{OTHER_EQUIPMENT.pattern}|\b(tx|beacon|time|count)\b")
_OF_THE_RECEIVER = re.compile(r"demod|carrier|rx|signal|^(lock(ed)?|sync) ?(status|state)?$")
_UNAVAILABLE_SECONDS = r"uas|unavailable ?sec\w*"
_DEVICE_LIKE = re.compile(r"\b(demod\w*|name|id|channel|ch|port|slot|serial|tuner|input|carrier)\b")
_CYCLES = re.compile(r"\b(seq\w*|frame|packet|heartbeat|toggle|count\w*)\b")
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


def _lock_like(table: CellTable, used: set[int], has_ber: bool) -> tuple[list[int], list[int]]:
    """The unused columns that surely tell of lock, and those that may."""
    sure, doubtful = [], []
    for position in sorted(set(range(len(table.header))) - used):
        title, words = _title(table, position), _words(table, position)
        if _NOT_THE_RECEIVERS_LOCK.search(title):
            continue
        if may_be_of_other_equipment(title):
            doubtful += [position] if has_ber and words & UNLOCKED_WORDS else []
            continue
        is_status = has_ber and _STATUS.fullmatch(title)
        if table.mostly(position, lambda cell: word(cell) in LOCKED_WORDS | UNLOCKED_WORDS) or (
            is_status and (not words or speaks_of_lock(table, position))
        ):
            sure.append(position)
        elif is_status or words & UNLOCKED_WORDS or _ABOUT_LOCK.search(title):
            doubtful.append(position)
    return sure, doubtful


def lock_by_content(table: CellTable, used: set[int], has_ber: bool) -> dict[str, int]:
    """For a table with no header for lock. Were it overlooked, BER 0 would pass for good."""
    sure, doubtful = _lock_like(table, used, has_ber)
    if len(sure) > 1:
        raise InputError(which_of(table.header, "lock", sure))
    if doubtful and not sure:
        raise InputError(
            f"{column_name(table.header, doubtful[0])} may tell of the receiver's lock, but not "
            f"plainly. Say how with --column lock={doubtful[0] + 1} --locked VALUE --unlocked VALUE, "
            "or leave lock out with --column lock="
        )
    return {"lock": sure[0]} if sure else {}


def check_no_rival_lock(table: CellTable, used: set[int], lock: int) -> None:
    """A header such as "Unit 2 Lock" is too weak to win over another column that tells of lock."""
    if not _OF_THE_RECEIVER.search(_title(table, lock)):
        rivals = [n for n in _lock_like(table, used, has_ber=True)[0] if _words(table, n)]
        if rivals:
            raise InputError(which_of(table.header, "lock", sorted([lock, *rivals])))


def check_ses_is_a_flag(table: CellTable, position: int) -> None:
    """Beside unavailable seconds, severely errored ones are counted and not flagged."""
    if any(map(str.isdigit, _words(table, position))) and any(
        re.fullmatch(_UNAVAILABLE_SECONDS, plain(title)) for title in table.header
    ):
        raise InputError(
            f"{column_name(table.header, position)} may count severely errored seconds, where ses "
            f"flags a single one. If it is a flag, give --column ses={position + 1}; "
            "otherwise leave it out with --column ses="
        )


def check_one_device(table: CellTable, columns: Columns) -> None:
    """Rows of several devices, read as one link, would merge into the worst of them."""
    identity = [*columns.time, *(columns.others.get(role) for role in ("link", "direction"))]
    moments = [tuple(row[n] for n in identity if n is not None) for row in table.head]
    streams = [moment[len(columns.time) :] for moment in moments]
    rows = len(set(map(tuple, table.head)))
    share_times = bool(columns.time) and len(set(moments)) <= 0.7 * rows
    for position in sorted(set(range(len(table.header))) - columns.used):
        cells = [row[position].strip() for row in table.head]
        values = set(cells) - MISSING_WORDS
        if not 1 < len(values) <= len(cells) / 2:
            continue
        is_text = [bool(re.search(r"[^-+.,0-9eE]", cell)) or cell.count(".") > 1 for cell in values]
        is_name = all(text or cell.isdigit() for text, cell in zip(is_text, values, strict=True))
        title = _title(table, position)
        may_be_devices = (all(is_text) or _DEVICE_LIKE.search(title)) and not (
            _CYCLES.search(title) or speaks_of_lock(table, position)
        )
        if share_times and is_name and len(set(zip(moments, cells, strict=True))) == rows:
            sign = "rows with the same time differ"
        elif may_be_devices and _take_turns(
            [c for c, s in zip(cells, streams, strict=True) if s == streams[0]]
        ):
            sign = "its rows take turns"
        else:
            continue
        name = table.header[position] or position + 1
        raise InputError(
            f"{sign} in {columns.name(position)}, as if from several "
            f"devices. Use --column link={name!r} for a link each, --where {name!r}=VALUE "
            "for one of them, or --column link= to merge them"
        )


def _take_turns(cells: list[str]) -> bool:
    period = len(set(cells))
    changes = sum(a != b for a, b in pairwise(cells))
    returns = sum(a == b for a, b in zip(cells, cells[period:], strict=False))
    return returns >= max(_LEAST_ROWS_TO_TELL, 0.8 * (len(cells) - period)) and (
        changes >= 0.8 * len(cells)
    )
