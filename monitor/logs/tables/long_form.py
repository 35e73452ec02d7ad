"""Tables of time, name and value, turned into tables with a column for each name."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from monitor.accounting.fields import LOG_FIELDS
from monitor.accounting.steps import Ints, ints
from monitor.config.mappings import LogFormat
from monitor.logs.cells.arrays import as_text, distinct
from monitor.logs.cells.standard_times import likely_type
from monitor.logs.columns.headers import looks_like_time, plain, role_of
from monitor.logs.columns.positions import positions
from monitor.logs.tables.answers import Points
from monitor.logs.tables.records import as_column
from monitor.logs.tables.table import CellTable, Chunk, Series, Wanted, check_width

# In the order of preference.
_NAMES = [
    "field",
    "series",
    "metric",
    "variable",
    "parameter",
    "name",
    "key",
    "item",
    "sensor",
    "tag",
    "oid",
    "measurement",
]
_VALUES = ("value", "val", "reading", "payload")
_NO_LABELS = re.compile(
    r"|result|table|start|stop|units?|quality|id|itemid|ns|groups.*|row|index|seq\w*|type"
)
_LABEL = re.compile(r'([^\s,={}:]+) ?(?:="((?:[^"\\]|\\.)*)"|[=:] ?([^,}]*))')
_ROWS_OF_A_SERIES = 8


def points_table(series: list[Points], line: int) -> CellTable | None:
    points = [point for each in series for point in each.points]
    if not points:
        return None
    counts = [len(each.points) for each in series]
    names = pa.array([each.name for each in series]).take(np.repeat(range(len(series)), counts))
    times, values = (as_column([point[n] for point in points]) for n in (0, 1))
    lines = np.full(len(points), line)
    chunk = Chunk(dict(enumerate((times, names, values))), lines, shared_lines=lines)
    head = [[str(points[0][0]), names[0].as_py(), str(points[0][1])]]
    return CellTable(["time", "series", "value"], head, lambda _: iter([chunk]))


def _title(name: str) -> str:
    return re.sub(
        r"^(metric|series|sensor|item|parameter) name$", r"\1", plain(name.replace("_", " "))
    )


def _name_and_value(table: CellTable, given: LogFormat) -> tuple[int, int] | None:
    if given.pivot:
        name, value = (positions(table.header, each, "--pivot")[0] for each in given.pivot)
        return name, value
    titles = list(map(_title, table.header))
    if len(titles) > 2 and not any(titles) and not given.highest_number:
        name, value = len(titles) - 2, len(titles) - 1
        return (name, value) if _names_fields(table, name) else None
    names = [titles.index(title) for title in _NAMES if title in titles]
    values = [titles.index(title) for title in _VALUES if title in titles]
    if values:  # the cells say more than the header does
        telling = (n for n in range(len(titles)) if n != values[0] and _names_fields(table, n))
        names = list(islice(telling, 1)) or names
    if not names or not values or any(map(_is_a_field, table.header)) or given.highest_number:
        return None
    stated = {plain(each.source or "") for each in given.field_maps.values()}
    return None if plain(table.header[values[0]]) in stated else (names[0], values[0])


def is_long(table: CellTable, given: LogFormat) -> bool:
    return _name_and_value(table, given) is not None


def _is_a_field(name: str) -> bool:
    return role_of(_split(name)[0]) in LOG_FIELDS


def is_value_header(header: str) -> bool:
    return _title(header) in _VALUES


def _names_fields(table: CellTable, position: int) -> bool:
    """A column that holds only "Locked" and "Unlocked" does not."""
    cells = {row[position].strip() for row in table.head}
    return any(_is_a_field(cell) and plain(cell) not in ("locked", "sync") for cell in cells)


def _split(series: str) -> tuple[str, dict[str, str]]:
    """The name and the labels of `lock{link="a"}`, or of Grafana's `modem.lock {link: a}`."""
    name, _, labels = series.partition("{")
    found = {
        key: re.sub(r"\\(.)", r"\1", quoted) or bare.strip()
        for key, quoted, bare in _LABEL.findall(labels[:4096])
    }
    own = found.pop("__name__", None) or found.pop("_field", None)
    return own or name.strip() or "value", found


def _with_tags(labels: dict[str, str]) -> dict[str, str]:
    """InfluxDB 1 exports them all in one column."""
    return _split("{" + labels.pop("tags"))[1] | labels if "=" in labels.get("tags", "") else labels


