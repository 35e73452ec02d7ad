"""Starting, reloading and stopping."""

import asyncio
import signal
import time
from collections.abc import Callable, Mapping
from contextlib import ExitStack, suppress

from monitor import __version__
from monitor.config.model import Config
from monitor.config.sources import StdinSettings
from monitor.daemon.abandoned_sessions import keep_roster
from monitor.daemon.access import tls_context
from monitor.daemon.connections import Listener, listening
from monitor.daemon.full_disk import wait_for_room
from monitor.daemon.logging import log, start_logging
from monitor.daemon.notifier import Notifier
from monitor.daemon.running_sources import RunningSources
from monitor.daemon.server import application
from monitor.daemon.services import Services, Settings
from monitor.daemon.systemd import notify, watchdog
from monitor.errors import InputError, StoreError
from monitor.memory import return_large_blocks
from monitor.notifications.sending import Receiver, receivers_of
from monitor.sources.interface import Source
from monitor.sources.mqtt_roster import Roster
from monitor.sources.registry import make_sources
from monitor.store.connection import NoRoomError
from monitor.store.store import Store, sole_daemon

_BOOKKEEPER_PATIENCE_S = 5
_NAMES_CHANGED = 0  # among the signals, none of which has this number


def run_daemon(
    load: Callable[[], Config],
    extra_sources: Mapping[str, Source] | None = None,
    on_ready: Callable[[str], None] = lambda url: None,
) -> None:
    """Until SIGTERM or SIGINT. `load` is called again on each SIGHUP."""
    return_large_blocks()
    settings = Settings.of(load())
    make_sources(settings.config, None)  # finds their mistakes before a store is made
    receivers = receivers_of(settings.config)
    folder = settings.config.store_path

    def try_to_write() -> None:
        with sole_daemon(folder), Store(folder, create=True, as_daemon=True) as store:
            store.ledger.renew_spare()
            store.journal.database.renew_spare()

    async def serve(first: Store, second: Store) -> None:
        services = Services(settings, first, second)
        await _Daemon(services, load, first.id, extra_sources or {}).run(receivers, on_ready)

    while True:
        try:
            with ExitStack() as held:
                held.enter_context(sole_daemon(folder))
                first = held.enter_context(Store(folder, create=True, as_daemon=True))
                first.verify(quickly=True)
                second = held.enter_context(Store(folder, patience_s=_BOOKKEEPER_PATIENCE_S))
                start_logging()
                return asyncio.run(serve(first, second))
        except NoRoomError as error:
            start_logging()
            signal.signal(signal.SIGHUP, signal.SIG_IGN)
            if not asyncio.run(wait_for_room(settings, error, try_to_write)):
                return None
            settings = Settings.of(load())
            receivers = receivers_of(settings.config)


class _Daemon:
    def __init__(
        self,
        services: Services,
        load: Callable[[], Config],
        store_id: str,
        extra: Mapping[str, Source],
    ) -> None:
        self._services, self._load, self._store_id = services, load, store_id
        self._extra = {label: (None, source) for label, source in extra.items()}
        self._first_config = self._loaded = services.config()
        self._tls = tls_context(self._first_config)
        self._roster = Roster.of_store(self._first_config.store_path, store_id)
        self._sources = RunningSources(services)
        self._notifier = Notifier(services)
        self._signals: asyncio.Queue[int] = asyncio.Queue()

    async def run(self, receivers: list[Receiver], on_ready: Callable[[str], None]) -> None:
        services = self._services
        for number in (signal.SIGTERM, signal.SIGINT, signal.SIGHUP):
            asyncio.get_running_loop().add_signal_handler(number, self._signals.put_nowait, number)
        services.settings = Settings.of(await services.bookkeeper.adopt(self._loaded))
        listener = Listener(application(services), self._tls, lambda: services.config().limits)
        url = await listening(listener, self._first_config)
        await services.pipeline.commit()

        async with asyncio.TaskGroup() as tasks:
            pipeline = tasks.create_task(services.pipeline.run())
            chores = [
                tasks.create_task(chore)
                for chore in (
                    services.bookkeeper.run(),
                    services.bookkeeper.keep_archive(),
                    self._watch_names(),
                    keep_roster(self._roster, services.config),
                    watchdog(),
                )
            ]
            self._notifier.become(receivers)
            notifying = tasks.create_task(self._notifier.run())
            await self._sources.become(self._make_sources() | self._extra)
            log.info(
                "listening", url=url, store=str(services.config().store_path), version=__version__
            )
            if warning := services.settings.access.warning:
                log.warning(warning)
            notify("READY=1")
            on_ready(url)
            while (event := await self._signals.get()) in (signal.SIGHUP, _NAMES_CHANGED):
                await (self._reload() if event == signal.SIGHUP else self._follow_names())

            notify("STOPPING=1")
            services.stopping = True
            notifying.cancel()  # before the sources stop, which is no news
            tasks.create_task(self._notifier.finish())
            await self._sources.become({})
            await listener.close()
            services.pipeline.close()
            await pipeline
            for chore in chores:
                chore.cancel()
        await services.bookkeeper.finish()
        log.info("stopped", unstored_samples=services.health.queued)

    def _make_sources(self) -> dict[str, tuple[object, Source]]:
        return make_sources(self._services.config(), self._store_id, roster=self._roster)

    async def _reload(self) -> None:
        services, before = self._services, self._services.settings
        try:
            config = await asyncio.to_thread(self._load)
            self._refuse_what_needs_a_restart(config)
            make_sources(config, None)
            tls_context(config)
            receivers = await asyncio.to_thread(receivers_of, config)
            services.settings = Settings.of(await services.bookkeeper.as_stored(config))
            services.settings = Settings.of(await services.bookkeeper.adopt(config))
            sources = self._make_sources()
        except InputError as error:
            services.settings, services.health.reloaded = before, False
            log.error("the new settings were not taken; the old ones still run", error=str(error))
            return
        self._loaded = config
        self._notifier.become(receivers)
        if self._tls:
            tls_context(config, renew=self._tls)
        await self._sources.become(sources | self._extra)
        services.health.reloaded, services.health.loaded_at = True, time.time()
        log.info("settings reloaded")

    async def _watch_names(self) -> None:
        """Another process may rename or retire a link at any time."""
        seen = None
        while True:
            with suppress(StoreError):
                names = await self._services.bookkeeper.renames_and_retirements()
                if seen not in (None, names):
                    self._signals.put_nowait(_NAMES_CHANGED)
                seen = names
            await asyncio.sleep(1)

    async def _follow_names(self) -> None:
        services = self._services
        try:
            services.settings = Settings.of(await services.bookkeeper.adopt(self._loaded))
            await self._sources.become(self._make_sources() | self._extra)
        except InputError as error:
            log.error(
                "the sources could not follow a renamed or retired link; reload", error=str(error)
            )

    def _refuse_what_needs_a_restart(self, config: Config) -> None:
        first = self._first_config
        for setting, old, new in (
            ("server.listen", first.server.listen, config.server.listen),
            ("storage.path", first.store_path, config.store_path),
            (
                "turning TLS on or off",
                not first.server.tls_cert_file,
                not config.server.tls_cert_file,
            ),
        ):
            if old != new:
                raise InputError(f"{setting} needs a restart")
        # Starting that source again would lose the header, which standard input gives only once.
        if config.zone != first.zone and any(isinstance(s, StdinSettings) for s in config.sources):
            raise InputError("with a stdin source, timezone needs a restart")
