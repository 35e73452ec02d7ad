import time
from pathlib import Path
from typing import Annotated, Literal

from typer import Argument, Option

from monitor.cli import options
from monitor.cli.results import conclude, prepare
from monitor.cli.shell import emit, tell

Many = list[str] | None


def replay(
    files: Annotated[
        list[Path] | None,
        Argument(metavar="FILE...", help="Logs, folders or archives; - for standard input."),
    ] = None,
    config_file: options.ConfigFile = None,
    assignments: Annotated[
        Many, Option("--set", metavar="SETTING=VALUE", help="A link setting, or timezone.")
    ] = None,
    column: Annotated[
        Many, Option(metavar="FIELD=HEADER", help="A field's column, by header or number.")
    ] = None,
    link: Annotated[
        str | None, Option(metavar="NAME", help="Names the link, or picks a link or a service.")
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
    customer: options.Customers = None,
    tag: options.Tags = None,
    store: Annotated[
        bool, Option("--store", help="Also import the samples into the store.")
    ] = False,
    mapping: Annotated[
        str | None, Option(metavar="NAME", help="A mapping from the settings, or a shipped one.")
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
    pattern: Annotated[
        Many, Option(metavar="FIELD=REGEX", help="Finds a time or a value by its one group.")
    ] = None,
    pivot: Annotated[
        str | None, Option(metavar="NAMES=VALUES", help="The two columns of a log in long form.")
    ] = None,
    bin_s: Annotated[
        int | None, Option(metavar="SECONDS", help="The length of bins of ES, SES and UAS.")
    ] = None,
    bin_time: Annotated[
        Literal["start", "end"] | None, Option(help="Which edge of its bin a row's time is.")
    ] = None,
    reply_time: Annotated[
        str | None, Option(metavar="TIME", help="When a Starlink dish gave its history.")
    ] = None,
    print_mapping: Annotated[
        str | None, Option(metavar="NAME", help="Print these options as settings, and no figures.")
    ] = None,
    prometheus: Annotated[
        str | None,
        Option(metavar="URL", help="Fetch the history from this server, not from files."),
    ] = None,
    influxdb: Annotated[str | None, Option(metavar="URL", help="Or from this one.")] = None,
    series: Annotated[
        Many, Option(metavar="NAME", help="A Prometheus selector, or an InfluxDB measurement.")
    ] = None,
    database: Annotated[
        str | None, Option(metavar="NAME[/POLICY]", help="InfluxDB's database or bucket.")
    ] = None,
    token_file: Annotated[
        str | None, Option(metavar="FILE", help="Holds the server's token, or USER:PASSWORD.")
    ] = None,
    token_env: Annotated[
        str | None, Option(metavar="VARIABLE", help="Or the variable that holds it.")
    ] = None,
    annex: options.Annex = None,
) -> None:
    """Give the figures of recorded logs. Nothing is stored unless --store is given."""
    from monitor.cli.replay_options import ReplayOptions, pairs
    from monitor.cli.replaying import Server, figures_of, logs_from
    from monitor.config.log_formats import as_toml
    from monitor.logs.questions import QuestionError
    from monitor.memory import reuse_blocks
    from monitor.report.scope import scope_from, selection_from

    reuse_blocks()
    keys = {
        "columns": pairs("--column", "FIELD=HEADER", column),
        "patterns": pairs("--pattern", "FIELD=REGEX", pattern),
        "where": pairs("--where", "HEADER=VALUE", where),
        "pivot": [*pairs("--pivot", "NAMES=VALUES", [pivot]).popitem()] if pivot else None,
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
        "bin_s": bin_s,
        "bin_time": bin_time,
        "reply_time": reply_time,
    }
    told = ReplayOptions(
        config_file,
        assignments or (),
        mapping,
        link,
        direction,
        keys,
        selection_from(customer, tag),
    )
    config = told.config()
    scope = scope_from(period, start, end, by, config.zone, int(time.time()))
    reading = told.reading(config)
    if print_mapping is not None:
        emit(as_toml(print_mapping, reading.given))
        if assignments:
            tell(
                f"These belong under [defaults] or a link, not in a mapping: {', '.join(assignments)}"
            )
        return
    scope, layout = prepare(config, form, scope, annex)
    server = Server(prometheus, influxdb, series or (), database, token_file, token_env)
    with logs_from(files or [], server, reading.given, scope, config) as logs:
        try:
            figures = figures_of(logs, reading, config, scope, form, step, told, store)
        except QuestionError as question:
            raise told.asked(question, logs) from None
    if any(keys.values()):
        tell("To keep these options as a mapping in the settings, add --print-mapping NAME.")
    conclude(figures, form, table, check, layout)
