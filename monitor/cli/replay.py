import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from typer import Argument, Option

from monitor.cli import options
from monitor.cli.progress import progress_bar
from monitor.cli.results import conclude, emit_history
from monitor.cli.shell import tell
from monitor.errors import InputError, quoted

if TYPE_CHECKING:
    from monitor.accounting.history import History
    from monitor.config.model import Config
    from monitor.logs.replay import Replay

Many = list[str] | None


def replay(
    files: Annotated[
        list[Path],
        Argument(metavar="FILE...", help="Logs, folders or archives; - for standard input."),
    ],
    config_file: options.ConfigFile = None,
    assignments: Annotated[
        Many, Option("--set", metavar="SETTING=VALUE", help="A link setting, or timezone.")
    ] = None,
    column: Annotated[
        Many, Option(metavar="FIELD=HEADER", help="A field's column, by header or number.")
    ] = None,
    link: Annotated[
        str | None, Option(metavar="NAME", help="Names the link, or picks one from a log of many.")
    ] = None,
    direction: Annotated[
        str, Option(metavar="NAME", help="For a log with no direction column.")
    ] = "rx",
    form: options.ReportFormat = "text",
    table: options.CsvTable = "periods",
    period: options.Period = None,
    start: options.Start = None,
    end: options.End = None,
    by: options.By = "month",
    step: options.Step = 300,
    check: options.Check = False,
    store: Annotated[
        bool, Option("--store", help="Also import the samples into the store.")
    ] = False,
    mapping: Annotated[
        str | None, Option(metavar="NAME", help="A mapping from the settings, or starlink.")
    ] = None,
    where: Annotated[
        Many, Option(metavar="HEADER=VALUE", help="Only rows with this value.")
    ] = None,
    locked: Annotated[Many, Option(metavar="WORD", help="A value that means locked.")] = None,
    unlocked: Annotated[Many, Option(metavar="WORD", help="A value that means unlocked.")] = None,
    no_reading: Annotated[
        Many, Option(metavar="VALUE", help="A value that means no reading.")
    ] = None,
    log_timezone: Annotated[
        str | None, Option(metavar="ZONE", help="Of times without an offset. Default: timezone.")
    ] = None,
    date: Annotated[
        str | None,
        Option(metavar="YYYY-MM-DD", help="Of the first row, if rows have only a time of day."),
    ] = None,
    date_order: Annotated[
        Literal["day-first", "month-first", "year-first"] | None,
        Option(help="Of dates like 01/02/26."),
    ] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark, . or ,")] = None,
    delimiter: Annotated[
        str | None, Option(metavar="MARK", help="A character, tab or space.")
    ] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="Such as cp1251.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
) -> None:
    """Give the figures of recorded logs. Nothing is stored unless --store is given."""
    from monitor.accounting.names import checked_name
    from monitor.accounting.totals.cuts import ForeseenCuts
    from monitor.config.load import load_config
    from monitor.config.log_formats import log_format
    from monitor.logs.files.log_file import log_files
    from monitor.logs.reading import Reading
    from monitor.logs.replay import Replay
    from monitor.memory import reuse_blocks
    from monitor.report.build import build_report
    from monitor.report.scope import scope_from

    reuse_blocks()
    config = load_config(config_file, assignments or ())
    scope = scope_from(period, start, end, by, config.zone, int(time.time()))
    given = {
        "columns": _pairs("--column", "FIELD=HEADER", column),
        "where": _pairs("--where", "HEADER=VALUE", where),
        "locked": locked,
        "unlocked": unlocked,
        "no_reading": no_reading,
        "timezone": log_timezone,
        "date": date,
        "date_order": date_order,
        "decimal": decimal,
        "delimiter": delimiter,
        "encoding": encoding,
        "sheet": sheet,
    }
    name = checked_name("-" if link is None else link, direction)
    reading = Reading(
        log_format(config.mappings, mapping, given),
        config.zone,
        link and name.link,
        name.direction,
        config.links.as_listed,
    )
    if store:
        reading.latest_s = int(time.time())
    reporting, unit = config.reporting(), "15min" if form == "openmetrics" else scope.by
    with log_files(files) as logs:
        with progress_bar("Reading", sum(log.size for log in logs)) as advance:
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
        if diagnostics.rejected:
            tell(
                "\n  ".join(
                    [
                        f"{diagnostics.rejected:,} of {diagnostics.rows:,} rows rejected:",
                        *diagnostics.rejection_lines(),
                    ]
                )
            )
        listed = {name.link for name in config.links.listed()}
        if listed and (others := sorted({name.link for name in history.names.values()} - listed)):
            tell(
                f"Not under [links], so judged by the defaults (see --link): {', '.join(others[:5])}"
            )
        if store:
            with progress_bar("Storing", sum(log.size for log in logs)) as run.progress:
                _import(run, history, load_config(config_file))  # --set is for these logs alone
        if form == "openmetrics":
            emit_history([history], run.batches(), history.schedule, reporting, scope, step)
        # While the logs are at hand, as a cut that was not foreseen reads them again.
        figures = build_report([history], reporting, scope, diagnostics.summary())
    conclude(figures, form, table, check)


def _pairs(option: str, shape: str, given: Many) -> dict[str, str]:
    pairs = {}
    for text in given or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise InputError(f"{option} {quoted(text)}: write it as {shape}")
        pairs[name.strip()] = value
    return pairs


def _import(run: "Replay", history: "History", config: "Config") -> None:
    from monitor.logs.sorting import regrouped
    from monitor.store.importing import import_samples
    from monitor.store.settings import as_stored, foreseen_cuts
    from monitor.store.store import Store

    with Store(config.store_path, create=True) as store:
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
