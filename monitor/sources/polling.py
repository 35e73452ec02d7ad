"""Asking a device for its readings on the second."""

import asyncio
import time
from collections.abc import Awaitable, Callable, Iterable
from typing import Any

from monitor.accounting.names import StreamName
from monitor.accounting.notices import StreamNotice
from monitor.sources.interface import Inlet
from monitor.sources.mapper import Mapper
from monitor.times import NS

# Timers may fire a hair early.
_JUST_AFTER_S = 0.002
# Less than this is a hiccup, which a healthy link must be able to have without a doubt.
_SHORTEST_OVERRUN_S = 5


class NoAnswerError(Exception):
    """The device was not heard. That says nothing of its link, so no sample is made."""


Ask = Callable[[], Awaitable[tuple[object, dict[str, Any]]]]
"""Gives the device's answer as it came, and as a record for the mapper."""


async def next_turn(last: float, interval_s: int) -> None:
    """Each wait is by the clock, so none drifts."""
    due = (last // interval_s + 1) * interval_s
    # A round that ran a little into the next turn must not cost that turn its sample.
    await asyncio.sleep(min(max(due - time.time() + _JUST_AFTER_S, 0), interval_s))


class Overruns:
    """Notices when rounds take longer than their interval, one after another."""

    def __init__(self, interval_s: int, advice: str) -> None:
        self._interval_s, self._advice = interval_s, advice
        self.forget()

    def forget(self) -> None:
        self._since, self._rounds = 0.0, 0

    def of_round(
        self, began: float, ended: float, names: Iterable[StreamName]
    ) -> list[StreamNotice]:
        if ended - began <= self._interval_s:
            self.forget()
            return []
        self._since, self._rounds = self._since or began, self._rounds + 1
        if self._rounds < 2 or ended - self._since < _SHORTEST_OVERRUN_S:
            return []
        detail = (
            f"a round of polls took {(ended - self._since) / self._rounds:.1f} s, though the "
            f"interval is {self._interval_s} s, so outages may be missed. {self._advice}"
        )
        start, end = int(self._since), int(ended) + 1
        return [StreamNotice("slow_polling", name, start, end, detail) for name in names]


async def poll(
    ask: Ask, turn: asyncio.Lock, interval_s: int, name: StreamName, mapper: Mapper, inlet: Inlet
) -> None:
    """`turn` is shared by all who ask on one line."""
    overruns = Overruns(interval_s, "Raise interval_s, or put fewer devices on the line")
    while True:
        began = time.time()
        async with turn:
            second = int(time.time())
            try:
                raw, record = await ask()
            except NoAnswerError as error:
                overruns.forget()
                inlet.report(False, str(error))
            else:
                delivery = mapper.read_answers([record], name, second * NS)
                delivery.notices = overruns.of_round(began, time.time(), [name])
                inlet.report(True)
                inlet.deliver(delivery, raw)
        await next_turn(second, interval_s)
