"""Ends the MQTT sessions that no source has any more. A broker would fill them for 400 days."""

import asyncio
import time
from collections.abc import Callable

from monitor.config.model import Config
from monitor.daemon.logging import log
from monitor.errors import InputError
from monitor.sources.mqtt_roster import KeptSession, Roster

_SAVE_EVERY_S = 10
_FIRST_RETRY_S, _LAST_RETRY_S = 2, 3600


async def keep_roster(roster: Roster, config: Callable[[], Config]) -> None:
    failures: dict[KeptSession, tuple[int, float]] = {}
    saved_at = time.monotonic()
    while True:
        await asyncio.sleep(1)
        if time.monotonic() - saved_at >= _SAVE_EVERY_S:
            # After a kill, it then tells when the sessions were last heard.
            await asyncio.to_thread(roster.save)
            saved_at = time.monotonic()
        for kept in roster.abandoned():
            tries, due = failures.get(kept, (0, 0))
            if time.monotonic() >= due and not await _end(kept, roster, config(), not tries):
                wait_s = min(_FIRST_RETRY_S * 2**tries, _LAST_RETRY_S)
                failures[kept] = tries + 1, time.monotonic() + wait_s


async def _end(kept: KeptSession, roster: Roster, config: Config, is_first_try: bool) -> bool:
    from monitor.sources.mqtt_broker import Broker

    if kept.label:  # a reload has given it to a source meanwhile
        return True
    details = {"url": kept.login.url, "client_id": kept.client_id}
    try:
        await Broker(kept.login, config.folder).end_session(kept.client_id)
    except (InputError, OSError) as error:
        if is_first_try:
            log.warning(
                "cannot end an abandoned session; will keep trying", error=str(error), **details
            )
        return False
    log.info("abandoned session ended", **details)
    if not kept.label:
        roster.forget(kept)
    return True
