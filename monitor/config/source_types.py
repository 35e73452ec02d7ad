"""Reads a source's settings by its `type`."""

from typing import Any

from monitor.config.snmp import SnmpSettings
from monitor.config.sources import (
    CommandSettings,
    ComtechSettings,
    FileSettings,
    HttpSettings,
    MqttSettings,
    SourceSettings,
    StdinSettings,
)
from monitor.config.tables import place, struct_from, table_at
from monitor.errors import InputError, quoted, suggestion

_TYPES: dict[str, type[SourceSettings]] = {
    "mqtt": MqttSettings,
    "http": HttpSettings,
    "snmp": SnmpSettings,
    "comtech": ComtechSettings,
    "file": FileSettings,
    "stdin": StdinSettings,
    "command": CommandSettings,
}


def read_source(given: object, where: str) -> SourceSettings:
    table: dict[str, Any] = table_at(given, where)
    kind = table.pop("type", None)
    if not isinstance(kind, str) or kind not in _TYPES:
        problem = "this setting is required" if kind is None else f"{quoted(kind)} is unknown"
        raise InputError(f"{place(where, 'type')}: {problem}; {suggestion(str(kind), _TYPES)}")
    for name in ("protocol", "version", "index"):  # text, though it looks like a number
        if type(table.get(name)) is int:
            table[name] = str(table[name])
    return struct_from(_TYPES[kind], table, where)
