"""A log's format, from a saved mapping and the options given with it."""

from collections.abc import Collection, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import msgspec

from monitor.config.mappings import ROLES, FieldMap, LogFormat
from monitor.config.tables import built, checked_values, struct_from
from monitor.config.toml import read_toml
from monitor.errors import InputError, quoted, suggestion

_SHIPPED = Path(__file__).with_name("shipped_mappings.toml")


@cache
def _shipped() -> dict[str, LogFormat]:
    return {
        name: struct_from(LogFormat, table, name)
        for name, table in read_toml(_SHIPPED)["mappings"].items()
    }


@cache
def _known_by() -> dict[str, list[list[str]]]:
    known_by: dict[str, list[list[str]]] = read_toml(_SHIPPED)["known_by"]
    return known_by


def shipped_headers() -> set[str]:
    """Those that the shipped mappings read, in lower case."""
    maps = (mapping.field_maps.items() for mapping in _shipped().values())
    return {m.source.lower() for each in maps for name, m in each if m.source and name != "time"}


def recognised(given: LogFormat, header: Collection[str]) -> LogFormat:
    """With the shipped mapping that a log's columns are known by, unless the user has named fields."""
    for name, signs in _known_by().items() if given.columns.keys() <= {*ROLES} else ():
        if any(all(each in header for each in sign) for sign in signs):
            mapping = _shipped()[name]
            return msgspec.structs.replace(
                given,
                columns=mapping.columns | given.columns,
                timezone=given.timezone or mapping.timezone,
            )
    return given


def mappings_with_header(width: int) -> list[str]:
    return [name for name, each in _shipped().items() if len(each.header) == width]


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
    stated = {key: value for key, value in options.items() if value}
    patterns = stated.pop("patterns", {})
    given = checked_values(LogFormat, stated, "")
    for field, header in given.pop("columns", {}).items():
        own = values["columns"].get(field)
        if isinstance(own, FieldMap):
            header = msgspec.structs.replace(own, source=header, value=None)
        values["columns"] = values["columns"] | {field: header}
    for field, pattern in patterns.items():
        own = values["columns"].get(field)
        kept = msgspec.structs.asdict(own if isinstance(own, FieldMap) else FieldMap(source=own))
        mapped = built(FieldMap, kept | {"pattern": pattern}, f"--pattern {field}")
        values["columns"] = values["columns"] | {field: mapped}
    return built(LogFormat, values | given, "")


def as_toml(name: str, given: LogFormat) -> str:
    """As a table of the settings, without what is at its default."""
    import tomli_w

    def stated(struct: LogFormat | FieldMap) -> dict[str, Any]:
        usual = type(struct)()
        values = msgspec.structs.asdict(struct)
        return {key: value for key, value in values.items() if value != getattr(usual, key)}

    table = stated(given)
    if given.columns:
        table["columns"] = {
            field: each if isinstance(each, str) else stated(each)
            for field, each in given.columns.items()
        }
    return tomli_w.dumps({"mappings": {name: table}})
