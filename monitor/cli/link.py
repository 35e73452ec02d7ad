"""`satlink link`: the links in the store, and their names."""

import time
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

from monitor.cli.entries import Author, Reason, show_entries, signed_by
from monitor.cli.options import ConfigFile, PlainFormat
from monitor.cli.shell import command_line, emit, tell

if TYPE_CHECKING:
    from monitor.config.model import Config
    from monitor.store.store import Store

link = command_line("List, rename and retire links.")

Name = Annotated[str, Argument(metavar="NAME")]


@link.command("list")
def listing(config_file: ConfigFile = None, form: PlainFormat = "text") -> None:
    """Show every link, and every rename and retirement."""
    from monitor.config.load import load_config
    from monitor.store.operations import link_listing
    from monitor.store.store import Store
    from monitor.views.rendering import as_json
    from monitor.views.trail import links_text

    config = load_config(config_file)
    with Store(config.store_path) as store:
        found = link_listing(store, config, int(time.time()))
    emit(links_text(found, config.zone) if form == "text" else as_json(found))


@link.command()
def rename(
    old: Annotated[str, Argument(metavar="OLD")],
    new: Annotated[str, Argument(metavar="NEW")],
    reason: Reason,
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Give a link and its history another name. If NEW exists, the two are merged for good."""
    from monitor.config.tables import struct_from
    from monitor.store.entry_requests import RenameRequest
    from monitor.store.operations import rename_link

    asked = struct_from(RenameRequest, {"new_link": new} | signed_by(reason, author), "")
    item = _enter(rename_link, old, asked, config_file, form)
    tell(
        f"{'Merged into' if item['merged'] else 'Renamed to'} {item['new_link']}. Samples under the old name follow."
    )


@link.command()
def retire(
    name: Name,
    reason: Reason,
    at: Annotated[str, Option(metavar="TIME", help="When it went out of service.")] = "now",
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Take a link out of the metrics, the page and the alerts. Reports of its time keep it."""
    from monitor.config.tables import struct_from
    from monitor.store.entry_requests import RetireRequest
    from monitor.store.operations import retire_link

    _enter(
        retire_link,
        name,
        struct_from(RetireRequest, {"at": at} | signed_by(reason, author), ""),
        config_file,
        form,
    )


@link.command()
def reinstate(
    name: Name,
    reason: Reason,
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Withdraw a link's retirement."""
    from monitor.config.tables import struct_from
    from monitor.store.entry_requests import Signed
    from monitor.store.operations import reinstate_link

    _enter(
        reinstate_link, name, struct_from(Signed, signed_by(reason, author), ""), config_file, form
    )


def _enter(
    operation: Callable[["Store", str, Any, "Config", int], dict[str, Any]],
    name: str,
    asked: object,
    config_file: ConfigFile,
    form: str,
) -> dict[str, Any]:
    from monitor.config.load import load_config
    from monitor.store.store import Store

    config = load_config(config_file)
    with Store(config.store_path) as store:
        item = operation(store, name, asked, config, int(time.time()))
    show_entries(item, form, config.zone)
    return item
