"""One file of the archive."""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from monitor.accounting.fields import COUNTERS, FIELDS
from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Meter, Steps, firsts, ints, key
from monitor.errors import StoreError
from monitor.parquet_stamp import ARCHIVE_VERSION_KEY, footer_agrees, has_stamp, is_intact, stamped
from monitor.store.packing import DamageError
from monitor.store.schema import ARCHIVE_VERSION

_ROW_GROUP = 2**17
_SCHEMA = pa.schema(
    [
        ("time", pa.timestamp("ns", "UTC")),
        ("link", pa.string()),
        ("direction", pa.string()),
        *((name, pa.bool_() if f.kind == "flag" else pa.float64()) for name, f in FIELDS.items()),
        ("stream_id", pa.int32()),
    ],
    metadata={ARCHIVE_VERSION_KEY: str(ARCHIVE_VERSION)},
)
_ENCODINGS = {"time": "DELTA_BINARY_PACKED"} | dict.fromkeys(COUNTERS, "BYTE_STREAM_SPLIT")


def write_samples(path: Path, ordered: Samples, names: Mapping[int, StreamName]) -> None:
    """On return, the file's content is on disk."""
    options = {
        "compression": "zstd",
        "write_page_checksum": True,
        "use_dictionary": [name for name in _SCHEMA.names if name not in _ENCODINGS],
        "column_encoding": _ENCODINGS,
        "write_statistics": ["time", "link", "stream_id", *FIELDS],
    }
    content = io.BytesIO()
    with pq.ParquetWriter(content, _SCHEMA, **options) as writer:
        for start in range(0, len(ordered), _ROW_GROUP):
            writer.write_table(_table(ordered[start : start + _ROW_GROUP], names))
    with path.open("wb") as file:
        file.write(stamped(content.getvalue()))
        file.flush()
        os.fsync(file.fileno())


def _table(ordered: Samples, names: Mapping[int, StreamName]) -> pa.Table:
    new_stream = firsts(ordered.stream)
    present = [names[number] for number in ordered.stream[new_stream].tolist()]
    places = pa.array(np.cumsum(new_stream) - 1)
    columns = {
        "time": pa.array(ordered.time_ns, _SCHEMA.field("time").type),
        "link": pa.array([name.link for name in present]).take(places),
        "direction": pa.array([name.direction for name in present]).take(places),
        "stream_id": pa.array(ordered.stream, pa.int32()),
    }
    for name, values in ordered.fields.items():
        typed = values == 1 if FIELDS[name].kind == "flag" else values
        columns[name] = pa.array(typed, mask=np.isnan(values))
    return pa.table(
        [columns[f.name] if f.name in columns else pa.nulls(len(ordered), f.type) for f in _SCHEMA],
        schema=_SCHEMA,
    )


def read_samples(handle: IO[bytes], wanted: Steps | None = None) -> Samples:
    """All of a file, or the samples whose keys are wanted. Raises DamageError."""
    file, is_stamped = _checked(handle)
    meter = None if wanted is None else Meter(*wanted.where())
    with _as_damage():
        parts = (_row_group(file, n, meter, is_stamped) for n in range(file.num_row_groups))
        return Samples.join(p if wanted is None else p[wanted.at(p.keys) != 0] for p in parts)


def checked_rows(handle: IO[bytes]) -> int:
    """How many a file has. Raises DamageError."""
    file, is_stamped = _checked(handle)
    with _as_damage():
        if is_stamped:
            return int(file.metadata.num_rows)
        return sum(len(_row_group(file, n, None, False)) for n in range(file.num_row_groups))


def _checked(handle: IO[bytes]) -> tuple[pq.ParquetFile, bool]:
    """And whether it has a stamp."""
    is_stamped, content = has_stamp(handle), handle.read()
    if is_stamped and not is_intact(content):
        raise DamageError("it fails its checksum")
    if not content.endswith(b"PAR1"):
        raise DamageError("its end is missing")
    with _as_damage():
        file = _opened(content)
        if not (is_stamped or footer_agrees(file)):
            raise DamageError("its footer contradicts itself")
        version = int((file.schema_arrow.metadata or {}).get(ARCHIVE_VERSION_KEY, 0))
    if version > ARCHIVE_VERSION:
        raise StoreError(
            f"{handle.name} has format {version}, from a newer satlink-monitor; upgrade"
        )
    return file, is_stamped


def whole_row_groups(content: bytes) -> Samples:
    """What can be trusted of a damaged file, by the checksums of its pages."""
    parts = []
    with suppress(DamageError), _as_damage():
        file = _opened(content)
        for number in range(file.num_row_groups):
            with suppress(DamageError), _as_damage():
                parts.append(_row_group(file, number, None, False))
    return Samples.join(parts)


def names_in(content: bytes) -> dict[int, StreamName]:
    """As they were when the file was written."""
    columns = ["stream_id", "link", "direction"]
    with _as_damage():
        table = _opened(content).read(columns).group_by(columns).aggregate([])
        rows = zip(*(table[name].to_pylist() for name in columns), strict=True)
        return {stream: StreamName(link, direction) for stream, link, direction in rows}


@contextmanager
def _as_damage() -> Iterator[None]:
    try:
        yield
    except (OSError, pa.ArrowException, ValueError, LookupError) as error:
        raise DamageError(" ".join(str(error).split())) from None


def _opened(content: bytes) -> pq.ParquetFile:
    return pq.ParquetFile(pa.BufferReader(content), page_checksum_verification=True)


def _row_group(file: pq.ParquetFile, number: int, meter: Meter | None, trusted: bool) -> Samples:
    """Only a stamp vouches for the footer. Without one, its counts are held against the pages."""
    group = file.metadata.row_group(number)
    if not trusted and not file.schema_arrow.equals(_SCHEMA):
        raise DamageError("its columns are not the archive's")
    filled = list(FIELDS)
    if trusted:
        found = {name: group.column(n).statistics for n, name in enumerate(file.schema.names)}
        low, high = key(found["stream_id"].min), key(found["stream_id"].max + 1)
        if meter is not None and not meter.between(low, high):
            return Samples()
        filled = [n for n in FIELDS if n in found and found[n].null_count < group.num_rows]
    table = file.read_row_group(number, ["time", "stream_id", *filled], use_threads=False)
    if len(table) != group.num_rows or table["time"].null_count or table["stream_id"].null_count:
        raise DamageError("rows are missing")
    return Samples(
        ints(table["stream_id"].to_numpy()),
        ints(table["time"].cast(pa.int64()).to_numpy()),
        {
            name: table[name].cast(pa.float64()).to_numpy()
            for name in filled
            if table[name].null_count < len(table)
        },
    )
