"""What a column's cells say it holds, where its header alone would mislead."""

import re
from collections.abc import Collection

from monitor.logs.columns.chosen import column_name, which_of
from monitor.logs.columns.guessing import as_lock
from monitor.logs.columns.headers import (
    OTHER_EQUIPMENT,
    may_be_of_other_equipment,
    plain,
    tells_of_lost_lock,
)
from monitor.logs.questions import QuestionError
from monitor.logs.tables.table import CellTable
from monitor.values import LOCK_WORDS, LOCKED_WORDS, MISSING_WORDS, UNLOCKED_WORDS, word

_NOT_THE_RECEIVERS_LOCK = re.compile(
    rf"{OTHER_EQUIPMENT.pattern}|\b(tx|beacon|time|count|prev\w*|old|from)\b"
)
_OF_THE_RECEIVER = re.compile(
    r"demod|deframer|carrier|rx|signal|^(lock(ed)?|sync) ?(status|state)?$"
)
_CARRIER = re.compile(r"(rx |demod )?(carrier|signal)( present| detected)?")
_POWER = re.compile(r"(rf |input |signal )?(power|pwr|signal|strength)")
_ABOUT_LOCK = re.compile(r"(?<![bc])lock|\b(sync|los|lof)\b")
_STATUS = re.compile(r"((rx|demod|link|modem|carrier|signal|current|new) ?)?(status|state)|link")
_MAYBE_STATUS = re.compile(r"online|connected|up|demod(ulator)?|rx|receiver")
_EVENT = re.compile(r"event|condition|message")
_PLACES = (
    *("host", "hostname", "instance", "ip", "address"),
    *("site", "station", "node", "receiver", "unit"),
)
_OF_LOCK = LOCKED_WORDS | UNLOCKED_WORDS


def _words(table: CellTable, position: int) -> set[str]:
    return set(map(word, {row[position] for row in table.head})) - MISSING_WORDS


def _title(table: CellTable, position: int) -> str:
    return plain(table.header[position]).replace("_", " ")


def speaks_of_lock(table: CellTable, position: int) -> bool:
    """Whether it holds only words like "Locked", "Up" or "No"."""
    words = _words(table, position)
    return (
        bool(words) and words <= (LOCK_WORDS[0] | LOCK_WORDS[1]) and all(len(w) > 1 for w in words)
    )


def _mostly_lock_words(table: CellTable, position: int) -> bool:
    """A few others are damage, or words that replay will ask about."""
    known = {each for each in LOCK_WORDS[0] | LOCK_WORDS[1] if len(each) > 1}
    return speaks_of_lock(table, position) or table.mostly(position, lambda c: word(c) in known)


def may_hold_a_field(header: str) -> bool:
    """Whether its cells decide."""
    return any(
        each.fullmatch(plain(header).replace("_", " ")) for each in (_CARRIER, _POWER, _STATUS)
    )


def may_be_the_receivers(header: str) -> bool:
    title = plain(header).replace("_", " ")
    return not _NOT_THE_RECEIVERS_LOCK.search(title) and not may_be_of_other_equipment(title)


def level_by_unit(table: CellTable, used: set[int]) -> dict[str, int]:
    """ "Power" may be that of a supply, unless it is in dBm."""
    for position in sorted(set(range(len(table.header))) - used):
        words = _words(table, position)
        if _POWER.fullmatch(_title(table, position)) and any(w.endswith("dbm") for w in words):
            return {"level_dbm": position}
    return {}


def lock_by_absence(table: CellTable, used: set[int]) -> dict[str, int]:
    """In a log without a header: a column after which rows stop if it is 0, and go on if it is 1."""
    for position in sorted(set(range(len(table.header) - 1)) - used)[:2]:
        seen = {
            (word(row[position]), any(map(str.strip, row[position + 1 :]))) for row in table.head
        }
        meant = {(each in LOCK_WORDS[0], each in LOCK_WORDS[1], on) for each, on in seen}
        if not table.header[position] and meant == {(True, False, True), (False, True, False)}:
            return {"lock": position}
    return {}


def second_choice_link(table: CellTable, used: set[int]) -> dict[str, int]:
    """A column such as "host", if it tells devices apart or might further down."""
    for position in set(range(len(table.header))) - used:
        words = _words(table, position)
        is_unit = any(re.fullmatch(r"db\w*|%", each) for each in words)
        if _title(table, position) in _PLACES and words and not is_unit:
            return {"link": position}
    return {}


def _lock_like(
    table: CellTable, used: set[int], has_ber: bool, alone: bool = False
) -> tuple[list[int], list[int]]:
    """The unused columns that surely tell of lock, and those that may."""
    sure, doubtful = [], []
    for position in sorted(set(range(len(table.header))) - used):
        title, words = _title(table, position), _words(table, position)
        if _NOT_THE_RECEIVERS_LOCK.search(title):
            continue
        if may_be_of_other_equipment(title):
            doubtful += [position] if has_ber and words & UNLOCKED_WORDS else []
            continue
        speaks = any(len(each) > 1 for each in words & (LOCK_WORDS[0] | LOCK_WORDS[1]))
        is_status = (has_ber or alone) and (
            _STATUS.fullmatch(title) or (speaks and _MAYBE_STATUS.fullmatch(title))
        )
        if (
            (words & _OF_LOCK and table.mostly(position, lambda cell: word(cell) in _OF_LOCK))
            or (is_status and has_ber and not words)
            or ((is_status or _CARRIER.fullmatch(title)) and _mostly_lock_words(table, position))
        ):
            sure.append(position)
        elif (
            is_status
            or words & UNLOCKED_WORDS
            or (has_ber and any(map(tells_of_lost_lock, words)))
            or _ABOUT_LOCK.search(title)
            or (alone and _EVENT.fullmatch(title))
        ):
            doubtful.append(position)
    return sure, doubtful


def lock_by_content(table: CellTable, used: set[int], fields: Collection[str]) -> dict[str, int]:
    """For a table with no header for lock. Were it overlooked, BER 0 would pass for good."""
    sure, doubtful = _lock_like(table, used, "ber" in fields, alone=not fields)
    if len(sure) > 1:
        raise which_of(table.header, "lock", sure)
    if of_an_alarm := bool(sure) and _may_be_an_alarms(table, used, sure[0]):
        sure, doubtful = [], sure
    if doubtful and not sure:
        raise QuestionError(
            f"{column_name(table.header, doubtful[0])} may tell of the receiver's lock, but not "
            f"plainly. Say how with --column lock={doubtful[0] + 1} --locked VALUE --unlocked VALUE, "
            "or leave lock out with --column lock=",
            as_lock(table, doubtful[0], of_an_alarm),
        )
    return {"lock": sure[0]} if sure else {}


def _may_be_an_alarms(table: CellTable, used: set[int], status: int) -> bool:
    """In a list of alarms, "On" beside "Demod Unlocked" is the outage."""
    others = set(range(len(table.header))) - used - {status}
    on = [row for row in table.head if word(row[status]) in ("on", "true", "yes")]
    return bool(on) and any(all(tells_of_lost_lock(row[n]) for row in on) for n in others)


def check_no_rival_lock(table: CellTable, used: set[int], lock: int) -> None:
    """A header such as "Unit 2 Lock" is too weak to win over another column that tells of lock."""
    if not _OF_THE_RECEIVER.search(_title(table, lock)):
        rivals = [n for n in _lock_like(table, used, has_ber=True)[0] if _words(table, n)]
        if rivals:
            raise which_of(table.header, "lock", [*rivals, lock])
