"""`satlink exclude`, `satlink attribute` and `satlink discard`."""

import getpass
import os
import time
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer
from typer import Argument, Option

from monitor.cli.options import ConfigFile, PlainFormat
from monitor.cli.shell import command_line, emit, tell
from monitor.errors import InputError

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from monitor.accounting.timeline.entries import EntryKind

exclude = command_line("Take time out of the figures, such as maintenance.")
attribute = command_line("Set the cause of unavailable time.")
discard = command_line("Leave stored samples out, such as those of a wrong clock or name.")

Link = Annotated[str, Option(metavar="NAME", help="The link, or '*' for every link.")]
Start = Annotated[str, Option("--from", metavar="TIME", help="Such as 2026-03-01T14:30, or now.")]
End = Annotated[str, Option("--to", metavar="TIME", help="The first second after the range.")]
Reason = Annotated[str, Option(metavar="TEXT", help="Why. Reports show it.")]
Author = Annotated[str | None, Option(metavar="NAME", help="Default: your user name.")]
Direction = Annotated[str | None, Option(metavar="NAME", help="Default: every direction.")]


@exclude.command("add")
def add_exclusion(
    link: Link,
    start: Start,
    end: End,
    reason: Reason,
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Exclude a past or future range."""
    asked = {"link": link, "start": start, "end": end} | signed_by(reason, author)
    _add("exclusion", asked, config_file, form)


@attribute.command("add")
def add_attribution(
    link: Link,
    start: Start,
    end: End,
    cause: Annotated[
        Literal["equipment", "propagation", "sun", "customer", "unattributed"],
        Option(help="customer is for a site's own power or blockage."),
    ],
    reason: Reason,
    direction: Direction = None,
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Give a cause to the unavailable seconds in a range."""
    asked = {"link": link, "start": start, "end": end, "cause": cause, "direction": direction}
    _add("attribution", asked | signed_by(reason, author), config_file, form)


@discard.command("add")
def add_discard(
    link: Link,
    start: Start,
    end: End,
    reason: Reason,
    direction: Direction = None,
    author: Author = None,
    config_file: ConfigFile = None,
    form: PlainFormat = "text",
) -> None:
    """Leave out the samples stored so far for a range. Any that come later count."""
    asked = {"link": link, "start": start, "end": end, "direction": direction}
    _add("discard", asked | signed_by(reason, author), config_file, form)


def signed_by(reason: str, author: str | None) -> dict[str, Any]:
    try:
        user = os.environ.get("SUDO_USER") or getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        user = f"user {os.getuid()}"
    return {"reason": reason, "author": user if author is None else author}


def _add(kind: "EntryKind", asked: dict[str, Any], config_file: ConfigFile, form: str) -> None:
    from monitor.config.load import load_config
    from monitor.config.tables import struct_from
    from monitor.store.entry_requests import EntryRequest
    from monitor.store.operations import add_entry
    from monitor.store.store import Store
    from monitor.views.effects import unchecked, warnings_of_entry

    config, request = load_config(config_file), struct_from(EntryRequest, asked, "")
    with Store(config.store_path, create=config_file is not None) as store:
        item = add_entry(store, kind, request, config, now := int(time.time()))
        try:
            warnings = warnings_of_entry(store, config, now, item["id"])
        except InputError as error:
            warnings = [unchecked(error)]
    show_entries(item | ({"warnings": warnings} if warnings else {}), form, config.zone)
    for warning in warnings:
        tell(f"Warning: {warning}")
    if "samples" in item:
        tell(f"Samples left out: {item['samples']:,}.")


def show_entries(shown: dict[str, Any] | list[dict[str, Any]], form: str, zone: "ZoneInfo") -> None:
    from monitor.views.rendering import as_json
    from monitor.views.trail import trail_text

    items = shown if isinstance(shown, list) else [shown]
    emit(trail_text(items, zone) if form == "text" else as_json(shown))


def _add_listing_and_withdrawal(commands: typer.Typer, kind: "EntryKind") -> None:
    @commands.command("list")
    def listing(config_file: ConfigFile = None, form: PlainFormat = "text") -> None:
        """Show every entry ever made, withdrawn ones too."""
        from monitor.config.load import load_config
        from monitor.store.store import Store

        config = load_config(config_file)
        with Store(config.store_path) as store:
            show_entries([item.as_json() for item in store.trail.items(kind)], form, config.zone)

    @commands.command()
    def withdraw(
        number: Annotated[int, Argument(metavar="ID", help="As `list` shows it.")],
        reason: Reason,
        author: Author = None,
        config_file: ConfigFile = None,
        form: PlainFormat = "text",
        together: Annotated[
            bool, Option("--together", help="Also those made with it, as for an incident.")
        ] = False,
    ) -> None:
        """End an entry's effect. It stays in the trail."""
        from monitor.config.load import load_config
        from monitor.config.tables import struct_from
        from monitor.store.entry_requests import Signed
        from monitor.store.operations import withdraw_action, withdraw_entry
        from monitor.store.store import Store

        config, signed = (
            load_config(config_file),
            struct_from(Signed, signed_by(reason, author), ""),
        )
        with Store(config.store_path) as store:
            operation = withdraw_action if together else withdraw_entry
            withdrawn = operation(store, kind, number, signed, int(time.time()))
            left = sum(not each.withdrawal for each in store.trail.made_with(kind, number))
        show_entries(withdrawn, form, config.zone)
        if left:
            tell(f"Entries made with it and still in force: {left:,}. --together withdraws them.")


_add_listing_and_withdrawal(exclude, "exclusion")
_add_listing_and_withdrawal(attribute, "attribution")
_add_listing_and_withdrawal(discard, "discard")
