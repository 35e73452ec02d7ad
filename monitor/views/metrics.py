"""The Prometheus exposition."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from prometheus_client import Metric, ProcessCollector, generate_latest

from monitor.accounting.names import StreamName
from monitor.accounting.steps import Table
from monitor.live.owners import Owners
from monitor.live.status import FleetStatus
from monitor.views.health import Health
from monitor.views.series import HELP, Series, info_labels, is_essential, live_series

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_PROCESS = ProcessCollector(registry=None)


class _Collected:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def exposition(
    status: FleetStatus | None, health: Health, essential: bool = False
) -> Iterator[bytes | memoryview]:
    """In pieces of one line a stream at most, so that the whole is never in memory."""
    if status is not None:
        by_metric: dict[str, list[Series]] = {metric: [] for metric in HELP}
        for series in live_series(status):
            if not essential or is_essential(series):
                by_metric[series.metric].append(series)
        streams = _stream_labels((*status.names, *status.unheard))
        info = _info_lines(status.owners, (*status.unheard, *status.names)) if status.owners else {}
        for metric, listed in by_metric.items():
            kind = "counter" if metric.endswith("_total") else "gauge"
            head = f"# HELP {metric} {HELP[metric]}\n# TYPE {metric} {kind}\n".encode()
            if metric in info:
                yield head + info[metric]
            for lines in filter(None, (_lines(series, streams) for series in listed)):
                if head:
                    yield head
                    head = b""
                yield lines
    yield generate_latest(_Collected([*health.metrics(), *_PROCESS.collect()]))


def label_text(labels: dict[str, str]) -> str:
    def escaped(value: str) -> str:
        return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")

    return ",".join(f'{name}="{escaped(value)}"' for name, value in labels.items())


@lru_cache(maxsize=1)
def _stream_labels(names: tuple[StreamName, ...]) -> pa.Array:
    return pa.array([label_text(name._asdict()) for name in names], pa.string())


@lru_cache(maxsize=1)
def _info_lines(owners: Owners, names: tuple[StreamName, ...]) -> dict[str, bytes]:
    """The last of a link's streams stands for it."""
    lines: dict[str, list[str]] = {}
    for link, name in {name.link: name for name in names}.items():
        for metric, labels in info_labels(owners.of(link)):
            text = label_text(name._asdict() | labels)
            lines.setdefault(metric, []).append(f"{metric}{{{text}}} 1\n")
    return {metric: "".join(own).encode() for metric, own in lines.items()}


def _lines(series: Series, streams: pa.Array) -> memoryview | None:
    # By columns: prometheus-client would make an object of every line, and escape its labels anew.
    values, places = series.values + 0, series.places
    if not (known := values == values).all():
        values, places = values[known], np.flatnonzero(known) if places is None else places[known]
    if not len(values):
        return None
    lines = pc.binary_join_element_wise(
        _text(f"{series.metric}{{"),
        streams[: len(values)] if places is None else streams.take(places),
        _text(f",{label_text(series.labels)}}} " if series.labels else "} "),
        _numerals(values),
        _text("\n"),
        _text(""),
    )
    _, offsets, text = lines.buffers()
    return memoryview(text).cast("B")[: int(np.frombuffer(offsets, np.int32)[len(lines)])]


@lru_cache(maxsize=1024)
def _text(text: str) -> pa.Scalar:
    return pa.scalar(text, pa.string())


def _numerals(values: Table) -> pa.Array:
    if values.dtype.kind == "f" and ((values == np.rint(values)) & (abs(values) < 2**53)).all():
        values = values.astype(np.int64)  # three times as quick to write
    return pa.array(values).cast(pa.string())
