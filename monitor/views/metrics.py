"""The Prometheus exposition."""

from collections.abc import Iterable, Iterator, Sequence

from prometheus_client import Metric, ProcessCollector, generate_latest

from monitor.accounting.names import StreamName
from monitor.live.status import FleetStatus
from monitor.views.health import Health
from monitor.views.series import HELP, Series, live_series

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"
_PROCESS = ProcessCollector(registry=None)


class _Collected:
    def __init__(self, metrics: Iterable[Metric]) -> None:
        self._metrics = metrics

    def collect(self) -> Iterable[Metric]:
        return self._metrics


def exposition(status: FleetStatus | None, health: Health) -> bytes:
    own = generate_latest(_Collected([*health.metrics(), *_PROCESS.collect()]))
    if status is None:
        return own
    series = list(live_series(status))
    return "".join(_lines(series, [*status.names, *status.unheard])).encode() + own


def label_text(labels: dict[str, str]) -> str:
    def escaped(value: str) -> str:
        return value.replace("\\", r"\\").replace('"', r"\"").replace("\n", r"\n")

    return ",".join(f'{name}="{escaped(value)}"' for name, value in labels.items())


def _lines(series: list[Series], names: Sequence[StreamName]) -> Iterator[str]:
    # prometheus-client escapes every label of every series anew, which takes ten times as long.
    streams = [label_text(name._asdict()) for name in names]
    for metric, text in HELP.items():
        lines = []
        for each in (each for each in series if each.metric == metric):
            more = f",{label_text(each.labels)}" if each.labels else ""
            places = range(len(each.values)) if each.places is None else each.places.tolist()
            values = (each.values + 0).tolist()
            lines += [
                f"{metric}{{{streams[place]}{more}}} {value}\n"
                for place, value in zip(places, values, strict=True)
                if value == value
            ]
        if lines:
            kind = "counter" if metric.endswith("_total") else "gauge"
            yield f"# HELP {metric} {text}\n# TYPE {metric} {kind}\n{''.join(lines)}"
