"""The tables `[customers.NAME]` and `[services.NAME]`."""

from collections.abc import Collection
from typing import Annotated

import msgspec
from msgspec import Meta

from monitor.accounting.names import StreamName, checked_label
from monitor.accounting.services import Service, Services
from monitor.accounting.totals.objectives import Percent
from monitor.config.links import Layer, Links, read_layer
from monitor.config.tables import place, struct_from, table_at
from monitor.errors import InputError, quoted

_Members = Annotated[tuple[str, ...], Meta(min_length=1)]


class Customer(msgspec.Struct, frozen=True, kw_only=True):
    title: str = ""  # the name in full, for reports
    read_token_file: str | None = None
    read_token_env: str | None = None


class _ServiceTable(msgspec.Struct, frozen=True, kw_only=True):
    any_of: _Members | None = None
    all_of: _Members | None = None
    customer: str | None = None
    tags: dict[str, str] = {}
    min_coverage_percent: Percent | None = None
    objectives: dict[str, object] = {}

    def __post_init__(self) -> None:
        if (self.any_of is None) == (self.all_of is None):
            raise ValueError("a service needs either any_of (backup paths) or all_of (a chain)")


def read_customers(section: object, links: Links) -> dict[str, Customer]:
    """Those that have a table, and those that are only named."""
    customers = {
        _name("customer", name, "customers"): struct_from(Customer, table, place("customers", name))
        for name, table in table_at(section, "customers").items()
    }
    spelt = {name.casefold(): name for name in customers}
    for name, where in links.customers_named().items():
        if name not in customers and spelt.setdefault(name.casefold(), name) != name:
            raise InputError(
                f"{place(where, 'customer')}: {quoted(name)} differs from the customer "
                f"{quoted(spelt[name.casefold()])} only in letter case"
            )
    return dict.fromkeys(links.customers_named(), Customer()) | customers


def service_layers(section: object) -> dict[str, Layer]:
    """The settings that each service has as a link would."""
    layers: dict[str, Layer] = {}
    for given, table in table_at(section, "services").items():
        where = place("services", given)
        struct_from(_ServiceTable, table, where)
        if (name := _name("service", given, "services")) in layers:
            raise InputError(f"{where}: another service has this name")
        layers[name] = read_layer(table, where, also=("any_of", "all_of"))
    return layers


def read_services(section: object, links: Links, known_links: Collection[str]) -> Services:
    """A member need not be a known link, since the defaults serve those that are not listed."""
    tables = {
        _name("service", given, "services"): (table, place("services", given))
        for given, table in table_at(section, "services").items()
    }
    folded = {link.casefold(): link for link in known_links}
    services = {}
    for name, (table, where) in tables.items():
        if name.casefold() in folded:
            raise InputError(
                f"{where}: a link is called {quoted(folded[name.casefold()])} too; "
                "give the service a name of its own"
            )
        given = struct_from(_ServiceTable, table, where)
        service = Service(
            "any_of" if given.any_of else "all_of", given.any_of or given.all_of or ()
        )
        members = _members(service.members, place(where, service.joining), links, tables)
        services[name] = service._replace(members=members)
    return Services(services)


def _members(
    given: tuple[str, ...], where: str, links: Links, services: Collection[str]
) -> tuple[str, ...]:
    members: list[str] = []
    for each in given:
        name = _name("member", each, where)
        if name not in services:
            name = links.as_listed(StreamName(name)).link
        if name in members:
            raise InputError(f"{where}: {quoted(name)} is there twice")
        members.append(name)
    return tuple(members)


def _name(role: str, given: str, where: str) -> str:
    try:
        return checked_label(role, given)
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
