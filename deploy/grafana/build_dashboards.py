"""Writes dashboards/*.json with Grafana's Foundation SDK. Run it after any change here.

Every query aggregates by link and direction. Shards, a standby pair and imported history then all
show as one series.
"""

import json
from pathlib import Path
from typing import Any

from grafana_foundation_sdk.builders import (
    common,
    dashboard,
    prometheus,
    stat,
    statetimeline,
    table,
    timeseries,
)
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models import common as kinds
from grafana_foundation_sdk.models import dashboard as model
from grafana_foundation_sdk.models.prometheus import PromQueryFormat

SOURCE = kinds.DataSourceRef("prometheus", "${datasource}")
# Between backticks PromQL takes quotes and backslashes in a name as they are.
LINK = "link=`${link:raw}`"
BUDGET_LEFT = (
    "1 - satlink_objective_used_seconds{{{0}}} / (satlink_objective_allowed_seconds{{{0}}} > 0)"
)
# Written as "all but the others", since a daemon without customers or tags has no info metrics.
OTHERS = (
    "satlink_link_info unless on (link) (satlink_link_info{customer=~`${customer:regex}`}"
    " and on (link) satlink_tag_info{tag=~`${tag:regex}`})"
)
STATES = {
    "0": ("Up", "green"),
    "1": ("Excluded", "blue"),
    "2": ("Silent", "orange"),
    "3": ("Down", "red"),
}

# Options of the Prometheus data source, for which the SDK has no place.
OUTAGE_WORDS = {
    "titleFormat": "Outage",
    "textFormat": "{{link}} {{direction}} was unavailable. Its status page has the seconds and the cause.",
    "tagKeys": "direction",
}


def state(by: str, chosen: str = "", over: str = "") -> str:
    """A number from STATES. With `over`, the worst in each step, so that no outage is skipped."""

    def metric(name: str, pick: str) -> str:
        series = f"satlink_{name}{{{chosen}}}"
        series = f"({pick}_over_time({series}[{over}]) or {series})" if over else series
        return f"{'max' if name == 'excluded' else 'min'} by (link, direction) ({series})"

    down = f"{metric('available', 'min')} == 0"
    if over:
        # One that fell between two scrapes shows only in the counter. The difference needs no two
        # scrapes in a step, and the increase holds across a restart.
        count = f"satlink_unavailable_seconds_total{{{chosen}}}"
        rise = f"{count} - {count} offset {over} > 0 or increase({count}[{over}]) > 0"
        down += f" or 0 * max by (link, direction) ({rise})"
    return (
        f"max by ({by}) (({metric('excluded', 'min')} == 1) or (3 + ({down}))"
        f" or (2 * {metric('silent', 'max')}))"
    )


def doubts(chosen: str = "") -> str:
    """How many kinds last on each link. The metric is absent where there is none."""
    return (
        f"count by (link) (max by (link, kind) (satlink_doubt{{{chosen}}}))"
        f" or 0 * max by (link) (satlink_silent{{{chosen}}})"
    )


def selected(expression: str) -> str:
    """Only for the links of the chosen customers and tags."""
    return f"(({expression}) unless on (link) ({OTHERS}))"


def state_words() -> list[Any]:
    results = {
        n: model.ValueMappingResult(text, colour, index=int(n))
        for n, (text, colour) in STATES.items()
    }
    return [model.ValueMap(results)]


def steps(first: str, *more: tuple[float, str]) -> dashboard.ThresholdsConfig:
    limits = [
        model.Threshold(None, first),
        *(model.Threshold(value, colour) for value, colour in more),
    ]
    return dashboard.ThresholdsConfig().mode(model.ThresholdsMode.ABSOLUTE).steps(limits)


def budget_colours() -> dashboard.ThresholdsConfig:
    return steps("red", (0, "orange"), (0.2, "green"))


def panel(
    builder: Any,
    title: str,
    size: tuple[int, int],
    *queries: tuple[str, str],
    instant: bool = False,
) -> Any:
    builder.title(title).datasource(SOURCE).span(size[0]).height(size[1])
    for letter, (expression, legend) in zip("ABCDEFG", queries, strict=False):
        query = prometheus.Dataquery().ref_id(letter).datasource(SOURCE).expr(expression)
        query = query.legend_format(legend) if legend else query.format(PromQueryFormat.TABLE)
        builder.with_target(query.instant() if instant else query.range())
    return builder


