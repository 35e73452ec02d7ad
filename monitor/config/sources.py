"""Settings of the sources."""

import re
from typing import Annotated, Any, Literal
from urllib.parse import urlsplit

import msgspec
from msgspec import Meta

from monitor.accounting.names import DEFAULT_DIRECTION, checked_name
from monitor.config.mappings import FieldMaps, field_maps
from monitor.config.tables import place, struct_from, table_at
from monitor.errors import InputError, quoted, suggestion


class SourceSettings(msgspec.Struct, frozen=True, kw_only=True):
    name: Annotated[str, Meta(min_length=1)] | None = None
    link: str | None = None
    direction: str = DEFAULT_DIRECTION

    def __post_init__(self) -> None:
        checked_name("-" if self.link is None else self.link, self.direction)

    @property
    def label(self) -> str:
        """What metrics and logs call this source."""
        return self.name or self.describe()

    def describe(self) -> str:
        raise NotImplementedError


class PayloadSettings(SourceSettings, frozen=True, kw_only=True):
    fields: FieldMaps = msgspec.field(default_factory=dict)
    where: dict[str, str] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        field_maps(self.fields)


class HttpSettings(PayloadSettings, frozen=True, kw_only=True):
    def describe(self) -> str:
        return "http"


class MqttSettings(PayloadSettings, frozen=True, kw_only=True):
    format: Literal["json", "influx", "value"] = "json"
    url: str = "mqtt://127.0.0.1:1883"
    topic: Annotated[str, Meta(min_length=1)] = "satlink/{link}/{direction}"
    protocol: Literal["auto", "5", "3.1.1"] = "auto"
    client_id: str | None = None
    username: str | None = None
    password_file: str | None = None
    password_env: str | None = None
    ca_file: str | None = None
    cert_file: str | None = None
    key_file: str | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        url = urlsplit(self.url)
        if url.password or url.username:
            raise ValueError("url must not hold a login: use username, and password_file or _env")
        if url.scheme not in ("mqtt", "mqtts") or not url.hostname or url.port == 0:
            raise ValueError(f"url {self.url!r} is not like mqtt://host:1883 or mqtts://host:8883")
        if url.scheme == "mqtt" and (self.ca_file or self.cert_file):
            raise ValueError("certificates need a url that starts with mqtts://")
        if (self.password_file or self.password_env) and not self.username:
            raise ValueError("a password needs a username")
        levels = self.topic.split("/")
        for number, level in enumerate(levels, 1):
            whole = level in ("+", "{link}", "{direction}") or (level, number) == ("#", len(levels))
            if re.search(r"[{}+#]", level) and not whole:
                raise ValueError(
                    f"topic level {level!r} must be plain text, +, a final #, "
                    "{link} or {direction}"
                )

    def describe(self) -> str:
        return f"{self.url}/{self.topic}"


_TYPES: dict[str, type[SourceSettings]] = {"mqtt": MqttSettings, "http": HttpSettings}


def read_source(given: object, where: str) -> SourceSettings:
    table: dict[str, Any] = table_at(given, where)
    kind = table.pop("type", None)
    if not isinstance(kind, str) or kind not in _TYPES:
        problem = "this setting is required" if kind is None else f"{quoted(kind)} is unknown"
        raise InputError(f"{place(where, 'type')}: {problem}; {suggestion(str(kind), _TYPES)}")
    if isinstance(table.get("protocol"), int):
        table["protocol"] = str(table["protocol"])
    return struct_from(_TYPES[kind], table, where)
