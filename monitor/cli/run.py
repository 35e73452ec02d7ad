import signal

from monitor.cli.options import ConfigFile


def run(config_file: ConfigFile = None) -> None:
    """Run the daemon. SIGHUP reloads the settings, and SIGTERM stops it."""
    signal.signal(signal.SIGHUP, signal.SIG_IGN)  # until the daemon is ready for it
    from monitor.config.load import load_config
    from monitor.daemon.lifecycle import run_daemon

    run_daemon(lambda: load_config(config_file))
