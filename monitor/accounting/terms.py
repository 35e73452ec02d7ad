"""What applies when figures are read: the calendar, objectives and operators' entries."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from zoneinfo import ZoneInfo

import msgspec

from monitor.accounting.entries import Entry
from monitor.accounting.names import StreamName
from monitor.accounting.objectives import Objective, Percent
from monitor.accounting.rules import Rules
from monitor.accounting.windows import Window
from monitor.itu.site import Site


class LinkSettings(Rules, frozen=True, kw_only=True):
    min_coverage_percent: Percent = 95.0
    site: Site = Site()
    objectives: dict[str, Objective] = msgspec.field(default_factory=dict)

    @property
    def rules(self) -> Rules:
        return Rules(**{name: getattr(self, name) for name in Rules.__struct_fields__})


@dataclass(frozen=True)
class Terms:
    zone: ZoneInfo
    settings: Callable[[StreamName], LinkSettings]
    windows: Sequence[Window] = ()
    entries: Sequence[Entry] = ()
    title: str = ""

    def entries_for(self, start: int, end: int) -> list[Entry]:
        """The operators' entries, then the recurring windows that fall in a time."""
        recurring = (window.entries(start, end, self.zone) for window in self.windows)
        return [*self.entries, *(entry for occurrences in recurring for entry in occurrences)]
