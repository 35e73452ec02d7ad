"""The whole links' timelines behind a status."""

from dataclasses import dataclass
from functools import cached_property

from monitor.accounting.incidents.grouping import Grouped, Grouper
from monitor.accounting.incidents.outages import WholeLink, first_heard, link_outages, whole_links
from monitor.accounting.settings import ReportSettings
from monitor.accounting.steps import Ints, Table
from monitor.accounting.totals.link_set import LinkSet
from monitor.accounting.totals.totals import TimelineIndex


class WholeLinks:
    """Worked out when first asked for, since a scrape needs none of it."""

    def __init__(self, link_set: LinkSet, reporting: ReportSettings) -> None:
        self.link_set, self._reporting = link_set, reporting

    @cached_property
    def _listed(self) -> tuple[Ints, list[WholeLink]]:
        return whole_links(self.link_set, self._reporting.services)

    @property
    def streams(self) -> Ints:
        return self._listed[0]

    @cached_property
    def grouper(self) -> Grouper:
        return Grouper(self._listed[1], self._reporting.incidents)


@dataclass(frozen=True)
class Timelines:
    links: WholeLinks
    indexes: list[TimelineIndex]  # of different times

    def outages(self, start: int, end: int) -> Table:
        return link_outages(self.indexes, self.links.streams, start, end)

    def grouped(self, start: int, end: int) -> Grouped:
        heard = first_heard(self.indexes, self.links.streams)
        return self.links.grouper.grouped(self.outages(start, end), heard)
