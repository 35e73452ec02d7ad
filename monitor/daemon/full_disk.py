"""Stands in for the daemon while a full disk keeps it from opening its store."""

import asyncio
import signal
import time
from collections.abc import Callable
from contextlib import suppress

from aiohttp import web

from monitor.daemon.access import RequestError, tls_context
from monitor.daemon.connections import Connection, Listener, listening
from monitor.daemon.logging import log
from monitor.daemon.server import add_headers, refusal
from monitor.daemon.services import Settings
from monitor.daemon.systemd import notify, watchdog
from monitor.errors import StoreError
from monitor.store.connection import NoRoomError
from monitor.views.health import Health
from monitor.views.metrics import CONTENT_TYPE, exposition

_LEAST_PAUSE_S = 1
_PAUSE_PER_TRY = 3  # converting an old store can take minutes before it runs out of room


async def wait_for_room(
    settings: Settings, error: NoRoomError, attempt: Callable[[], None]
) -> bool:
    """Until `attempt` no longer lacks room. Gives False if told to stop first."""
    stop, health = asyncio.Event(), Health()
    for number in (signal.SIGTERM, signal.SIGINT):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    health.store_failed("commit")
    app = _application(settings, health, f"the store takes no samples: {error}")
    listener = Listener(app, tls_context(settings.config), lambda: settings.config.limits)
    url = await listening(listener, settings.config)
    log.warning("no room to open the store; will keep trying", error=str(error), url=url)
    notify("READY=1")
    alive, pause_s = asyncio.create_task(watchdog()), float(_LEAST_PAUSE_S)
    try:
        while True:
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), pause_s)
                return False
            began = time.monotonic()
            try:
                await asyncio.to_thread(attempt)
            except NoRoomError:
                health.store_failed("commit")
                pause_s = max(_LEAST_PAUSE_S, _PAUSE_PER_TRY * (time.monotonic() - began))
            else:
                return not stop.is_set()
    finally:
        alive.cancel()
        await listener.close()


def _application(settings: Settings, health: Health, reason: str) -> web.Application:
    access = settings.access

    async def answer(request: web.Request) -> web.Response:
        async with Connection.of(request).serving(stops_with_client=True):
            if request.path == "/-/healthy":
                return web.Response(text="healthy\n")
            if request.path == "/-/ready":
                told = reason if access.may_read(request) else "not ready"
                return web.Response(text=f"{told}\n", status=503)
            try:
                (access.check_read if request.method in ("GET", "HEAD") else access.check_write)(
                    request
                )
            except RequestError as error:
                return refusal(error.status, error)
            if request.path == "/metrics":
                body = b"".join(exposition(None, health))
                return web.Response(body=body, headers={"Content-Type": CONTENT_TYPE})
            return refusal(503, StoreError(f"{reason}; try again later"))

    app = web.Application()
    app.router.add_route("*", "/{path:.*}", answer)
    app.on_response_prepare.append(add_headers)
    return app
