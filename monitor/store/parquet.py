"""One file of the archive."""

import os
from collections.abc import Mapping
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
from monitor.store.schema import ARCHIVE_VERSION, ARCHIVE_VERSION_KEY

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
    with path.open("wb") as file:
        with pq.ParquetWriter(file, _SCHEMA, **options) as writer:
            for start in range(0, len(ordered), _ROW_GROUP):
                writer.write_table(_table(ordered[start : start + _ROW_GROUP], names))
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
    """All of a file, or the samples whose keys are wanted."""
    file = pq.ParquetFile(handle, page_checksum_verification=True)
    version = int((file.schema_arrow.metadata or {}).get(ARCHIVE_VERSION_KEY, 0))
    if version > ARCHIVE_VERSION:
        raise StoreError(
            f"{handle.name} has format {version}, from a newer satlink-monitor; upgrade"
        )
    meter = None if wanted is None else Meter(*wanted.where())
    parts = []
    for number in range(file.num_row_groups):
        group = file.metadata.row_group(number)
        found = {name: group.column(n).statistics for n, name in enumerate(file.schema.names)}
        low, high = key(found["stream_id"].min), key(found["stream_id"].max + 1)
        if meter is None or meter.between(low, high):
            filled = [n for n in FIELDS if n in found and found[n].null_count < group.num_rows]
            table = file.read_row_group(number, ["time", "stream_id", *filled], use_threads=False)
            part = Samples(
                ints(table["stream_id"].to_numpy()),
                ints(table["time"].cast(pa.int64()).to_numpy()),
                {name: table[name].cast(pa.float64()).to_numpy() for name in filled},
            )
            parts.append(part if wanted is None else part[wanted.at(part.keys) != 0])
    return Samples.join(parts)
