import time
from dataclasses import replace
from datetime import datetime
from typing import Any

from monitor.cli import options
from monitor.cli.results import conclude, emit_history, prepare


def report(
    config_file: options.ConfigFile = None,
    link: options.Links = None,
    period: options.Period = None,
    start: options.Start = None,
    end: options.End = None,
    by: options.By = "month",
    form: options.ReportFormat = "text",
    table: options.CsvTable = "periods",
    step: options.Step = 300,
    check: options.Check = False,
    customer: options.Customers = None,
    tag: options.Tags = None,
    annex: options.Annex = None,
) -> None:
    """Give the figures in the store, whether the daemon is running or not."""
    from monitor.config.load import load_config
    from monitor.report.scope import scope_from, selection_from
    from monitor.store.settings import chosen_names
    from monitor.store.snapshot import snapshot
    from monitor.store.store import Store

    config, now = load_config(config_file), int(time.time())
    scope = scope_from(period, start, end, by, config.zone, now)
    scope, layout = prepare(config, form, scope, annex)
    with Store(config.store_path) as store:
        named = chosen_names(store, config, link or (), selection_from(customer, tag))
        with snapshot(store, now, named, config.services) as stored:
            figures = stored.report(config, scope, named)
            if form == "openmetrics":
                from monitor.views.openmetrics import check_steps

                check_steps(map(_span, figures["streams"]), step)
                reporting = stored.reporting(config)
                services = reporting.services
                links = stored.links_to_report(named, config.shard, services)
                emit_history(
                    stored.histories(links, replace(scope, by="15min"), services),  # as few at once
                    stored.batches(links, scope, services),
                    stored.schedule,
                    reporting,
                    scope,
                    step,
                )
    conclude(figures, form, table, check, layout)


def _span(stream: dict[str, Any]) -> tuple[int, int]:
    start, end = (datetime.fromisoformat(stream[bound]) for bound in ("start", "end"))
    return int(start.timestamp()), int(end.timestamp())
