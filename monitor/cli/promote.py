from typing import Annotated

from typer import Option

from monitor.cli.options import ConfigFile
from monitor.cli.shell import tell


def promote(
    standby: Annotated[
        bool,
        Option("--standby", help="Run beside the original, on new MQTT sessions of its own."),
    ] = False,
    config_file: ConfigFile = None,
) -> None:
    """Let a backup or copy of a store replace the original, and take over its MQTT sessions."""
    from monitor.config.load import load_config
    from monitor.errors import InputError, StoreError
    from monitor.sources.mqtt_roster import Roster
    from monitor.store import provenance
    from monitor.store.store import Store, sole_daemon

    config = load_config(config_file)
    folder = config.store_path
    with Store(folder) as store, sole_daemon(folder):
        try:
            found = provenance.provenance_of(folder, store.id)
            if found.copy_of is None:
                if standby:
                    raise InputError(f"{folder} is no copy, and would give up its own sessions")
                tell(f"The store {folder} is no copy. Nothing was changed.")
                return
            if standby and (shared := Roster(folder=folder).ids_also_in(config.sources)):
                raise InputError(f"the original uses the client_id {shared[0]!r}; set another")
            provenance.promote(folder, found, standby)
        except OSError as error:
            raise StoreError(f"cannot change the store {folder}: {error.strerror}") from None
    if standby:
        tell(f"This store will have MQTT sessions of its own, beside those of {found.copy_of}.")
    else:
        tell(f"This store replaces {found.copy_of}. Start no daemon on that one again.")
    tell("To bring in what came after the copy was made: satlink adopt ORIGINAL")
