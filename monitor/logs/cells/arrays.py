"""Small bridges from pyarrow columns to numpy."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.steps import Floats, Ints, ints


def as_text(cells: pa.Array) -> pa.Array:
    return pc.utf8_trim_whitespace(cells.cast(pa.string())).fill_null("")


def as_floats(cells: pa.Array) -> Floats:
    """NaN for nulls. The result may be read-only."""
    if pa.types.is_float32(cells.type):
        cells = cells.cast(pa.string())  # by its shortest digits, so that 0.001 stays 0.001
    return np.asarray(cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))


def filled(cells: pa.Array, value: object) -> Ints:
    values: Ints = (cells.fill_null(value) if cells.null_count else cells).to_numpy(
        zero_copy_only=False
    )
    return values


def distinct(cells: pa.Array) -> tuple[list[Any], Ints]:
    """The different values (then None), and each cell's place among them."""
    if pa.types.is_null(cells.type):
        cells = cells.cast(pa.string())
    coded = cells if pa.types.is_dictionary(cells.type) else pc.dictionary_encode(cells)
    values = coded.dictionary.to_pylist()
    places = coded.indices.cast(pa.int64())
    return [*values, None], ints(
        (places.fill_null(len(values)) if places.null_count else places).to_numpy()
    )


def per_distinct(cells: pa.Array, read: Callable[[Any], float]) -> Floats:
    """Calls `read` once for each different value."""
    values, places = distinct(cells)
    return np.array([read(value) for value in values], dtype=float)[places]
