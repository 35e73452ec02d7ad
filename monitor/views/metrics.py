"""The Prometheus exposition."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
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
    status: FleetStatus | None, health: Health, essential: bool = False, customer: str | None = None
) -> Iterator[bytes | memoryview]:
    """In pieces of one line a stream at most, so that the whole is never in memory.

    A customer gets the series of its own links, and none of the daemon's.
    """
    if status is not None:
        by_metric: dict[str, list[Series]] = {metric: [] for metric in HELP}
        shown = live_series(status) if customer is None else _of_customer(status, customer)
        for series in shown:
            if not essential or is_essential(series):
                by_metric[series.metric].append(series)
        streams = _stream_labels((*status.names, *status.unheard))
        owners = status.owners
        info = _info_lines(owners, (*status.unheard, *status.names), customer) if owners else {}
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
    if customer is None:
        yield generate_latest(_Collected([*health.metrics(), *_PROCESS.collect()]))


def _of_customer(status: FleetStatus, customer: str) -> Iterator[Series]:
    names = (*status.names, *status.unheard)
    is_own = np.array([status.owners.of(name.link).customer == customer for name in names], bool)
    for series in live_series(status):
        places = np.arange(len(series.values)) if series.places is None else series.places
        yield replace(series, values=series.values[is_own[places]], places=places[is_own[places]])


def label_text(labels: dict[str, str]) -> str:
    def escaped(value: str) -> str:
        return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")

    return ",".join(f'{name}="{escaped(value)}"' for name, value in labels.items())


@lru_cache(maxsize=1)
def _stream_labels(names: tuple[StreamName, ...]) -> pa.Array:
    return pa.array([label_text(name._asdict()) for name in names], pa.string())


@lru_cache(maxsize=2)
def _info_lines(
    owners: Owners, names: tuple[StreamName, ...], customer: str | None
) -> dict[str, bytes]:
    """The last of a link's streams stands for it."""
    lines: dict[str, list[str]] = {}
    for link, name in {name.link: name for name in names}.items():
        owner = owners.of(link)
        for metric, labels in info_labels(owner) if customer in (None, owner.customer) else ():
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
