"""Tells from a log's opening lines how its lines are to be split."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from monitor.config.mappings import LogFormat
from monitor.logs.account import LineAccount
from monitor.logs.columns.headers import looks_like_time, meaning, plain
from monitor.logs.files.text import Block
from monitor.logs.questions import NotALogError
from monitor.logs.tables.layout import Layout, find_layout
from monitor.logs.tables.long_form import is_value_header
from monitor.logs.tables.pairs import TAG, bare_words, split_pairs, split_time
from monitor.logs.tables.record_lines import JSON_START, RecordForm
from monitor.logs.tables.splitting import is_comment
from monitor.logs.tables.text_keys import TextKeys

OPENING_LINES = 500
_OPENING_BYTES = 16 * 2**20
_ENOUGH_OF_A_LINE = 2000
_A_CELL_OF_DIGITS = re.compile(r"(^|[\s,;|])[-+]?[0-9][0-9.]*([\s,;|]|$)")


@dataclass(frozen=True)
class Opening:
    blocks: list[Block]
    numbers: list[int]
    lines: list[str]  # the first that are not blank

    @staticmethod
    def of(text: Iterable[Block]) -> "Opening":
        opening = Opening([], [], [])
        for block in text:
            numbers, lines = block.first_filled(OPENING_LINES - len(opening.lines))
            opening.blocks.append(block)
            opening.numbers.extend(numbers)
            opening.lines.extend(lines)
            size = sum(len(each.data) for each in opening.blocks)
            if opening.is_full or size > _OPENING_BYTES:
                break
        return opening

    @property
    def is_full(self) -> bool:
        return len(self.lines) >= OPENING_LINES

    def rows(self, layout: Layout, account: LineAccount) -> list[Block]:
        """The blocks from the first row on. The lines above it are accounted for."""
        for line in self.lines[: layout.first_row]:
            # Such as "Exported 2026-03-14 08:00". A line that might be a row is not among these.
            is_remark = is_comment(line) or looks_like_time(line[:_ENOUGH_OF_A_LINE])
            account.pass_over("comment" if is_remark else "title")
        return self._from(self.numbers[layout.first_row], layout.first_row, account)

    def rejected(self, account: LineAccount, reason: str) -> list[Block]:
        """The blocks after these lines."""
        for number in self.numbers:
            account.reject(number, reason)
        return self._from(self.numbers[-1] + 1, len(self.numbers), account)

    def _from(self, line: int, filled_before: int, account: LineAccount) -> list[Block]:
        counts = [min(max(line - each.first_line, 0), each.line_count) for each in self.blocks]
        account.pass_over("blank", sum(counts) - filled_before)
        return [
            block.after(count)
            for block, count in zip(self.blocks, counts, strict=True)
            if count < block.line_count
        ]


def find_form(lines: list[str], given: LogFormat, more_to_come: bool) -> Layout | RecordForm:
    content = [line[:_ENOUGH_OF_A_LINE] for line in lines if not is_comment(line)]
    if _is_json(content):
        return "json"
    if given.delimiter or given.highest_number:
        return find_layout(lines, given, more_to_come)
    if any(map(JSON_START.match, content[:3])):
        return "text"
    try:
        layout = find_layout(lines, given, more_to_come)
    except NotALogError:
        if _is_text(content, given):
            return "text"
        raise
    return "text" if not has_known_header(layout, given) and _is_text(content, given) else layout


def has_known_header(layout: Layout, given: LogFormat) -> bool:
    """Any other header may be a line of a program's greeting."""
    named = {plain(each.source) for each in given.field_maps.values() if each.source}
    known = sum(bool(meaning(cell)) or plain(cell) in named for cell in layout.header_cells)
    known += any(map(is_value_header, layout.header_cells))
    return known > 1 and not any(map(_holds_a_pair, layout.header_cells))


def _holds_a_pair(cell: str) -> bool:
    return cell.endswith(":") or "=" in cell or ": " in cell


def _is_json(content: list[str]) -> bool:
    starts = [line.lstrip()[:2] for line in content[:50]]
    if any(_is_stamp(line) for line in content[:50] if not line.startswith((" ", "\t", '"'))):
        return False
    return (
        bool(starts)
        and (
            starts[0] in ("[", "[{", "[ ", "[]", "{")
            or sum(start.startswith("{") for start in starts) * 2 >= len(starts)
        )
        and not re.match(r"\[ +[0-9A-Za-z]", content[0])
    )


def _is_stamp(line: str) -> bool:
    time, rest = split_time(line) if "{" not in line else (None, "")
    return time is not None and not bare_words(rest)


def _is_text(content: list[str], given: LogFormat) -> bool:
    if any(each.pattern and each.source is None for each in given.field_maps.values()):
        return True
    keys, split = TextKeys(given), list(_pairs_in(content))
    timed = [pairs for has_time, pairs in split if has_time]
    readings = [has_time for has_time, pairs in split if keys.has_reading(pairs) or "{" in pairs]
    # Without times of their own, they must be more than a few remarks above a table.
    return (
        any(readings)
        or sum(map(bool, timed)) * 2 > len(timed)
        or len(readings) * 2 >= max(len(timed), 1)
    )


def _pairs_in(content: list[str]) -> Iterator[tuple[bool, dict[str, str]]]:
    """Whether each line has a time, and its pairs. JSON counts as one, under a brace."""
    for line in content:
        start = JSON_START.search(line)
        time, rest = split_time(line[: start.start()] if start else line)
        pairs = {TAG: rest, "{": ""} if start else split_pairs(rest)[0]
        # Cells before the first pair make it a table's row, with a remark in its last column.
        tag = pairs.pop(TAG, "")
        is_row = _A_CELL_OF_DIGITS.search(tag) and not re.search(r"[A-Za-z]{2} [0-9]", tag)
        yield time is not None, {} if is_row else pairs
