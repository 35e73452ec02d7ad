"""The settings, once read."""

import ipaddress
import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

import msgspec
from msgspec import Meta

from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.names import BOTH, Renames, StreamName, checked_name
from monitor.accounting.rules import Rules
from monitor.accounting.services import Services, name_clash
from monitor.accounting.settings import ReportSettings
from monitor.accounting.timeline.entries import Entry
from monitor.accounting.timeline.windows import Window
from monitor.config.customers import Customer
from monitor.config.links import Links
from monitor.config.mappings import LogFormat
from monitor.config.receivers import ReceiverSettings
from monitor.config.shard import Shard
from monitor.config.sources import SourceSettings
from monitor.errors import InputError, quoted, suggestion
from monitor.report.scope import Selection, tag_labels

_HOST_PATTERN = re.compile(r"\*|(\*\.)?[\w-]+(\.[\w-]+)*\.?", re.ASCII)
_PUBLIC_URL = re.compile(r"https?://[^\s/?#@<>]+(/[^\s?#<>]*)?")


def host_and_port(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not host or not port.isascii() or not port.isdigit() or int(port) > 65535:
        raise ValueError(f"{address!r} is not an address and port like '127.0.0.1:9579'")
    return host.strip("[]"), int(port)


def is_loopback(host: str) -> bool:
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"


def is_address(host: str) -> bool:
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return False
    return True


class Server(msgspec.Struct, frozen=True, kw_only=True):
    listen: str = "127.0.0.1:9579"
    allowed_hosts: tuple[str, ...] | None = None
    public_url: str | None = None  # for links in notifications
    write_token_file: str | None = None
    write_token_env: str | None = None
    read_token_file: str | None = None
    read_token_env: str | None = None
    tls_cert_file: str | None = None
    tls_key_file: str | None = None

    def __post_init__(self) -> None:
        try:
            host_and_port(self.listen)
        except ValueError as error:
            raise ValueError(f"listen: {error}") from None
        for host in self.allowed_hosts or ():
            if not _HOST_PATTERN.fullmatch(host) and not is_address(host.strip("[]")):
                raise ValueError(
                    f"allowed_hosts: {quoted(host)} is not a name like 'monitor.example.org' or "
                    "'*.example.org'; give no scheme, port or path, and other scripts as xn--"
                )
        if self.public_url is not None and not _PUBLIC_URL.fullmatch(self.public_url):
            raise ValueError(
                "public_url: write it like 'https://monitor.example.org/satlink', "
                "with no login, query or space"
            )
        if bool(self.tls_cert_file) != bool(self.tls_key_file):
            raise ValueError("tls_cert_file and tls_key_file go together")


class Storage(msgspec.Struct, frozen=True, kw_only=True):
    path: Annotated[str, Meta(min_length=1)] = "state"
    retention_days: Annotated[int, Meta(ge=1, le=36_500)] = 400


class Limits(msgspec.Struct, frozen=True, kw_only=True):
    max_payload_bytes: Annotated[int, Meta(ge=1024)] = 16 * 2**20
    max_streams: Annotated[int, Meta(ge=1, le=1_000_000)] = 20_000
    max_connections: Annotated[int, Meta(ge=1)] = 1000
    max_idle_s: Annotated[int, Meta(ge=1, le=86_400)] = 45
    max_report_mb: Annotated[int, Meta(ge=10, le=10**6)] = 1000
    max_report_periods: Annotated[int, Meta(ge=1)] = 1_000_000


class Metrics(msgspec.Struct, frozen=True, kw_only=True):
    series: Literal["full", "essential"] = "full"


class Report(msgspec.Struct, frozen=True, kw_only=True):
    logo: Annotated[str, Meta(min_length=1)] | None = None  # a file, read when a report is made
    annex: bool = True


@dataclass(frozen=True)
class Config:
    folder: Path  # relative paths start here
    title: str
    zone: ZoneInfo
    shard: Shard
    server: Server
    storage: Storage
    limits: Limits
    metrics: Metrics
    links: Links
    windows: tuple[Window, ...]
    sources: tuple[SourceSettings, ...]
    mappings: dict[str, LogFormat]
    customers: dict[str, Customer] = field(default_factory=dict)
    services: Services = field(default_factory=Services)
    incidents: IncidentRules = field(default_factory=IncidentRules)
    report: Report = field(default_factory=Report)
    receivers: tuple[ReceiverSettings, ...] = ()
    retired: frozenset[str] = frozenset()  # links, by the store's word
    has_file: bool = True
    audience: str | None = None  # the customer whose token a request came with

    @property
    def store_path(self) -> Path:
        return self.folder / Path(self.storage.path).expanduser()

    def source(self, label: str) -> SourceSettings | None:
        return next((each for each in self.sources if each.label == label), None)

    def rules_for(self, name: StreamName) -> Rules:
        return self.links.settings(name).rules

    def rules_as_listed(self, name: StreamName) -> Rules:
        """For a name as a device has spelt it."""
        return self.rules_for(self.links.as_listed(name))

    def renamed(self, renames: Renames, retired: Collection[str] = ()) -> "Config":
        """A renamed link keeps the settings and windows of its former name, until it has its own."""
        if not renames and self.retired == frozenset(retired):
            return self
        windows = (
            msgspec.structs.replace(each, links=tuple(map(renames.link, each.links)))
            for each in self.windows
        )
        return replace(
            self,
            links=self.links.renamed(renames),
            services=self.services.renamed(renames.link),
            windows=tuple(windows),
            retired=frozenset(retired),
        )

    def shows(self, link: str) -> bool:
        """Whether a link is among this daemon's present ones."""
        return link not in self.retired and self.shard.holds(link)

    def named_links(self) -> set[str]:
        """Those that are listed, or that a source names."""
        named = (
            self.links.as_listed(checked_name(each.link))
            for each in self.sources
            if each.named_link
        )
        return {name.link for name in (*self.links.listed(), *named)}

    def customer_of(self, name: str) -> str | None:
        """Of a link or a service."""
        return self.links.settings(StreamName(name, BOTH)).customer

    def bought_by(self, customer: str, stored_links: Iterable[str] = ()) -> list[str]:
        """A customer's links and services. The defaults may give it links that are not listed.

        `services.links_of` gives the links that they need, which may be another's.
        """
        names = {*self.named_links(), *stored_links, *self.services}
        return sorted(filter(self.admitting(Selection((customer,))), names))

    def tags_of(self, customer: str) -> list[str]:
        """Those of its links and services, as NAME=VALUE."""
        own = (self.links.settings(StreamName(n, BOTH)) for n in self.bought_by(customer, [""]))
        return sorted({tag for settings in own for tag in tag_labels(settings.tags)})

    def selected(self, selection: Selection, names: Iterable[str]) -> list[str]:
        """Those of some links and services that belong to the customers and have the tags."""
        if not (found := sorted(filter(self.admitting(selection), names))):
            raise InputError(f"no link or service with samples here has {selection}")
        return found

    def admitting(self, selection: Selection) -> Callable[[str], bool]:
        """A misspelt customer or tag is an error, as it would silently leave links out."""
        for what, given, known in (
            ("customer", selection.customers, self.customers),
            ("tag", selection.tags, self.links.tags_named()),
        ):
            for name in (each for each in given if each not in known):
                advice = suggestion(name, sorted(known)) if known else "the settings name none"
                raise InputError(f"no {what} is called {quoted(name)}; {advice}")

        def admits(name: str) -> bool:
            own = self.links.settings(StreamName(name, BOTH))
            return selection.admits(own.customer, own.tags)

        return admits

    def unknown_links(self, stored: Collection[StreamName]) -> list[str]:
        """A warning for each name in a window or a service that no link has, or that two have."""
        links = {name.link for name in stored}
        known = sorted({*self.named_links(), *self.services, *links})
        of_services = [
            *map(name_clash, sorted(links.intersection(self.services))),
            *(
                f"services: no link is called {quoted(link)} so far"
                + (f"; {suggestion(link, known)}" if links or self.named_links() else "")
                for link in sorted(self.services.links_of(*self.services).difference(known))
            ),
        ]
        return of_services + [
            f"windows[{number}]: no link is called {quoted(link)} so far, so nothing is excluded for it"
            + (f"; {suggestion(link, known)}" if known else "")
            for number, window in enumerate(self.windows, 1)
            for link in window.links
            if link not in known
        ]

    def reporting(self, entries: Sequence[Entry] = ()) -> ReportSettings:
        links = self.links
        return ReportSettings(
            self.zone,
            links.settings,
            self.windows,
            entries,
            self.title,
            links.directions,
            self.services,
            self.incidents,
            self.audience,
        )
