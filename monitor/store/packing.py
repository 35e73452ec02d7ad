"""Summaries and samples as bytes. Every form carries a checksum."""

import zlib
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import msgspec
import numpy as np
import pyarrow as pa

from monitor.accounting.samples import Samples
from monitor.accounting.seconds.runs import RUN, STILL, UNTIL
from monitor.accounting.seconds.summary import keys_of
from monitor.accounting.steps import DAY_S, Ints, Table, floor_to

_UNTIL_BIAS = 64  # leaves 0 for "none"
_CACHED_BYTES = 2**19  # so many stay in the processor's cache from one pass over them to the next
_decode_arrays = msgspec.msgpack.Decoder(dict[str, memoryview]).decode


class DamageError(Exception):
    pass


@contextmanager
def unpacking(what: str) -> Iterator[None]:
    """Damage can pass a checksum: eight bytes of erased flash, all 0xFF, do."""
    try:
        yield
    except (ValueError, KeyError, zlib.error, msgspec.MsgspecError) as error:
        raise DamageError(f"{what} cannot be unpacked: {error}") from None


def with_checksum(body: bytes, seed: int = 0) -> bytes:
    return body + zlib.crc32(body, seed).to_bytes(4)


def has_checksum(blob: bytes | memoryview, seed: int = 0) -> bool:
    return zlib.crc32(memoryview(blob)[:-4], seed).to_bytes(4) == blob[-4:]


def pages_of(rows: Table, starts: Ints, length_s: int) -> list[bytes]:
    """A page for each of the periods that start at these keys. It holds no stream's number.

    With each byte of the rows in a plane of its own, the slowly changing ones all but vanish.
    """
    keys = np.ascontiguousarray(keys_of(rows))
    raw = _relative(rows, floor_to(keys, length_s)).view(np.uint8).reshape(-1, rows.itemsize)
    bounds = zip(*np.searchsorted(keys, [starts, starts + length_s]).tolist(), strict=True)
    return [zlib.compress(raw[a:b].T.tobytes(), 1) if a < b else b"" for a, b in bounds]


@unpacking("a page")
def rows_in(pages: Sequence[bytes], starts: Ints, like: Table) -> Table:
    plain = [zlib.decompress(page) if page else page for page in pages]
    counts = np.fromiter(map(len, plain), np.int64, len(plain)) // like.itemsize
    if not any(plain):
        return like
    planes = np.concatenate(
        [np.frombuffer(each, np.uint8).reshape(like.itemsize, -1) for each in plain if each], axis=1
    )
    used = np.flatnonzero(planes.max(axis=1)).tolist()  # most bytes are zero in every row
    raw, origin = np.zeros(planes.shape[::-1], np.uint8), np.repeat(starts, counts)
    rows, step = raw.view(like.dtype).ravel(), _CACHED_BYTES // like.itemsize
    for some in (slice(first, first + step) for first in range(0, len(rows), step)):
        for byte in used:
            raw[some, byte] = planes[byte, some]
        _absolute(rows[some], origin[some])
    return rows


def _relative(rows: Table, origin: Ints) -> Table:
    names, small = (
        rows.dtype.names or (),
        rows.view((np.void, rows.itemsize)).copy().view(rows.dtype),
    )
    if rows.dtype == RUN:
        for name in UNTIL:
            small[name] = np.where(rows[name] > 0, rows[name] - rows["last"] + _UNTIL_BIAS, 0)
        small["first_move"] = np.where(
            rows["first_move"] < STILL, rows["first_move"] - rows["first"] + 1, 0
        )
        small["last_move"] = np.where(
            rows["last_move"] > 0, rows["last"] - rows["last_move"] + 1, 0
        )
    for name in {"last", "end"}.intersection(names):
        small[name] -= rows[names[0]]
    small[names[0]] -= origin
    return small


def _absolute(rows: Table, origin: Ints) -> Table:
    """In place."""
    names = rows.dtype.names or ()
    first = rows[names[0]] = rows[names[0]] + origin
    for name in {"last", "end"}.intersection(names):
        rows[name] += first
    if rows.dtype == RUN:
        last = rows["last"] - _UNTIL_BIAS
        for name in UNTIL:
            rows[name] += last * (rows[name] > 0)
        rows["first_move"] = np.where(rows["first_move"] > 0, rows["first_move"] + first - 1, STILL)
        rows["last_move"] = np.where(rows["last_move"] > 0, rows["last"] - rows["last_move"] + 1, 0)
    return rows


def shifted(rows: Table, by: int) -> Table:
    """With all their keys moved, as to another stream."""
    origin = floor_to(keys_of(rows), DAY_S)
    return _absolute(_relative(rows, origin), origin + by)


def packed_arrays(arrays: Mapping[str, Table], compress: bool = False) -> bytes:
    body = msgspec.msgpack.encode(
        {name: np.ascontiguousarray(each).view(np.uint8).data for name, each in arrays.items()}
    )
    return with_checksum(compressed(body) if compress else body)


@unpacking("a block of samples")
def unpacked_arrays(blob: bytes | memoryview) -> dict[str, memoryview]:
    body = memoryview(blob)[:-4]
    if not body or not has_checksum(blob):
        raise DamageError("a block of samples fails its checksum")
    is_plain = body[0] >= 0x80  # as a map begins, and no length of a blob does
    return _decode_arrays(body if is_plain else decompressed(body))


def sample_arrays(samples: Samples) -> dict[str, Table]:
    columns = {
        "stream": np.asarray(samples.stream, "<i8"),
        "time_ns": np.asarray(samples.time_ns, "<i8"),
    }
    return columns | {name: np.asarray(values, "<f8") for name, values in samples.fields.items()}


@unpacking("a block of samples")
def samples_in(columns: dict[str, memoryview]) -> Samples:
    stream, time_ns = (np.frombuffer(columns.pop(name), "<i8") for name in ("stream", "time_ns"))
    fields = {name: np.frombuffer(data, "<f8") for name, data in columns.items()}
    if any(len(column) != len(stream) for column in (time_ns, *fields.values())):
        raise ValueError("its columns differ in length")
    return Samples(stream, time_ns, fields)


def compressed(blob: bytes) -> bytes:
    return len(blob).to_bytes(4) + bytes(pa.Codec("zstd", -1).compress(blob, asbytes=True))


def decompressed(blob: bytes | memoryview) -> bytes:
    try:
        return bytes(
            pa.decompress(memoryview(blob)[4:], int.from_bytes(blob[:4]), "zstd", asbytes=True)
        )
    except (OSError, MemoryError, ValueError, pa.ArrowException) as error:
        raise DamageError(f"a block cannot be decompressed: {error}") from None