class LongForm:
    """For one log. Each row keeps its line, and holds one field."""

    def __init__(self, given: LogFormat) -> None:
        self._given = given
        self._examples: dict[str, list[dict[str, str]]] = {}
        self._names: dict[str, None] = {}
        self._labels: dict[str, None] = {}

    def tables(self, table: CellTable) -> Iterator[CellTable]:
        """The table itself, unless it is in long form."""
        if (found := _name_and_value(table, self._given)) is None:
            yield table
            return
        name, value = found
        others = [n for n in range(len(table.header)) if n not in found]
        times = [
            n
            for n in others
            if role_of(table.header[n]) in ("time", "date") or table.mostly(n, looks_like_time)
        ]
        times = [n for n in times if _title(table.header[n]) not in ("start", "stop")] or times
        labels = [n for n in others if n not in times and self._is_label(table.header[n])]
        wanted = dict.fromkeys((name, *labels), pa.dictionary(pa.int32(), pa.string()))
        wanted |= dict.fromkeys((value, *times), pa.string())
        if len(times) == 1:
            wanted[times[0]] = likely_type(table.head[0][times[0]])
        for chunk in table.chunks(wanted):
            if len(chunk.lines):
                yield self._pivoted(table, chunk, times, labels, name, value)

    def _is_label(self, title: str) -> bool:
        stated = [*self._given.where, *(each.source for each in self._given.field_maps.values())]
        return not _NO_LABELS.fullmatch(_title(title)) or (bool(title) and title in stated)

    def _pivoted(
        self,
        table: CellTable,
        chunk: Chunk,
        times: list[int],
        labels: list[int],
        name: int,
        value: int,
    ) -> CellTable:
        kinds, places = _combinations(chunk, [name, *labels])
        own = [table.header[n] for n in labels]
        series = [
            (found[0], _with_tags(dict(zip(own, kind[1:], strict=True))) | found[1])
            for kind in kinds
            for found in [_split(kind[0])]
        ]
        self._names |= dict.fromkeys(each for each, _ in series)
        self._labels |= dict.fromkeys(key for _, each in series for key in each)
        check_width(len(self._names) + len(self._labels))
        label_names, names = list(self._labels), list(self._names)
        header = [*(table.header[n] for n in times), *label_names, *names]
        first_name = len(times) + len(label_names)

        def column(position: int) -> pa.Array:
            if position < len(times):
                return chunk.columns[times[position]]
            if position < first_name:
                texts = pa.array([each.get(header[position], "") for _, each in series])
                return texts.dictionary_encode().take(places)
            mine = np.array([each == header[position] for each, _ in series])[places]
            return pc.if_else(mine, chunk.columns[value], None)

        def chunks(wanted: Wanted) -> Iterator[Chunk]:
            yield replace(chunk, columns={n: column(n) for n in wanted})

        self._remember(chunk, series, places, times, value)
        head = [
            [
                *(row.get(f"time {n}", "") for n in range(len(times))),
                *(row.get(f"label {key}", "") for key in label_names),
                *(row.get(f"name {key}", "") for key in names),
            ]
            for rows in self._examples.values()
            for row in rows
        ]
        listed = [
            Series(
                first_name + names.index(each),
                tuple((len(times) + n, known.get(key, "")) for n, key in enumerate(label_names)),
            )
            for each, known in series
        ]
        return CellTable(header, head, chunks, table.decimal, "long", listed)

    def _remember(
        self,
        chunk: Chunk,
        series: list[tuple[str, dict[str, str]]],
        places: Ints,
        times: list[int],
        value: int,
    ) -> None:
        """A few rows of each name, since a log may give all of one before the next."""
        for place, (name, labels) in enumerate(series):
            rows = self._examples.setdefault(name, [])
            if len(rows) < _ROWS_OF_A_SERIES:
                chosen = np.flatnonzero(places == place)[: _ROWS_OF_A_SERIES - len(rows)]
                titles = [*(f"time {n}" for n in range(len(times))), f"name {name}"]
                cells = (
                    as_text(chunk.columns[n].take(chosen)).to_pylist() for n in (*times, value)
                )
                rows += (
                    dict(zip(titles, row, strict=True))
                    | {f"label {key}": text for key, text in labels.items()}
                    for row in zip(*cells, strict=True)
                )


def _combinations(chunk: Chunk, columns: list[int]) -> tuple[list[tuple[str, ...]], Ints]:
    """The different rows in some columns, and each row's place among them."""
    kinds: list[tuple[str, ...]] = [()]
    places = np.zeros(len(chunk.lines), dtype=np.int64)
    for position in columns:
        values, own = distinct(chunk.columns[position])
        pairs, places = np.unique(places * len(values) + own, return_inverse=True)
        texts = ["" if value is None else str(value).strip() for value in values]
        kinds = [(*kinds[n // len(values)], texts[n % len(values)]) for n in pairs.tolist()]
    return kinds, ints(places)
