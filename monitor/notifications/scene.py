"""One look at the station, shared by all receivers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from monitor.accounting.names import StreamName, checked_name
from monitor.accounting.periods import from_iso
from monitor.accounting.steps import Bools
from monitor.config.model import Config
from monitor.config.receivers import ReceiverSettings
from monitor.live.incidents import incidents_between
from monitor.live.status import FleetStatus
from monitor.report.figures import Json


class Outage(NamedTuple):
    link: str
    start: int
    end: int
    open: bool
    seconds: int
    cause: str


def outages_of(incident: Json) -> list[Outage]:
    return [
        Outage(
            it["link"],
            from_iso(it["start"]),
            from_iso(it["end"]),
            it["open"],
            it["seconds"],
            it["cause"],
        )
        for it in incident["outages"]
    ]


@dataclass(frozen=True)
class Scene:
    status: FleetStatus
    since: int  # no receiver cares for an outage that ended before this
    awake_since: int  # nothing could be heard before the daemon started
    sources_down: Mapping[str, tuple[int, str]] = field(default_factory=dict)  # since when, and why
    feeds: Mapping[StreamName, list[str]] = field(default_factory=dict)  # each stream's sources

    @property
    def now(self) -> int:
        return self.status.present

    @property
    def config(self) -> Config:
        return self.status.owners.config

    @cached_property
    def incidents(self) -> list[list[Outage]]:
        return list(map(outages_of, incidents_between(self.status, self.since, self.now + 1)))

    @cached_property
    def last_down(self) -> dict[str, int]:
        """The end of each link's latest outage, if that is recent."""
        ends: dict[str, int] = {}
        for outage in (each for incident in self.incidents for each in incident):
            ends[outage.link] = max(outage.end, ends.get(outage.link, 0))
        return ends

    @cached_property
    def together_s(self) -> dict[str, int]:
        """By link with a recent outage, how much later others may be found down with it."""
        timelines = self.status.timelines
        outages, links = timelines.outages(self.since, self.now + 1), timelines.links.grouper.links
        seconds = self.config.incidents.together(outages["interval_s"]).tolist()
        return {
            links[n].name.link: s for n, s in zip(outages["link"].tolist(), seconds, strict=True)
        }

    @cached_property
    def links(self) -> set[str]:
        return {name.link for name in self.status.names}

    @cached_property
    def excluded(self) -> set[str]:
        return self._links_where(self.status.excluded[: len(self.status.names)])

    @cached_property
    def not_back(self) -> set[str]:
        """Down, or silent since they were."""
        return self._links_where(self.status.states.down_since > 0) - self.excluded

    def present_name(self, link: str) -> str:
        return link if link in self.links else self.config.links.as_listed(StreamName(link)).link

    def is_cut_off(self, name: StreamName) -> bool:
        """Whether its sources are down. Until it is heard, they can only be guessed."""
        if sources := self.feeds.get(name):
            return all(label in self.sources_down for label in sources)
        return not self._links_of_sources_down.isdisjoint((name.link, None))

    @cached_property
    def _links_of_sources_down(self) -> set[str | None]:
        """None stands for a source that may serve any."""
        config = self.config
        return {
            it.named_link and config.links.as_listed(checked_name(it.named_link)).link
            for it in config.sources
            if it.label in self.sources_down
        }

    def _links_where(self, marked: Bools) -> set[str]:
        return {self.status.names[place].link for place in np.flatnonzero(marked).tolist()}


class View:
    """A scene as one receiver may see it."""

    def __init__(self, scene: Scene, settings: ReceiverSettings, enabled: int, looked: int) -> None:
        self.scene, self.settings, self.now, self.config = scene, settings, scene.now, scene.config
        self.enabled, self.looked = enabled, looked
        self._selection = settings.selection
        self.is_narrowed = bool(self._selection)

    def admits(self, link: str) -> bool:
        if not self.is_narrowed:
            return True
        owner = self.scene.status.owners.of(link)
        return self._selection.admits(owner.customer, owner.tags)

    def is_recent(self, second: int) -> bool:
        return second >= self.now - self.settings.max_age_s
