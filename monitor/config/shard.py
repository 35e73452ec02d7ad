"""Dividing links among daemons."""

import hashlib
import re
from dataclasses import dataclass
from functools import lru_cache

from monitor.errors import InputError, quoted


@dataclass(frozen=True)
class Shard:
    number: int = 1
    count: int = 1

    def holds(self, link: str) -> bool:
        return self.count == 1 or shard_of(link, self.count) == self.number

    def whereabouts(self, link: str) -> str:
        return f"{link} belongs to shard {shard_of(link, self.count)}/{self.count}"


@lru_cache(maxsize=2**17)
def shard_of(link: str, count: int) -> int:
    """Rendezvous hashing, so that adding a shard moves only the links that it takes.

    Stores are filled by this, so it must never change.
    """
    return max(range(1, count + 1), key=lambda n: hashlib.sha256(f"{n}/{link}".encode()).digest())


def read_shard(text: object) -> Shard:
    found = re.fullmatch(r"([0-9]{1,3}) ?/ ?([0-9]{1,3})", str(text))
    if not found or not 1 <= int(found[1]) <= int(found[2]):
        raise InputError(f'shard: {quoted(text)} is not like "2/3", for the second of three')
    return Shard(int(found[1]), int(found[2]))
