from pathlib import Path
from typing import Annotated

from typer import Argument

from monitor.cli.options import ConfigFile
from monitor.cli.shell import tell


def backup(
    target: Annotated[Path, Argument(metavar="FOLDER", help="A new or empty folder.")],
    config_file: ConfigFile = None,
) -> None:
    """Copy the store and verify the copy, even while the daemon runs. The copy is itself a store."""
    from monitor.config.load import load_config
    from monitor.store.backup import back_up
    from monitor.store.store import Store

    with Store(load_config(config_file).store_path) as store:
        back_up(store, target)
    tell(f"Copied the store to {target}.")
