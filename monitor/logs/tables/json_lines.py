"""JSON Lines, and files that hold one JSON array."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import msgspec
import pyarrow as pa

from monitor.accounting.steps import ints
from monitor.logs.diagnostics import NotALogError
from monitor.logs.files.text import Block
from monitor.logs.tables.layout import is_comment
from monitor.logs.tables.table import HEAD_ROWS, CellTable, Chunk, Reject, Wanted
from monitor.payloads import decode_json, flattened


def is_json(lines: list[str]) -> bool:
    starts = [line.lstrip()[:2] for line in lines[:50] if line.strip() and not is_comment(line)]
    return bool(starts) and (
        starts[0] in ("[", "[{", "[ ", "[]", "{")
        or sum(start.startswith("{") for start in starts) * 2 >= len(starts)
    )


class JsonLines:
    """Each block is a table of its own, since a key may first appear anywhere."""

    def __init__(self, reject: Reject) -> None:
        self._reject = reject
        self._keys: dict[str, None] = {}

    def tables(self, blocks: Iterator[Block]) -> Iterator[CellTable]:
        first = next(blocks)
        if first.data.lstrip().split(b"\n", 1)[0].strip() in (b"[", b"{") or _is_open_array(first):
            yield from self._document(b"".join(block.data for block in chain([first], blocks)))
            return
        for block in chain([first], blocks):
            yield from self.table(block)

    def table(self, block: Block) -> Iterator[CellTable]:
        numbered = []
        for number, line in enumerate(block.lines(), block.first_line):
            try:
                decoded = decode_json(line)
            except ValueError as error:
                if line.strip() and not is_comment(line):
                    self._reject(number, str(error))
                continue
            if isinstance(decoded, list):
                numbered += [(number, each) for each in decoded]
            else:
                numbered.append((number, decoded))
        return self._table(numbered)

    def _document(self, data: bytes) -> Iterator[CellTable]:
        try:
            decoded = decode_json(data)
        except ValueError as error:
            raise NotALogError(
                f"it is not one object a line, and as a whole it is {error}"
            ) from None
        # Elements are numbered in place of lines.
        return self._table(list(enumerate(decoded if isinstance(decoded, list) else [decoded], 1)))

    def _table(self, numbered: list[tuple[int, Any]]) -> Iterator[CellTable]:
        lines, records = [], []
        for number, record in numbered:
            if isinstance(record, dict):
                lines.append(number)
                records.append(flattened(record))
            else:
                self._reject(number, "not a JSON object")
        if not records:
            return
        self._keys |= dict.fromkeys(chain.from_iterable(records))
        keys = list(self._keys)

        def chunks(wanted: Wanted) -> Iterator[Chunk]:
            columns = {n: _column([record.get(keys[n]) for record in records]) for n in wanted}
            yield Chunk(columns, ints(lines))

        head = [[_text(record.get(key)) for key in keys] for record in records[:HEAD_ROWS]]
        yield CellTable(keys, head, chunks)


def _is_open_array(block: Block) -> bool:
    line = block.data.lstrip().split(b"\n", 1)[0].strip()
    return line.startswith(b"[") and not line.endswith(b"]")


def _column(values: list[Any]) -> pa.Array:
    kinds = set(map(type, values)) - {type(None)}
    if kinds in ({str}, {bool}, {float}, {int}, {int, float}):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return pa.array([_text(value) for value in values], pa.string())


def _text(value: object) -> str:
    if value is None or isinstance(value, str):
        return (value or "").encode(errors="replace").decode()
    return repr(value) if isinstance(value, float) else msgspec.json.encode(value).decode()
