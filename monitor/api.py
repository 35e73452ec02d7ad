"""The public Python API."""

from collections.abc import Mapping
from datetime import UTC, datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from monitor.accounting.batches import history_of
from monitor.accounting.fields import FIELDS
from monitor.accounting.names import DEFAULT_DIRECTION, DEFAULT_LINK, Numbering, checked_name
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Bools, Floats, Ints, ints
from monitor.accounting.totals.cuts import ForeseenCuts
from monitor.config.load import config_from
from monitor.errors import InputError, quoted, suggestion
from monitor.report.build import build_report
from monitor.report.scope import Scope
from monitor.times import LATEST_S, NS, datetime_ns


def availability(
    time: ArrayLike,
    *,
    link: str | ArrayLike = DEFAULT_LINK,
    direction: str | ArrayLike = DEFAULT_DIRECTION,
    settings: Mapping[str, Any] | None = None,
    timezone: str = "UTC",
    **fields: ArrayLike,
) -> dict[str, Any]:
    """The report that `satlink replay --format json` would give for these samples.

    Args:
        time: Unix seconds, datetime64 values or datetimes, in any order. Without a zone: UTC.
        link, direction: one name for all samples, or a name for each.
        settings: link settings, such as ``{"fade_margin_db": 6.5}``.
        timezone: the zone of the calendar months and years.
        fields: an array for each sample field, such as ``lock`` or ``ber``. NaN or None is
            a missing value.

    Raises:
        InputError: naming the argument and the element that cannot be used.
    """
    if not isinstance(settings, Mapping | None):
        raise InputError('settings must be a mapping, such as {"fade_margin_db": 6.5}')
    config = config_from({"timezone": timezone, "defaults": dict(settings or {})})
    time_ns = _times(time)
    columns = {name: _field(name, values, len(time_ns)) for name, values in fields.items()}
    numbering = Numbering()
    samples = Samples(_streams(link, direction, len(time_ns), numbering), time_ns, columns)
    history = history_of(
        lambda: [samples],
        numbering.names,
        config.rules_for,
        ForeseenCuts(config.reporting(), numbering.names.__getitem__),
    )
    if not history.judged:
        raise InputError("\n".join(history.advice()) or "time is empty")
    read = {"rows": len(time_ns), "rejected": 0}
    report = build_report([history], config.reporting(), Scope(), read)
    return report | {key: list(report[key]) for key in ("incidents", "streams")}


def _times(time: ArrayLike) -> Ints:
    values = np.asarray(time)
    if values.ndim != 1:
        raise InputError("time must be a one-dimensional array")
    if len(values) and values.dtype == object and all(isinstance(v, datetime) for v in values):
        _require("time", values, values == values, "a time")
        seconds = np.array([datetime_ns(value, UTC) for value in values], dtype=object) // NS
        _require("time", values, (seconds >= 0) & (seconds < LATEST_S), "from 1970 to 2199")
        return ints([datetime_ns(value, UTC) for value in values])
    if values.dtype.kind not in "Miuf":
        raise InputError("time must hold Unix seconds, datetime64 values or datetimes")
    if values.dtype.kind == "f" and values.itemsize < 8:
        raise InputError(f"time is {values.dtype}, which cannot hold Unix time to the second")
    dated = values.dtype.kind == "M"
    seconds = values.astype("datetime64[s]").astype(np.int64) if dated else values
    expected = "a time from 1970 to 2199" + ("" if dated else " in Unix seconds")
    _require("time", values, (seconds >= 0) & (seconds < LATEST_S), expected)
    if dated:
        return ints(values.astype("datetime64[ns]").astype(np.int64))
    return ints(np.round(values.astype(float) * 1e6)) * 1000


def _field(name: str, given: ArrayLike, length: int) -> Floats:
    if name not in FIELDS:
        raise InputError(f"{name!r} is not a sample field; {suggestion(name, FIELDS)}")
    field = FIELDS[name]
    try:
        array: Any = np.ma.asarray(given)
        values: Floats = np.ma.filled(array.astype(float), np.nan)
        if array.dtype == np.float32:
            # By its shortest digits, so that 0.001 is not above a threshold of 0.001.
            values = values.astype(np.float32).astype(str).astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"each {name} must be {field.expected}: {error}") from None
    if values.shape != (length,):
        raise InputError(f"{name} has the shape {values.shape}, but there are {length} times")
    _require(name, values, ~field.refuses(values), field.expected)
    return np.asarray(values, dtype=float)


def _streams(link: ArrayLike, direction: ArrayLike, length: int, numbering: Numbering) -> Ints:
    if np.ndim(link) == np.ndim(direction) == 0:
        return np.full(length, numbering.number(checked_name(link, direction)))
    try:
        names = [np.broadcast_to(np.asarray(each), length).tolist() for each in (link, direction)]
    except ValueError:
        raise InputError(f"link and direction must each be one name, or {length} names") from None
    pairs = list(zip(*names, strict=True))
    numbers = {pair: numbering.number(checked_name(*pair)) for pair in dict.fromkeys(pairs)}
    return ints([numbers[pair] for pair in pairs])


def _require(name: str, values: Any, fine: Bools, expected: str) -> None:
    if not fine.all():
        index = int(np.argmin(fine))
        raise InputError(f"{name}[{index}] is {quoted(str(values[index]))}; it must be {expected}")
