"""The `satlink` command. Each module is one command, and imports its work only when it runs."""

from typing import Annotated

import typer

from monitor import __version__
from monitor.cli import (
    adopt,
    backup,
    check,
    close,
    entries,
    link,
    notify,
    promote,
    recompute,
    repair,
    replay,
    report,
    run,
    verify,
)
from monitor.cli.plan import plan
from monitor.cli.shell import command_line, launch

app = command_line("Satellite link availability by ITU-R S.579, live and from recorded logs.")
app.command()(run.run)
app.command()(replay.replay)
app.command()(report.report)
app.command()(check.check)
app.add_typer(entries.exclude, name="exclude")
app.add_typer(entries.attribute, name="attribute")
app.add_typer(entries.discard, name="discard")
app.add_typer(link.link, name="link")
app.add_typer(notify.notify, name="notify")
app.command()(close.close)
app.command()(verify.verify)
app.add_typer(plan, name="plan")
app.command()(recompute.recompute)
app.command()(backup.backup)
app.command()(repair.repair)
app.command()(promote.promote)
app.command()(adopt.adopt)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"satlink-monitor {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    pass


def main() -> None:
    launch(app, "satlink")
