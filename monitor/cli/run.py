import signal

import typer

from monitor.cli.options import ConfigFile
from monitor.cli.shell import explained
from monitor.errors import InputError


def run(config_file: ConfigFile = None) -> None:
    """Run the daemon. SIGHUP reloads the settings, and SIGTERM stops it."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the daemon is ready for it
    from monitor.config.load import load_config
    from monitor.daemon import logging
    from monitor.daemon.lifecycle import run_daemon

    try:
        run_daemon(lambda: load_config(config_file))
    except Exception as error:
        if not logging.has_started():
            raise
        status, why = explained(error)
        trace = None if isinstance(error, InputError) else error
        logging.log.error("the daemon cannot go on", error=why, exc_info=trace)
        raise typer.Exit(status) from None
