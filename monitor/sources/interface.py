"""What a source is, and what it is given to deliver into."""

import asyncio
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Literal, Protocol

from monitor.accounting.names import StreamName
from monitor.config.model import Config

Row = tuple[StreamName, int, dict[str, float]]
"""One sample: its stream, its time in nanoseconds, and its fields."""

Reason = Literal[
    "malformed",
    "too_large",
    "bad_name",
    "bad_time",
    "bad_value",
    "no_fields",
    "retained",
    "untimed_backlog",
    "future",
    "too_old",
    "too_many_streams",
    "other_shard",
    "queue_full",
]


MOST_REFUSALS = 100_000


class HopelessError(Exception):
    """A payload has so many faults that reading on would only waste time and memory."""


@dataclass(frozen=True)
class Refusal:
    reason: Reason
    detail: str


@dataclass(slots=True)
class Delivery:
    """What one message, request or poll held."""

    rows: list[Row] = field(default_factory=list)
    refusals: list[Refusal] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)  # worth telling once, but nothing is lost

    def refuse(self, reason: Reason, detail: object) -> None:
        self.refusals.append(Refusal(reason, str(detail)))
        if len(self.refusals) > MOST_REFUSALS:
            raise HopelessError


class Inlet(Protocol):
    def deliver(
        self, delivery: Delivery, raw: object, stored: Callable[[], object] | None = None
    ) -> None:
        """Calls `stored`, in order of delivery, once the rows are safely on disk."""

    def report(self, up: bool, detail: str = "") -> None:
        """Whether the source can hear its device. This says nothing about the link."""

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


async def stop(tasks: Collection[asyncio.Task[None]]) -> None:
    """Ends running sources. Before Python 3.12, a library's `wait_for` can swallow a cancellation."""
    while waiting := [task for task in tasks if not task.done()]:
        for task in waiting:
            task.cancel()
        await asyncio.wait(waiting, timeout=2.5)