def number(title: str, width: int, expression: str, legend: str, unit: str = "none") -> Any:
    last = common.ReduceDataOptions().calcs(["lastNotNull"])
    builder = panel(stat.Panel(), title, (width, 4), (expression, legend), instant=True)
    return (
        builder.unit(unit)
        .reduce_options(last)
        .graph_mode(kinds.BigValueGraphMode.NONE)
        .thresholds(steps("text"))
    )


def graph(title: str, width: int, unit: str, *queries: tuple[str, str]) -> Any:
    legend = common.VizLegendOptions().show_legend(True).placement(kinds.LegendPlacement.BOTTOM)
    return panel(timeseries.Panel(), title, (width, 8), *queries).unit(unit).legend(legend)


def settings(**values: Any) -> list[model.DynamicConfigValue]:
    return [
        model.DynamicConfigValue(name.replace("custom_", "custom."), value)
        for name, value in values.items()
    ]


def choice(label: str, metric: str) -> dashboard.QueryVariable:
    return (
        dashboard.QueryVariable(label)
        .label(label.capitalize())
        .datasource(SOURCE)
        .query(f"label_values({metric}, {label})")
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
        .multi(True)
        .include_all(True)
        .all_value(".*")
        .current(model.VariableOption(text="All", value="$__all"))
    )


def columns_table(title: str, size: tuple[int, int], columns: dict[str, str]) -> Any:
    names = {f"Value #{letter}": name for letter, name in zip("ABCDEFG", columns, strict=False)}
    organised = {"excludeByName": {"Time": True}, "renameByName": names}
    return (
        panel(table.Panel(), title, size, *((each, "") for each in columns.values()), instant=True)
        .with_transformation(model.DataTransformerConfig("merge", options={}))
        .with_transformation(model.DataTransformerConfig("organize", options=organised))
    )


def totals(label: str, metric: str, budget_left: str, available: str) -> Any:
    """Services apart from links, whose time they repeat."""
    members = selected(f'max by (link, {label}, kind) ({metric}{{{label}!=""}})')

    def each(how: str, of_a_link: str) -> str:
        return f"{how} by ({label}, kind) ({members} * on (link) group_left () ({of_a_link}))"

    shares = {"Mean this month": each("avg", available), "Lowest": each("min", available)}
    counts = {
        "Count": f"count by ({label}, kind) {members}",
        "Down": each("sum", f"{state('link')} == bool 3"),
        "Over budget": each("sum", f"{budget_left} < bool 0"),
    }
    built = columns_table(f"By {label}", (12, 8), counts | shares)
    for name in shares:
        built.override_by_name(name, settings(unit="percentunit", decimals=3))
    return built


