"""The menus that choose links by customer and by tag."""

from collections.abc import Sequence

from monitor.live.owners import Owners
from monitor.report.scope import Selection

Menu = tuple[str, Sequence[str], Sequence[str]]
"""Its parameter, what it offers, and what is chosen."""


def menus(owners: Owners, selection: Selection, customer: str | None) -> list[Menu]:
    """A customer is offered only its own tags."""
    config = owners.config
    tags = owners.tags if customer is None else config.tags_of(customer)
    customers = sorted(config.customers) if customer is None else []
    offered: list[Menu] = [
        ("customer", customers, selection.customers),
        ("tag", tags, selection.tags),
    ]
    return [menu for menu in offered if menu[1]]
