"""Reads the settings file and `--set` options."""

import tomllib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import msgspec

from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.names import StreamName, plain_name
from monitor.accounting.settings import LinkSettings
from monitor.accounting.timeline.windows import Window
from monitor.config.customers import read_customers, read_services, service_layers
from monitor.config.links import Links, read_layer
from monitor.config.mappings import LogFormat
from monitor.config.model import Config, Limits, Metrics, Report, Server, Storage
from monitor.config.receivers import read_receivers
from monitor.config.required_time import with_files_read
from monitor.config.shard import read_shard
from monitor.config.source_types import read_source
from monitor.config.tables import place, struct_from, table_at
from monitor.config.toml import read_toml
from monitor.errors import InputError, quoted, suggestion
from monitor.times import zone_named

_SECTIONS = (
    "title",
    "timezone",
    "shard",
    "server",
    "storage",
    "limits",
    "metrics",
    "report",
    "defaults",
    "links",
    "customers",
    "services",
    "objectives",
    "incidents",
    "windows",
    "sources",
    "mappings",
    "notify",
)


def load_config(path: Path | None, assignments: Sequence[str] = ()) -> Config:
    overrides: dict[str, Any] = {}
    for name, value in map(_assignment, assignments):
        *tables, setting = name.split(".")
        table = overrides
        for part in tables:
            table[part] = table_at(table.get(part, {}), f"--set {part}")
            table = table[part]
        table[setting] = value
    # Options are checked alone first, so that their mistakes are not blamed on the file.
    without_file = config_from({}, Path(), overrides)
    if path is None:
        return replace(without_file, has_file=False)
    document = read_toml(path)
    try:
        return config_from(document, path.absolute().parent, overrides)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def config_from(
    document: Mapping[str, Any], folder: Path = Path(), overrides: Mapping[str, Any] | None = None
) -> Config:
    for key in document:
        if key in LinkSettings.__struct_fields__ and key not in _SECTIONS:
            raise InputError(f"{key}: a link setting belongs under [defaults] or [links.NAME]")
        if key not in _SECTIONS:
            raise InputError(f"{place('', key)}: unknown setting; {suggestion(key, _SECTIONS)}")
    overrides = dict(overrides or {})
    zone = _zone(overrides.pop("timezone", document.get("timezone", "UTC")), "timezone")

    document = with_files_read(document, folder, zone)
    overrides = with_files_read(overrides, Path(), zone, "--set")

    windows = tuple(struct_from(Window, *each) for each in _tables(document, "windows"))
    for number, window in enumerate(windows, 1):
        _zone(window.timezone or "UTC", f"windows[{number}].timezone")

    sources = tuple(read_source(*each) for each in _tables(document, "sources"))
    for label, count in Counter(source.label for source in sources).items():
        if count > 1:
            raise InputError(f"sources: more than one is called {label!r}; give each its own name")

    defaults = [
        read_layer({"objectives": document.get("objectives", {})}, ""),
        read_layer(document.get("defaults", {}), "defaults"),
    ]
    links = Links(
        defaults,
        table_at(document.get("links", {}), "links"),
        read_layer(overrides, "--set", also=("timezone",)),
        service_layers(document.get("services", {})),
    )
    windows = tuple(
        msgspec.structs.replace(
            each,
            links=tuple(links.as_listed(StreamName(plain_name(link))).link for link in each.links),
        )
        for each in windows
    )
    config = Config(
        folder=folder,
        title=str(document.get("title", "")),
        zone=zone,
        shard=read_shard(document.get("shard", "1/1"), links.shard_leaders()),
        server=struct_from(Server, document.get("server", {}), "server"),
        storage=struct_from(Storage, document.get("storage", {}), "storage"),
        limits=struct_from(Limits, document.get("limits", {}), "limits"),
        metrics=struct_from(Metrics, document.get("metrics", {}), "metrics"),
        report=struct_from(Report, document.get("report", {}), "report"),
        links=links,
        windows=windows,
        sources=sources,
        mappings={
            name: struct_from(LogFormat, table, place("mappings", name))
            for name, table in table_at(document.get("mappings", {}), "mappings").items()
        },
        customers=read_customers(document.get("customers", {}), links),
        incidents=_incident_rules(document.get("incidents", {}), links),
    )
    if "notify" in document:
        receivers = read_receivers(_tables(document, "notify"), config.admitting)
        config = replace(config, receivers=receivers)
    if "services" not in document:
        return config
    services = read_services(document["services"], links, config.named_links())
    return replace(config, services=services, shard=config.shard.with_services(services))


def _incident_rules(section: object, links: Links) -> IncidentRules:
    rules = struct_from(IncidentRules, section, "incidents")
    known = sorted(tag for tag in links.tags_named() if "=" not in tag)
    for tag in set(rules.tags or ()).difference(known):
        advice = suggestion(tag, known) if known else "the settings name none"
        raise InputError(f"incidents.tags: no tag is called {quoted(tag)}; {advice}")
    return rules


def _tables(document: Mapping[str, Any], section: str) -> list[tuple[object, str]]:
    tables = document.get(section, [])
    if not isinstance(tables, list):
        raise InputError(f"{section}: write each one under [[{section}]], with double brackets")
    return [(table, f"{section}[{number}]") for number, table in enumerate(tables, 1)]


def _zone(name: object, where: str) -> ZoneInfo:
    try:
        return zone_named(str(name))
    except InputError as error:
        raise InputError(f"{where}: {error}") from None


def _assignment(text: str) -> tuple[str, Any]:
    name, equals, value = (part.strip() for part in text.partition("="))
    if not equals or not name:
        raise InputError(f"--set {quoted(text)}: write it as SETTING=VALUE")
    try:
        return name, tomllib.loads(f"value = {value}")["value"]
    except tomllib.TOMLDecodeError:
        try:
            return name, float(value)  # TOML has no ".5"
        except ValueError:
            return name, value