def board(title: str, uid: str, since: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("Satellite links").type(model.DashboardLinkType.DASHBOARDS)
    return (
        dashboard.Dashboard(title)
        .uid(uid)
        .tags(["satlink"])
        .timezone("utc")
        .time(since, "now")
        .refresh("30s")
        .tooltip(model.DashboardCursorSync.CROSSHAIR)
        .link(others.tags(["satlink"]).include_vars(True))
        .with_variable(
            dashboard.DatasourceVariable("datasource").label("Data source").type("prometheus")
        )
    )


def fleet() -> dashboard.Dashboard:
    budget_left = f"min by (link) ({BUDGET_LEFT.format('')})"
    columns = {
        "State": state("link"),
        "Budget left": budget_left,
        "Available this month": '1 - max by (link) (satlink_unavailability_ratio{window="month"})',
        "Worst month": "1 - max by (link) (satlink_worst_month_unavailability_ratio)",
        "This year": '1 - max by (link) (satlink_unavailability_ratio{window="year"})',
        "Coverage this month": 'min by (link) (max by (link, direction) (satlink_coverage_ratio{window="month"}))',
        "Doubts": doubts(),
    }
    available = columns["Available this month"]
    to_link = "/d/satlink-link?var-link=${__value.raw:percentencode}&${datasource:queryparam}&${__url_time_range}"
    links = (
        columns_table(
            "Links, by budget left",
            (24, 20),
            {name: selected(each) for name, each in columns.items()},
        )
        .description("The budget is that of each link's tightest objective.")
        .sort_by([common.TableSortByFieldState().display_name("Budget left").desc(False)])
        .unit("percentunit")
        .decimals(3)
        .filterable(True)
        .override_by_name(
            "link", settings(unit="string", links=[{"title": "Open", "url": to_link}])
        )
        .override_by_name(
            "State",
            settings(mappings=state_words(), custom_cellOptions={"type": "color-background"}),
        )
        .override_by_name(
            "Doubts",
            settings(
                unit="none",
                decimals=0,
                thresholds=steps("transparent", (1, "orange")).build(),
                custom_cellOptions={"type": "color-background"},
            ),
        )
        .override_by_name(
            "Budget left",
            settings(
                decimals=0,
                min=0,
                max=1,
                thresholds=budget_colours().build(),
                custom_cellOptions={"type": "gauge", "mode": "basic"},
            ),
        )
    )

    def count(title: str, condition: str, colour: str) -> Any:
        return number(title, 4, f"sum({condition})", title).thresholds(steps("green", (1, colour)))

    return (
        board("Satellite links: fleet", "satlink-fleet", "now-6h")
        .with_variable(choice("customer", "satlink_link_info"))
        .with_variable(choice("tag", "satlink_tag_info"))
        .with_panel(
            number("Links", 4, f"count{selected('count by (link) (satlink_silent)')}", "links")
        )
        .with_panel(count("Down", selected(f"{state('link')} == bool 3"), "red"))
        .with_panel(count("Silent", selected(f"{state('link')} == bool 2"), "orange"))
        .with_panel(count("In doubt", selected(f"({doubts()}) > bool 0"), "orange"))
        .with_panel(count("Over budget", selected(f"{budget_left} < bool 0"), "red"))
        .with_panel(count("Sources down", "satlink_source_up == bool 0", "orange"))
        .with_panel(links)
        .with_panel(totals("customer", "satlink_link_info", budget_left, available))
        .with_panel(totals("tag", "satlink_tag_info", budget_left, available))
    )


def link() -> dashboard.Dashboard:
    def worst(metric: str, how: str = "max") -> str:
        series = f"satlink_worst_{metric}{{{LINK}}}"
        return f"{how} by (direction) ({how}_over_time({series}[$__interval]) or {series})"

    def share(title: str, metric: str, window: str = "", of_one: str = "1 - ") -> Any:
        chosen = LINK + (f', window="{window}"' if window else "")
        expression = f"{of_one}max by (direction) (satlink_{metric}_ratio{{{chosen}}})"
        return number(title, 5, expression, "{{direction}}", "percentunit").decimals(3)

    logarithmic = common.ScaleDistributionConfig().type(kinds.ScaleDistribution.LOG).log(10)
    names = "label_values(satlink_silent, link)"
    variable = dashboard.QueryVariable("link").label("Link").datasource(SOURCE).query(names)
    down = state("link, direction", f'{LINK}, direction!="both"', "$__interval") + " == 3"
    outages = (
        dashboard.AnnotationQuery()
        .name("Outages")
        .datasource(SOURCE)
        .enable(True)
        .icon_color("red")
    )
    doubt = f"satlink_doubt{{{LINK}}}"
    kinds_lasting = f"max by (kind) (max_over_time({doubt}[$__interval]) or {doubt})"
    no_doubt = f'label_replace(0 * max(satlink_silent{{{LINK}}}), "kind", "none", "", "")'
    doubt_words = {
        "0": model.ValueMappingResult("No doubt", "green"),
        "1": model.ValueMappingResult("In doubt", "orange"),
    }
    causes = f'satlink_window_unavailable_seconds{{{LINK}, window="month"}}'
    return (
        board("Satellite links: one link", "satlink-link", "now-24h")
        .with_variable(
            variable.refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED).sort(
                model.VariableSort.ALPHABETICAL_ASC
            )
        )
        .annotation(outages.expr(down))
        .with_panel(
            number("State", 4, state("direction", LINK), "{{direction}}")
            .mappings(state_words())
            .color_mode(kinds.BigValueColorMode.BACKGROUND)
        )
        .with_panel(share("Available this month", "unavailability", "month"))
        .with_panel(share("Worst month", "worst_month_unavailability"))
        .with_panel(share("This year", "unavailability", "year"))
        .with_panel(share("Coverage this month", "coverage", "month", of_one=""))
        .with_panel(
            panel(
                statetimeline.Panel(),
                "State over time",
                (24, 6),
                (state("direction", LINK, "$__interval"), "{{direction}}"),
            )
            .description("Blank time is when the monitor was not scraped.")
            .mappings(state_words())
            .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED))
            .merge_values(True)
        )
        .with_panel(
            panel(
                statetimeline.Panel(),
                "Doubts",
                (24, 4),
                (f"{kinds_lasting} or on () {no_doubt}", "{{kind}}"),
            )
            .description("While one lasts, the figures may not mean what they seem to.")
            .mappings([model.ValueMap(doubt_words)])
            .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED))
            .merge_values(True)
        )
        .with_panel(
            graph(
                "Worst BER",
                12,
                "sci",
                (f"clamp_min({worst('bit_error_ratio')}, 1e-10)", "{{direction}}"),
            )
            .description("A BER of 0 is drawn at 1e-10.")
            .scale_distribution(logarithmic)
            .min(1e-10)
            .max(1)
        )
        .with_panel(
            graph(
                "Attenuation against margin",
                12,
                "dB",
                (worst("attenuation_db"), "{{direction}}"),
                (f"max by (direction) (satlink_fade_margin_db{{{LINK}}})", "{{direction}} margin"),
            ).override_by_query("B", settings(custom_lineStyle={"fill": "dash", "dash": [10, 10]}))
        )
        .with_panel(graph("Lowest Es/N0", 12, "dB", (worst("esn0_db", "min"), "{{direction}}")))
        .with_panel(graph("Lowest level", 12, "dBm", (worst("level_dbm", "min"), "{{direction}}")))
        .with_panel(
            graph(
                "Budget left",
                12,
                "percentunit",
                (
                    f"min by (direction, objective) ({BUDGET_LEFT.format(LINK)})",
                    "{{objective}} {{direction}}",
                ),
            )
            .axis_soft_min(0)
            .max(1)
        )
        .with_panel(
            graph(
                "Unavailable so far in the month, by cause",
                12,
                "s",
                (f"max by (cause) ({causes})", "{{cause}}"),
            )
            .description("The most of any direction, or of both together.")
            .fill_opacity(30)
            .min(0)
        )
        .with_row(dashboard.Row("The monitor"))
        .with_panel(
            graph(
                "Samples a second",
                8,
                "short",
                (
                    "sum by (instance) (rate(satlink_samples_total[$__rate_interval]))",
                    "taken {{instance}}",
                ),
                (
                    "sum by (instance) (rate(satlink_samples_refused_total[$__rate_interval]))",
                    "refused {{instance}}",
                ),
            )
        )
        .with_panel(
            graph(
                "Commit time, 99th percentile",
                8,
                "s",
                (
                    "histogram_quantile(0.99, rate(satlink_commit_duration_seconds_bucket[$__rate_interval]))",
                    "{{instance}}",
                ),
            )
        )
        .with_panel(
            graph(
                "Trouble",
                8,
                "short",
                ("sum by (instance) (1 - satlink_source_up)", "sources down {{instance}}"),
                ("satlink_store_failing", "store failing {{instance}}"),
                ("satlink_queued_samples", "queued {{instance}}"),
            )
        )
    )


def dashboards() -> dict[str, Any]:
    """As plain data, by file name."""
    built = {"fleet.json": fleet(), "link.json": link()}
    boards = {name: json.loads(JSONEncoder().encode(each.build())) for name, each in built.items()}
    for each in boards.values():
        for place, part in enumerate(each["panels"], 1):
            part["id"] = place
        for annotation in each["annotations"].get("list", []):
            annotation |= OUTAGE_WORDS
    return boards


if __name__ == "__main__":
    for name, content in dashboards().items():
        Path(__file__).with_name("dashboards").joinpath(name).write_text(
            json.dumps(content, indent=1, sort_keys=True) + "\n"
        )
