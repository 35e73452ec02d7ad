"""What applies when figures are read: the calendar, objectives and operators' entries."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal
from zoneinfo import ZoneInfo

import msgspec

from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules
from monitor.accounting.services import Services
from monitor.accounting.timeline.entries import Entry
from monitor.accounting.timeline.windows import Window
from monitor.accounting.totals.objectives import Objective, Percent
from monitor.itu.equipment import Stage
from monitor.itu.hf_circuit import Circuit
from monitor.itu.site import Site
from monitor.itu.sun_transit import Transit


class LinkSettings(Rules, frozen=True, kw_only=True):
    customer: str | None = None
    tags: dict[str, str] = msgspec.field(default_factory=dict)
    min_coverage_percent: Percent = 95.0
    site: Site = Site()
    sun_transits: Literal["attribute", "exclude", "ignore"] = "attribute"
    equipment: tuple[Stage, ...] = ()
    fixed_link_sharing: Literal["co-primary", "other"] | None = None
    hf: Circuit | None = None
    objectives: dict[str, Objective] = msgspec.field(default_factory=dict)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.hf is not None and not (self.averages_esn0 and self.min_esn0_db is not None):
            raise ValueError(
                "an hf link needs min_esn0_db, its required S/N, and no automatic level"
            )

    def transits(self, start: int, end: int) -> list[Transit]:
        return self.site.transits(start, end) if self.minds_the_sun else []

    def sun_reaches(self, start: int, end: int) -> list[Transit]:
        return self.site.sun_reaches(start, end) if self.minds_the_sun else []

    @property
    def minds_the_sun(self) -> bool:
        return self.site.knows_beam and self.sun_transits != "ignore"

    @cached_property
    def rules(self) -> Rules:
        return Rules(**{name: getattr(self, name) for name in Rules.__struct_fields__})


@dataclass(frozen=True)
class ReportSettings:
    zone: ZoneInfo
    settings: Callable[[StreamName], LinkSettings]
    windows: Sequence[Window] = ()
    entries: Sequence[Entry] = ()
    title: str = ""
    directions: Mapping[str, Collection[str]] = field(default_factory=dict)  # as listed, by link
    services: Services = field(default_factory=Services)
    incidents: IncidentRules = field(default_factory=IncidentRules)
    audience: str | None = None  # the customer who reads, if it may see only what is its own
    disguises: frozenset[str] = frozenset()  # the names under which it then sees others' links
