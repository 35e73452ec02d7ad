"""The settings, as they apply to one store's links and entries."""

from collections.abc import Collection

from monitor.accounting.names import StreamName
from monitor.accounting.summarising import Cuts, no_cuts
from monitor.accounting.totals.cuts import ForeseenCuts
from monitor.config.model import Config
from monitor.report.scope import Selection
from monitor.store.store import Store


def as_stored(store: Store, config: Config) -> Config:
    return config.renamed(store.trail.renames(), store.trail.retired())


def chosen_names(
    store: Store, config: Config, named: Collection[str], selection: Selection
) -> Collection[str]:
    """The links and services to report. None at all stands for every one."""
    if not selection:
        return named
    config, renames = as_stored(store, config), store.trail.renames()
    links, services = {name.link for name in store.catalog.numbers()}, config.services
    heard = {*links, *(name for name in services if services.links_of(name) & links)}
    among = map(renames.link, named) if named else filter(config.shard.holds, heard)
    return config.selected(selection, among)


def foreseen_cuts(store: Store, config: Config) -> Cuts:
    """Good until the settings or the entries change."""
    names: dict[int, StreamName] = {}

    def name_of(stream: int) -> StreamName:
        if stream not in names:
            names.update((number, name) for name, number in store.catalog.numbers().items())
        return names[stream]

    return ForeseenCuts(as_stored(store, config).reporting(store.trail.in_force()), name_of)


class PresentCuts:
    """Keeps the foreseen cuts for as long as they are good."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._kept: tuple[object, Cuts] = None, no_cuts

    def of(self, config: Config) -> Cuts:
        mark = config, self._store.trail.length()
        if self._kept[0] != mark:
            self._kept = mark, foreseen_cuts(self._store, config)
        return self._kept[1]
