import time
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import tell


def adopt(
    source: Annotated[Path, Argument(metavar="STORE", help="The other store, or a backup of it.")],
    link: Annotated[
        list[str] | None, Option(metavar="NAME", help="Default: all of this shard.")
    ] = None,
    config_file: ConfigFile = None,
) -> None:
    """Copy links from another store into this one, with their history and entries."""
    from monitor.config.load import load_config
    from monitor.store.adopting import adopt_link
    from monitor.store.store import Store

    config = load_config(config_file)
    with Store(source) as other, Store(config.store_path, create=True) as store:
        stored = {name.link for name in other.catalog.numbers()}
        for name in link or sorted(filter(config.shard.holds, stored)):
            added = adopt_link(store, other, name, config.rules_for, int(time.time()))
            tell(f"{name}: {added:,} new samples.")
