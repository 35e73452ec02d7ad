"""Asking a device for its readings on the second."""

import asyncio
import time
from collections.abc import Awaitable, Callable
from typing import Any

from monitor.accounting.names import StreamName
from monitor.sources.interface import Inlet
from monitor.sources.mapper import Mapper
from monitor.times import NS

# Timers may fire a hair early.
_JUST_AFTER_S = 0.002


class NoAnswerError(Exception):
    """The device was not heard. That says nothing of its link, so no sample is made."""


Ask = Callable[[], Awaitable[tuple[object, dict[str, Any]]]]
"""Gives the device's answer as it came, and as a record for the mapper."""


async def poll(
    ask: Ask, turn: asyncio.Lock, interval_s: int, name: StreamName, mapper: Mapper, inlet: Inlet
) -> None:
    """`turn` is shared by all who ask one device. Each wait is by the clock, so none drifts."""
    delay_s = 0.0
    while True:
        await asyncio.sleep(delay_s)
        async with turn:
            second = int(time.time())
            try:
                raw, record = await ask()
            except NoAnswerError as error:
                inlet.report(False, str(error))
            else:
                inlet.report(True)
                inlet.deliver(mapper.read_answers([record], name, second * NS), raw)
        due = (second // interval_s + 1) * interval_s
        # An answer that ran a little into the next turn must not cost that turn its sample.
        delay_s = min(max(due - time.time() + _JUST_AFTER_S, 0), interval_s)
