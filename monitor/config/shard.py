"""Dividing links among daemons."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import lru_cache

from monitor.accounting.services import Services
from monitor.config.tables import place
from monitor.errors import InputError, quoted


@dataclass(frozen=True)
class Shard:
    number: int = 1
    count: int = 1
    follows: Mapping[str, str] = field(default_factory=dict, hash=False)
    """The link whose name picks the shard, for services and for links with `shard_with`."""

    def holds(self, link: str) -> bool:
        return self.count == 1 or self._number_of(link) == self.number

    def whereabouts(self, link: str) -> str:
        return f"{link} belongs to shard {self._number_of(link)}/{self.count}"

    def _number_of(self, link: str) -> int:
        return shard_of(self.follows.get(link, link), self.count)

    def with_services(self, services: Services) -> "Shard":
        """A daemon must judge all the links of a service."""
        follows = dict(self.follows)
        for name in services if self.count > 1 else ():
            first, *others = sorted(services.links_of(name))
            follows[name] = leader = follows.get(first, first)
            for link in others:
                if self._number_of(link) != self._number_of(first):
                    raise InputError(
                        f"{place('services', name)}: one daemon must have all its links, but "
                        f"{self.whereabouts(first)} and {self.whereabouts(link)}; "
                        f"set shard_with = {quoted(leader)} under [{place('links', link)}]"
                    )
        return replace(self, follows=follows)


@lru_cache(maxsize=2**17)
def shard_of(link: str, count: int) -> int:
    """Rendezvous hashing, so that adding a shard moves only the links that it takes.

    Stores are filled by this, so it must never change.
    """
    return max(range(1, count + 1), key=lambda n: hashlib.sha256(f"{n}/{link}".encode()).digest())


def read_shard(text: object, follows: Mapping[str, str] | None = None) -> Shard:
    found = re.fullmatch(r"([0-9]{1,3}) ?/ ?([0-9]{1,3})", str(text))
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f'shard: {quoted(text)} is not like "2/3", for the second of three')
    return Shard(int(found[1]), int(found[2]), follows or {})
