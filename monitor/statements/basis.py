"""A statement's basis: all that its figures depend on, but for the samples.

It holds settings as they were resolved, with every default written out. So a later release's
defaults change nothing, and nothing in it names a file.
"""

from typing import Annotated

import msgspec

from monitor.accounting.incidents.rules import IncidentRules
from monitor.accounting.notices import Notice
from monitor.accounting.rules import JUDGING_FIELDS, Rules
from monitor.accounting.services import Joining
from monitor.accounting.settings import LinkSettings
from monitor.accounting.timeline.entries import Entry
from monitor.accounting.timeline.watch import Watched
from monitor.accounting.timeline.windows import Window
from monitor.statements.covered import Covered, Second

FIRST_NAMES = (*(f"steady_{name}" for name in JUDGING_FIELDS), "sample", "lock", "verdict")
"""Of a stream's firsts, in their order."""


class StreamBasis(msgspec.Struct, frozen=True, kw_only=True):
    link: str
    direction: str
    settings: LinkSettings  # those that apply when figures are read
    epochs: Annotated[list[tuple[Second, Rules]], msgspec.Meta(min_length=1)]
    samples_from: Second
    samples_until: Second
    firsts: dict[str, Second] = {}  # those before its samples
    daily_levels: list[tuple[Second, float]] = []  # for an automatic clear sky, of expired days
    handovers: list[tuple[Second, Second, Watched]] = []
    retired: Second | None = None


class ServiceBasis(msgspec.Struct, frozen=True):
    joining: Joining
    members: tuple[str, ...]


class Basis(msgspec.Struct, frozen=True, kw_only=True):
    covered: Covered
    timezone: str
    title: str
    shown: list[str]  # the customer's links and services; any others are members of those
    streams: list[StreamBasis]  # a sample's or a notice's `stream` is a place in this list
    settings: dict[str, LinkSettings]  # of whole links, and of services
    directions: dict[str, list[str]]
    services: dict[str, ServiceBasis]
    windows: list[Window]
    entries: list[Entry]
    present: Second  # END_OF_TIME where no daemon had a part
    uptime: list[tuple[Second, Second]]
    notices: list[Notice]
    feeds: dict[str, list[int]]
    incidents: IncidentRules | None = None  # None: it was issued without incidents
    # These bear on no figure, but the page is written anew to be checked.
    logo: bytes | None = None
    annex: bool = True
