"""The JSON in which Prometheus and InfluxDB answer a query."""

from collections.abc import Iterator
from typing import Any, NamedTuple

from monitor.errors import InputError, quoted
from monitor.logs.tables.dish import DISH_KEYS

ANSWER_KEYS = frozenset({"status", "results", "data", *DISH_KEYS})
"""A document with none of these is no answer."""


class Points(NamedTuple):
    """One series of a server's answer."""

    name: str  # with its labels, as in rx_lock{link="hub"}
    points: list[list[Any]]  # times and values


class PartialAnswerError(InputError):
    """A server left some of what was asked for out."""


def series_name(name: str, labels: dict[str, Any]) -> str:
    escaped = {
        key: str(value).replace("\\", "\\\\").replace('"', '\\"').replace("\n", " ")
        for key, value in sorted(labels.items())
        if value != ""
    }
    return name + "{" + ",".join(f'{key}="{value}"' for key, value in escaped.items()) + "}"


def server_series(answer: dict[str, Any]) -> list[Points] | None:
    """None unless it is an answer of Prometheus or InfluxDB."""
    try:
        data, results = answer.get("data"), answer.get("results")
        if "errorType" in answer or (type(data) is dict and "resultType" in data):
            return list(_prometheus(answer))
        if type(results) is list and results and all("statement_id" in each for each in results):
            return [series for result in results for series in _influxdb(result)]
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        if type(results) is not list or "statement_id" in str(results[:1]):
            raise InputError(f"a server's answer is not in the usual form ({error!r})") from None
    return None


def _prometheus(answer: dict[str, Any]) -> Iterator[Points]:
    if answer.get("status") != "success":
        raise InputError(f"Prometheus answered with an error: {quoted(answer.get('error'), 300)}")
    if answer.get("warnings") or answer.get("isPartial"):
        why = quoted(answer.get("warnings") or "isPartial", 300)
        raise PartialAnswerError(f"Prometheus warned that its answer may be partial: {why}")
    for each in answer["data"]["result"]:
        labels = dict(each["metric"])
        points = each["values"] if "values" in each else [each["value"]]
        name = series_name(str(labels.pop("__name__", "value")), labels)
        yield Points(name, [[time, value] for time, value in points])


def _influxdb(result: dict[str, Any]) -> Iterator[Points]:
    if "error" in result:
        raise InputError(f"InfluxDB answered with an error: {quoted(result['error'], 300)}")
    if any(each.get("partial") for each in (result, *result.get("series", ()))):
        raise PartialAnswerError("InfluxDB marked its answer as partial (see its max-row-limit)")
    for each in result.get("series", ()):
        labels = {"measurement": each["name"]} | each.get("tags", {})
        columns, rows = each["columns"], each.get("values", ())
        time = columns.index("time")
        # Unless the query groups by them, tags come as columns.
        tags = [n for n, name in enumerate(columns) if name in ("link", "direction")]
        groups: dict[tuple[Any, ...], list[Any]] = {}
        for row in rows:
            groups.setdefault(tuple(row[n] for n in tags), []).append(row)
        for values, group in groups.items():
            own = labels | {columns[n]: value or "" for n, value in zip(tags, values, strict=True)}
            for n, field in enumerate(columns):
                if n != time and n not in tags:
                    points = [[row[time], row[n]] for row in group if row[n] is not None]
                    yield Points(series_name(str(field), own), points)
