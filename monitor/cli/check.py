from collections import Counter
from typing import TYPE_CHECKING, Annotated

import typer
from typer import Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import emit, tell
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.config.model import Config


def check(
    config_file: ConfigFile = None,
    probe: Annotated[
        bool, Option("--probe", help="Also read one sample from each source.")
    ] = False,
    timeout: Annotated[
        float, Option(metavar="SECONDS", min=0.1, help="How long a probe waits.")
    ] = 10,
    store: Annotated[
        bool, Option("--store", help="Also read the whole store, and name each damaged part.")
    ] = False,
) -> None:
    """Check the settings, and with --probe the sources, with --store the store."""
    from monitor.config.load import load_config
    from monitor.daemon.access import Access, tls_context
    from monitor.daemon.probe import probe_sources
    from monitor.notifications.sending import receivers_of
    from monitor.sources.registry import make_sources
    from monitor.views.layout import layout_of

    config = load_config(config_file)
    try:
        access = Access.of(config)
        tls_context(config)
        layout_of(config)
        sources = make_sources(config, None, to_probe=probe)
        receivers = receivers_of(config)
    except InputError as error:
        raise InputError(f"{config_file}: {error}") from None
    if access.warning:
        tell(f"Warning: {access.warning}.")
    for warning in _unknown_links(config):
        tell(f"Warning: {warning}")
    links = {name.link for name in config.links.listed()}
    emit(
        f"{config_file or 'The default settings'}: valid. Links listed: {len(links)}. "
        f"Sources: {len(config.sources)}. Store: {config.store_path.absolute()}\n"
    )
    if config.customers:
        bought = Counter(map(config.customer_of, {*links, *config.services}))
        counts = ", ".join(f"{name} {bought[name]}" for name in sorted(config.customers))
        emit(f"Links and services by customer: {counts}.\n")
    if receivers:
        emit(f"Receivers: {', '.join(each.name for each in receivers)}.\n")
    if config.shard.count > 1:
        own = sum(map(config.shard.holds, links))
        emit(
            f"Shard {config.shard.number} of {config.shard.count} has {own} of the listed links.\n"
        )
    is_damaged = store and not _store_is_whole(config)
    if probe:
        probes = probe_sources(
            {label: source for label, (_, source) in sources.items()}, config, timeout
        )
        emit("".join(f"\n{each.describe()}\n" for each in probes))
        if failed := [each.label for each in probes if each.problems]:
            tell(f"satlink: the probe failed for {', '.join(failed)}")
            raise typer.Exit(2)
    if is_damaged:
        raise typer.Exit(2)


def _store_is_whole(config: "Config") -> bool:
    from monitor.store.connection import IF_DAMAGED
    from monitor.store.repair.inspection import check_store

    damage = check_store(config.store_path)
    emit("".join(f"Damaged: {each}\n" for each in damage) or "The store is whole.\n")
    if damage:
        tell(f"satlink: the store is damaged. {IF_DAMAGED}")
    return not damage


def _unknown_links(config: "Config") -> list[str]:
    from monitor.store.store import stored_names

    if not config.services and not any(window.links for window in config.windows):
        return []
    return config.unknown_links(stored_names(config.store_path))
