"""Unused columns of words, in a log without lock.

Its first outage may lie far below the rows by which its columns were chosen.
"""

import re
from collections.abc import Collection
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.steps import Bools
from monitor.errors import quoted
from monitor.logs.cells.arrays import as_text, per_distinct
from monitor.logs.cells.faults import Why
from monitor.logs.columns.content import may_be_the_receivers
from monitor.logs.columns.headers import looks_like_time, plain, tells_of_lost_lock
from monitor.logs.tables.table import CellTable
from monitor.values import word

_MOST_WATCHED = 16
_NUMBER = re.compile(r"\s*[-+<>]?[0-9.,]+(e[-+]?[0-9]+)? ?[a-z%]{0,3}\s*", re.IGNORECASE)
_OF_A_STATE = re.compile(r"status|state|mode|alarm")
_OF_ANOTHER_PART = re.compile(r"\b(eth|lan|port|fan|psu|power|admin|vpn|ntp)")
_BAD_STATE = re.compile(
    r"down|offline|disconnected|lost|searching|hunting|acquiring|((rx|demod) )?(los|lof|ais)"
)
_WORTH_A_LOOK = f"(?i)lock|sync|signal|carrier|{_BAD_STATE.pattern}"


def remark_columns(table: CellTable, used: Collection[int]) -> list[int]:
    def holds_words(position: int) -> bool:
        cells = {row[position] for row in table.head}
        return not any(_NUMBER.fullmatch(cell) or looks_like_time(cell[:19]) for cell in cells)

    unused = (n for n in range(len(table.header)) if n not in used)
    found = [n for n in unused if may_be_the_receivers(table.header[n]) and holds_words(n)]
    return sorted(found, key=lambda n: not _is_of_a_state(table.header[n]))[:_MOST_WATCHED]


def telling_of_an_outage(title: str, position: int, cells: pa.Array) -> tuple[Bools, Why]:
    def why(row: int) -> str:
        return (
            f"{quoted(cells[row].as_py())} in column {position + 1} may tell of an outage (say so with "
            f"--column lock={position + 1} --locked VALUE --unlocked VALUE, or give --column lock=)"
        )

    rows = np.zeros(len(cells), dtype=bool)
    if pa.types.is_nested(cells.type) or pa.types.is_binary(cells.type):
        return rows, why
    words = cells[:1] if cells[1:].equals(cells[:-1]) else cells.unique()
    if pc.any(pc.match_substring_regex(as_text(words), _WORTH_A_LOOK)).as_py():
        rows = per_distinct(cells, partial(_tells, _is_of_a_state(title))) == 1
    return rows, why


def _is_of_a_state(title: str) -> bool:
    words = plain(title).replace("_", " ")
    return bool(_OF_A_STATE.search(words)) and not _OF_ANOTHER_PART.search(words)


def _tells(is_of_a_state: bool, cell: object) -> bool:
    text = word(cell)
    return tells_of_lost_lock(text) or (is_of_a_state and bool(_BAD_STATE.fullmatch(text)))
