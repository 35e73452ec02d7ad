import time

import typer

from monitor.cli import options
from monitor.cli.shell import emit, tell


def report(
    config_file: options.ConfigFile = None,
    link: options.Links = None,
    period: options.Period = None,
    start: options.Start = None,
    end: options.End = None,
    by: options.By = "month",
    form: options.ReportFormat = "text",
    table: options.CsvTable = "periods",
    check: options.Check = False,
) -> None:
    """Give the figures in the store, whether the daemon is running or not."""
    from monitor.config.load import load_config
    from monitor.report.build import any_exceeded
    from monitor.report.scope import scope_from
    from monitor.store.snapshot import snapshot
    from monitor.store.store import Store
    from monitor.views.formats import render

    config, now = load_config(config_file), int(time.time())
    scope = scope_from(period, start, end, by, config.zone, now)
    with Store(config.store_path) as store, snapshot(store, now) as stored:
        figures = stored.report(config, scope, link or ())
    for note in figures["notes"] if form != "text" else ():
        tell(note)
    emit(render(figures, form, table))
    if check and any_exceeded(figures):
        raise typer.Exit(1)
