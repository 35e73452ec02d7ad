"""Lines with a time and no reading, which may date the lines below them."""

from typing import NamedTuple

from monitor.logs.account import LineAccount
from monitor.logs.tables.pairs import TAG


class Stamp(NamedTuple):
    line: int
    time: str
    is_bare: bool  # it has no words beside its time


class Stamps:
    def __init__(self, account: LineAccount) -> None:
        self._account = account
        self.unused: Stamp | None = None
        self._time: str | None = None
        self._keys: set[str] = set()

    def replace(self, stamp: Stamp | None) -> Stamp | None:
        """Gives the one before, if it has dated nothing."""
        before, self.unused = self.unused, stamp
        self._time, self._keys = stamp.time if stamp else None, set()
        return before

    def time_for(self, line: int, keys: set[str]) -> str | None:
        """A stamp serves until a key comes again."""
        if self.unused:
            self._account.join(line, 1)
            self.unused = None
        if not self._keys.isdisjoint(keys):
            self._time = None
        self._keys |= keys - {TAG} if self._time else set()
        return self._time
