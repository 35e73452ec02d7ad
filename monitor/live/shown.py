"""The streams that a fleet's status is about."""

from dataclasses import dataclass

from monitor.accounting.settings import ReportSettings
from monitor.accounting.totals.link_set import LinkSet
from monitor.config.model import Config
from monitor.live.budgets import Budgets
from monitor.live.owners import Owners
from monitor.live.timelines import WholeLinks
from monitor.live.transits import Transits


@dataclass(frozen=True)
class Shown:
    """What changes only with the settings, the entries, the day or the set of streams."""

    corrections: tuple[object, ...]
    streams: list[int]  # the directions, with those of services' retired members
    services: list[str]
    config: Config  # with the links' present names
    reporting: ReportSettings
    link_set: LinkSet
    budgets: Budgets
    transits: Transits
    owners: Owners
    whole_links: WholeLinks
