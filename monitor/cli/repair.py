import sys
import time
from typing import Annotated

import typer
from typer import Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import emit, tell


def repair(
    config_file: ConfigFile = None,
    yes: Annotated[bool, Option("--yes", help="Repair without asking.")] = False,
) -> None:
    """Rebuild a damaged store from what is whole. Shows what would be lost, then asks."""
    from monitor.config.load import load_config
    from monitor.store.repair import repairing

    def is_wanted(account: str) -> bool:
        emit(account)
        return yes or (sys.stdin.isatty() and typer.confirm("Repair it?", err=True))

    done = repairing.repair(load_config(config_file), int(time.time()), is_wanted)
    if done is None:
        tell("Nothing to do: the store is whole.")
    elif done.kept_in is None:
        tell("Nothing was changed. Add --yes to repair it.")
    else:
        if done.was_resumed:
            emit(done.account)
        tell(f"Repaired. The damaged files are kept in {done.kept_in}.")
