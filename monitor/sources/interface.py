"""What a source is, and what it is given to deliver into."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Protocol

from monitor.accounting.names import StreamName, checked_name
from monitor.config.model import Config
from monitor.config.sources import SourceSettings
from monitor.sources.delivery import Delivery
from monitor.sources.mqtt_roster import Roster


class Inlet(Protocol):
    def deliver(
        self, delivery: Delivery, raw: object, stored: Callable[[], object] | None = None
    ) -> None:
        """Calls `stored`, in order of delivery, once the samples are safely on disk."""

    def report(self, up: bool, detail: str = "", since: float | None = None) -> None:
        """Whether the source can hear its device. This says nothing about the link.

        `since` is when it last could, if the loss was noticed only later.
        """

    @property
    def is_full(self) -> bool:
        """A source that can wait must then do so."""

    async def room(self) -> None:
        """Waits until the inlet is not full."""


class Source(Protocol):
    async def run(self, inlet: Inlet) -> None:
        """Delivers until cancelled, and gets over its own device's failures."""


@dataclass(frozen=True)
class Context:
    """What sources need to know of the daemon."""

    config: Config
    store_id: str | None = None  # None in a probe, which must leave no trace
    roster: Roster = field(default_factory=Roster)

    def stream_of(self, settings: SourceSettings) -> StreamName:
        """Of a source that serves one."""
        return self.config.links.as_listed(checked_name(settings.link, settings.direction))


async def stop(tasks: Collection[asyncio.Task[None]]) -> None:
    """Ends running sources. Before Python 3.12, a library's `wait_for` can swallow a cancellation."""
    while waiting := [task for task in tasks if not task.done()]:
        for task in waiting:
            task.cancel()
        await asyncio.wait(waiting, timeout=2.5)
