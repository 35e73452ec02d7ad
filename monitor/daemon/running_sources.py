"""Keeps the configured sources running."""

import asyncio
import time
from collections.abc import Mapping

from monitor.config.sources import StdinSettings
from monitor.daemon.logging import log
from monitor.daemon.services import Services
from monitor.sources.interface import Source, stop

_RESTART_AFTER_S = 5


class RunningSources:
    def __init__(self, services: Services) -> None:
        self._services = services
        self._running: dict[str, tuple[object, asyncio.Task[None]]] = {}

    async def become(self, wanted: Mapping[str, tuple[object, Source]]) -> None:
        """Each source comes with its settings. One whose settings are unchanged is left alone."""
        health = self._services.health
        unwanted = [
            label
            for label, (settings, _) in self._running.items()
            # One that is down has nothing to lose, and may be waiting for a new password.
            if label not in wanted or wanted[label][0] != settings or not health.source(label).up
        ]
        since = time.time()
        await stop([self._running.pop(label)[1] for label in unwanted])
        for label in set(unwanted) - wanted.keys():
            self._services.pipeline.watch.book.up(label, time.time())  # no longer ours to hear
        served = self._services.settings.readers
        health.keep_sources({*wanted, *served})
        for label in served:
            health.source(label).up = True
        for label, (settings, source) in wanted.items():
            if label not in self._running:
                self._services.inlet(label).starting(since)
                self._running[label] = settings, asyncio.create_task(self._keep(label, source))

    async def _keep(self, label: str, source: Source) -> None:
        inlet, keeper = self._services.inlet(label), self._running[label][1]
        while True:
            try:
                await source.run(inlet)
            except GeneratorExit:
                raise
            # One source's defect must not stop the others. A library's panic is no Exception, and
            # neither is a cancellation that escapes from one.
            except BaseException as error:
                if isinstance(error, asyncio.CancelledError) and keeper.cancelling():
                    raise
                log.exception("source failed", source=label)
                inlet.died(repr(_first_cause(error)))
            else:
                if self._services.health.source(label).up:
                    inlet.died("it has ended")
                if isinstance(self._services.config().source(label), StdinSettings):
                    return  # nothing can follow its end
            if label not in self._running:
                return
            await asyncio.sleep(_RESTART_AFTER_S)


def _first_cause(error: BaseException) -> BaseException:
    return _first_cause(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error
