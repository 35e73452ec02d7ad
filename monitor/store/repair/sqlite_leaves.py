"""Finds rows in a SQLite file without SQLite, which reaches them only by a whole header and tree.

It takes every page that looks like a table's leaf (https://www.sqlite.org/fileformat2.html). So it
gives rows of all tables, deleted ones and rubbish too, and the caller must know its own by checksums.
"""

import mmap
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

_PAGE = 4096
_TABLE_LEAF, _HEADER = 13, 8
_LOG_HEADER, _FRAME_HEADER = 32, 24
_MOST_LOCAL, _LEAST_LOCAL = _PAGE - 35, (_PAGE - 12) * 32 // 255 - 23
_INTEGER_BYTES = {1: 1, 2: 2, 3: 3, 4: 4, 5: 6, 6: 8}
_CONSTANTS = {0: None, 8: 0, 9: 1}
_FIRST_BLOB = 12

Value = int | bytes | None
_Places = Mapping[int, tuple[bytes | mmap.mmap, int]]  # of pages, by their numbers


def leaf_rows(path: Path, log: Path) -> Iterator[tuple[int, list[Value]]]:
    """Each row's id and values. Text comes as bytes, and rows with floats are left out.

    Those of the write-ahead log follow, even beyond the bad frame at which SQLite gives up.
    """
    with _mapped(path) as data, _mapped(log) as frames:
        in_file = {at // _PAGE + 1: (data, at) for at in range(0, len(data), _PAGE)}
        starts = range(_LOG_HEADER, len(frames) - _FRAME_HEADER, _FRAME_HEADER + _PAGE)
        # Frames from before the log was last begun anew have another salt.
        salts = {frames[at + 8 : at + 16] for at in starts[:2]} | {frames[16:24]}
        in_log = {
            int.from_bytes(frames[at : at + 4]): (frames, at + _FRAME_HEADER)
            for at in starts
            if frames[at + 8 : at + 16] in salts
        }
        yield from _rows(in_file, in_file)
        yield from _rows(in_log, in_file | in_log)


@contextmanager
def _mapped(path: Path) -> Iterator[bytes | mmap.mmap]:
    if not path.exists() or not path.stat().st_size:
        yield b""
        return
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        yield data


def _page(places: _Places, number: int) -> bytes:
    data, start = places[number]
    return data[start : start + _PAGE]


def _rows(leaves: Iterable[int], places: _Places) -> Iterator[tuple[int, list[Value]]]:
    for page in (_page(places, number) for number in leaves):
        if page[0] == _TABLE_LEAF:
            for at in range(_HEADER, min(_HEADER + 2 * int.from_bytes(page[3:5]), _PAGE), 2):
                with suppress(LookupError):
                    number, record = _cell(places, page, int.from_bytes(page[at : at + 2]))
                    yield number, _values(record)


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """And the place after it. None of ours needs the ninth byte."""
    value = 0
    for place in range(at, at + 8):
        value = value << 7 | data[place] & 127
        if data[place] < 128:
            return value, place + 1
    raise IndexError


def _cell(places: _Places, page: bytes, at: int) -> tuple[int, bytes]:
    size, at = _varint(page, at)
    number, at = _varint(page, at)
    if size <= _MOST_LOCAL:
        return number, page[at : at + size]
    local = _LEAST_LOCAL + (size - _LEAST_LOCAL) % (_PAGE - 4)
    local = local if local <= _MOST_LOCAL else _LEAST_LOCAL
    parts, following = [page[at : at + local]], page[at + local : at + local + 4]
    for _ in range(local, min(size, len(places) * _PAGE), _PAGE - 4):
        overflow = _page(places, int.from_bytes(following))
        following = overflow[:4]
        parts.append(overflow[4:])
    return number, b"".join(parts)[:size]


def _values(record: bytes) -> list[Value]:
    header_end, at = _varint(record, 0)
    values: list[Value] = []
    body = header_end
    while at < header_end:
        kind, at = _varint(record, at)
        if kind in _CONSTANTS:
            values.append(_CONSTANTS[kind])
            continue
        size = (kind - _FIRST_BLOB) // 2 if kind >= _FIRST_BLOB else _INTEGER_BYTES[kind]
        content, body = record[body : body + size], body + size
        values.append(content if kind >= _FIRST_BLOB else int.from_bytes(content, signed=True))
    return values
