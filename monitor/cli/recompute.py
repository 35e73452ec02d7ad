import sys
import time
from typing import Annotated

import typer
from typer import Option

from monitor.cli import options
from monitor.cli.shell import emit, tell


def recompute(
    config_file: options.ConfigFile = None,
    link: options.Links = None,
    period: options.Period = None,
    start: options.Start = None,
    end: options.End = None,
    yes: Annotated[bool, Option("--yes", help="Apply the change without asking.")] = False,
    force: Annotated[
        bool, Option("--force", help="Even where the settings are unchanged.")
    ] = False,
    form: options.PlainFormat = "text",
) -> None:
    """Judge past time by today's settings. Shows the figures before and after, then asks."""
    from monitor.accounting.periods import moment
    from monitor.accounting.steps import DAY_S
    from monitor.config.load import load_config
    from monitor.report.build import build_report
    from monitor.report.scope import Scope, scope_from
    from monitor.store.cutting import cut_bins, sampled_days
    from monitor.store.recomputing import Recomputation
    from monitor.store.sealing import seal_journal
    from monitor.store.settings import as_stored, foreseen_cuts
    from monitor.store.store import Store
    from monitor.views.rendering import as_json
    from monitor.views.trail import comparison_text

    config, now = load_config(config_file), int(time.time())
    scope = scope_from(period, start, end, None, config.zone, now)
    with Store(config.store_path) as store:
        config, cuts = as_stored(store, config), foreseen_cuts(store, config)
        seal_journal(store, now, cuts=cuts, zone=config.zone)
        rules = {n: config.rules_for(name) for name, n in store.catalog.numbers().items()}
        work = Recomputation(store, rules, scope.start, scope.end, force, cuts)
        reporting = config.reporting(store.trail.in_force())
        before, after = [], []
        streams: list[int] = []
        for old, new in work.preview(link or (), now):
            before += build_report([old], reporting, Scope(), {})["streams"]
            after += build_report([new], reporting, Scope(), {})["streams"]
            streams += old.names

        if form == "json":
            emit(as_json({"before": before, "after": after}))
        elif streams:
            emit(comparison_text(before, after))
        if days := sorted(work.days_without_samples):
            first, last = (f"{moment(day * DAY_S):%Y-%m-%d}" for day in (days[0], days[-1]))
            tell(f"{len(days)} days in {first} to {last} stay as they are; no samples are left.")
        listed = {name.link for name in config.links.listed()}
        if listed and (others := sorted({stream["link"] for stream in after} - listed)):
            tell(
                f"Not under [links], so judged by the defaults (see --link): {', '.join(others[:5])}"
            )
        if not streams:
            tell("Nothing to do: no stored samples in this range were judged by other settings.")
        elif yes or (sys.stdin.isatty() and typer.confirm("Apply this?", err=True)):
            work.apply(streams)
            tell("Applied.")
        else:
            tell("Nothing was changed. Add --yes to apply this.")
        if yes:
            for days_at_once in sampled_days(store):
                cut_bins(store, days_at_once, cuts)
