"""Whose each link and service is."""

from typing import NamedTuple

from monitor.accounting.names import BOTH, StreamName
from monitor.config.model import Config


class Owner(NamedTuple):
    customer: str | None
    tags: dict[str, str]
    is_service: bool


class Owners:
    """False if the settings have no customer, tag or service."""

    def __init__(self, config: Config) -> None:
        """With the links' present names."""
        self.config = config
        self.tags = sorted(tag for tag in config.links.tags_named() if "=" in tag)
        self._known: dict[str, Owner] = {}

    def __bool__(self) -> bool:
        return bool(self.config.customers or self.tags or self.config.services)

    def of(self, link: str) -> Owner:
        if link not in self._known:
            own = self.config.links.settings(StreamName(link, BOTH))
            self._known[link] = Owner(own.customer, own.tags, link in self.config.services)
        return self._known[link]
