"""A log's format, from a saved mapping and the options given with it."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from monitor.config.mappings import FieldMap, LogFormat, field_maps
from monitor.config.tables import built, checked_values, struct_from
from monitor.config.toml import read_toml
from monitor.errors import InputError, quoted, suggestion

_SHIPPED = Path(__file__).with_name("shipped_mappings.toml")


@cache
def _shipped() -> dict[str, LogFormat]:
    return {
        name: struct_from(LogFormat, table, name) for name, table in read_toml(_SHIPPED).items()
    }


def recognised(given: LogFormat, header: Collection[str]) -> LogFormat:
    """With the shipped mapping whose columns a log has, unless the user has named columns."""
    for mapping in _shipped().values() if not given.columns else ():
        if all(
            each.source in header for each in field_maps(mapping.columns).values() if each.source
        ):
            timezone = given.timezone or mapping.timezone
            return msgspec.structs.replace(given, columns=mapping.columns, timezone=timezone)
    return given


def log_format(
    saved: Mapping[str, LogFormat], name: str | None, options: Mapping[str, Any]
) -> LogFormat:
    """The user's own mappings go before the shipped ones, and options before either."""
    base = LogFormat()
    if name is not None:
        known = _shipped() | dict(saved)
        if name not in known:
            raise InputError(f"there is no mapping {quoted(name)}; {suggestion(name, known)}")
        base = known[name]
    values = msgspec.structs.asdict(base)
    given = checked_values(LogFormat, {key: value for key, value in options.items() if value}, "")
    for field, header in given.pop("columns", {}).items():
        own = values["columns"].get(field)
        if isinstance(own, FieldMap):
            header = msgspec.structs.replace(own, source=header, value=None)
        values["columns"] = values["columns"] | {field: header}
    return built(LogFormat, values | given, "")
