"""The work of `replay`: where its logs come from, and what is done with them."""

import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from monitor.accounting.history import History
from monitor.accounting.services import name_clash
from monitor.accounting.totals.cuts import ForeseenCuts
from monitor.cli.progress import progress_bar
from monitor.cli.replay_options import ReplayOptions
from monitor.cli.results import emit_history
from monitor.cli.shell import tell
from monitor.config.load import load_config
from monitor.config.mappings import LogFormat
from monitor.config.model import Config
from monitor.config.secrets import read_secret
from monitor.errors import InputError
from monitor.logs.diagnostics import Diagnostics
from monitor.logs.files.log_file import LogFile, log_files
from monitor.logs.reading import Reading
from monitor.logs.replay import Replay
from monitor.report.build import build_report
from monitor.report.scope import Scope


class Server(NamedTuple):
    prometheus: str | None
    influxdb: str | None
    series: Sequence[str]
    database: str | None
    token_file: str | None
    token_env: str | None


def logs_from(
    files: Sequence[Path], server: Server, given: LogFormat, scope: Scope, config: Config
) -> AbstractContextManager[list[LogFile]]:
    if sum(map(bool, (files, server.prometheus, server.influxdb))) != 1:
        raise InputError("give the logs' files, or --prometheus URL, or --influxdb URL")
    if files:
        if any(server):
            raise InputError("--series, --database and the token are for a server, not for files")
        return log_files(files)
    from monitor.logs.servers import queries
    from monitor.logs.servers.client import Client
    from monitor.logs.servers.paging import LEAD_S, fetched

    if not scope.start:
        raise InputError("a server's history needs a range: give --period, or --from and --to")
    token = read_secret("token", server.token_file, server.token_env, Path())
    if server.prometheus:
        client = Client(server.prometheus, token, "Bearer")
        query = queries.prometheus(client, server.series, given)
    else:
        client = Client(server.influxdb or "", token, "Token")
        query = queries.influxdb(client, server.series, server.database)
    ends = [
        period.end
        for objective in config.links.all_objectives()
        if objective.enabled and scope.counts_whole(objective.period)
        for period in objective.periods(scope.start, scope.end, config.zone)
    ]
    end = min(max([scope.end, *ends]) + LEAD_S, int(time.time()) + 1)
    return fetched(client.url, query, max(scope.start - LEAD_S, 0), end, tell)


def figures_of(
    logs: Sequence[LogFile],
    reading: Reading,
    config: Config,
    scope: Scope,
    form: str,
    step_s: int,
    told: ReplayOptions,
    storing: bool,
) -> dict[str, Any]:
    if storing:
        reading.latest_s = int(time.time())
    reporting, unit = config.reporting(), "15min" if form == "openmetrics" else scope.by
    size = sum(log.size for log in logs)
    with progress_bar("Reading", size) as advance:
        run = Replay(logs, reading, advance)
        try:
            history = run.history(
                config.rules_for,
                lambda names: ForeseenCuts(
                    reporting, names.__getitem__, unit, (scope.start, scope.end)
                ),
            )
        finally:
            diagnostics = run.reading.diagnostics
            for line in diagnostics.note_lines():
                tell(line)
    _tell_of_lines(diagnostics)
    links = {name.link for name in history.names.values()}
    for name in links.intersection(config.services):
        raise InputError(name_clash(name))  # before anything is stored
    history = replace(history, shown=told.shown(config, links))
    listed = {name.link for name in config.links.listed()}
    if listed and (others := sorted(links - listed)):
        tell(f"Not under [links], so judged by the defaults (see --link): {', '.join(others[:5])}")
    if storing:
        with progress_bar("Storing", size) as run.progress:
            _import(run, history, load_config(told.config_file))  # --set is for these logs alone
    if form == "openmetrics":
        emit_history([history], run.batches(), history.schedule, reporting, scope, step_s)
    read = diagnostics.summary(links_picked=bool(run.reading.links_seen or reading.wanted))
    # While the logs are at hand, as a cut that was not foreseen reads them again.
    return build_report([history], reporting, scope, read)


def _tell_of_lines(diagnostics: Diagnostics) -> None:
    tell(diagnostics.line_summary())
    if diagnostics.rejected:
        heading = f"{diagnostics.rejected:,} of {diagnostics.rows:,} rows rejected:"
        tell("\n  ".join([heading, *diagnostics.rejection_lines()]))


def _import(run: Replay, history: History, config: Config) -> None:
    from monitor.logs.sorting import regrouped
    from monitor.store.importing import import_samples, stored_samples
    from monitor.store.settings import as_stored, foreseen_cuts
    from monitor.store.store import Store

    with Store(config.store_path, create=True) as store:
        run.reading.stored = partial(stored_samples, store, int(time.time()))
        done = import_samples(
            store,
            history,
            regrouped(run.batches(), 250_000),
            as_stored(store, config).rules_for,
            int(time.time()),
            foreseen_cuts(store, config),
        )
    tell(f"Stored {done.new_samples:,} new samples in {config.store_path}.")
    if done.set_aside:
        tell(
            f"{done.set_aside:,} samples were left out: the store has figures for their days, "
            "but no longer the samples to merge them with."
        )
    if done.judged_otherwise:
        tell(
            f"The store already had figures for some of this time, and kept their other settings: "
            f"{', '.join(done.judged_otherwise[:5])}. `satlink recompute` changes them."
        )
