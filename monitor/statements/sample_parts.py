"""A statement's samples, as Parquet files of a bounded size. The archive around them compresses."""

import io
from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from monitor.accounting.fields import FIELDS
from monitor.accounting.samples import Samples
from monitor.accounting.steps import END_OF_TIME, ints
from monitor.times import NS

_MOST_ROWS = 2**17
_TYPES = {"stream": pa.int32(), "time": pa.timestamp("ns", "UTC")} | {
    name: pa.bool_() if field.kind == "flag" else pa.float64() for name, field in FIELDS.items()
}


def sample_parts(batches: Iterable[Samples]) -> Iterator[tuple[str, bytes]]:
    pieces = (
        batch[at : at + _MOST_ROWS] for batch in batches for at in range(0, len(batch), _MOST_ROWS)
    )
    for number, piece in enumerate(pieces):
        yield f"samples/{number:06}.parquet", _encoded(piece)


def _encoded(samples: Samples) -> bytes:
    columns = {"stream": pa.array(samples.stream), "time": pa.array(samples.time_ns)} | {
        name: pa.array(values, mask=np.isnan(values))
        for name, values in samples.fields.items()
        if not np.isnan(values).all()  # a field of other links in the archive's file
    }
    content = io.BytesIO()
    pq.write_table(
        pa.table({name: column.cast(_TYPES[name]) for name, column in columns.items()}),
        content,
        compression="none",
        use_dictionary=[name for name in columns if name != "time"],
        column_encoding={"time": "DELTA_BINARY_PACKED"},
        store_schema=False,
    )
    return content.getvalue()


def samples_in(content: bytes, stream_count: int) -> Samples:
    """Trusts nothing in the file. Raises ValueError."""
    try:
        file = pq.ParquetFile(pa.BufferReader(content))
        _check_footer(file)
        table = file.read_row_group(0, use_threads=False)
    except (OSError, pa.ArrowException) as error:
        if isinstance(error, MemoryError):
            raise
        raise ValueError("it is not a whole Parquet file") from None
    if not len(table) or table["stream"].null_count or table["time"].null_count:
        raise ValueError("a sample lacks its stream or its time")
    samples = Samples(
        ints(table["stream"].to_numpy()),
        ints(table["time"].cast(pa.int64()).to_numpy()),
        {n: table[n].cast(pa.float64()).to_numpy() for n in FIELDS if n in table.column_names},
    )
    if samples.stream.min() < 0 or samples.stream.max() >= stream_count:
        raise ValueError("a sample is of no listed stream")
    if samples.time_ns.min() < 0 or samples.time_ns.max() >= END_OF_TIME * NS:
        raise ValueError("a sample's time is out of range")
    for name, values in samples.fields.items():
        if FIELDS[name].refuses(values).any():
            raise ValueError(f"{name} must be {FIELDS[name].expected}")
    return samples


def _check_footer(file: pq.ParquetFile) -> None:
    """It bounds what reading can take."""
    names = file.schema_arrow.names
    if (
        names[:2] != ["stream", "time"]
        or len(set(names)) < len(names)
        or any(field.type != _TYPES.get(field.name) for field in file.schema_arrow)
    ):
        raise ValueError("its columns are not those of samples")
    if file.num_row_groups != 1 or (group := file.metadata.row_group(0)).num_rows > _MOST_ROWS:
        raise ValueError("it has more rows than any statement's")
    for column in map(group.column, range(group.num_columns)):
        if column.compression != "UNCOMPRESSED" or column.num_values != group.num_rows:
            raise ValueError("its columns are not stored as any statement's")
