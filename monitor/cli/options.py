"""Options that several commands take."""

from pathlib import Path
from typing import Annotated, Literal

from typer import Option

ConfigFile = Annotated[Path | None, Option("--config", metavar="FILE", help="The settings file.")]
ReportFormat = Annotated[
    Literal["text", "json", "csv", "html", "pdf", "openmetrics"],
    Option("--format", help="The form of the result."),
]
Step = Annotated[
    int,
    Option("--step", metavar="SECONDS", min=1, help="Between the points of --format openmetrics."),
]
PlainFormat = Annotated[Literal["text", "json"], Option("--format", help="The form of the result.")]
CsvTable = Annotated[
    Literal[
        "periods",
        "years",
        "objectives",
        "incidents",
        "outages",
        "doubts",
        "exclusions",
        "discards",
        "retirements",
        "fades",
        "totals",
    ],
    Option("--table", help="The table that --format csv gives."),
]
Annex = Annotated[
    bool | None,
    Option(
        "--annex/--no-annex",
        show_default=False,
        help="Whether text, HTML and PDF end with the engineering analysis. Default: report.annex.",
    ),
]
Period = Annotated[
    str | None,
    Option("--period", metavar="PERIOD", help="Only this year, month or day, such as 2026-03."),
]
Start = Annotated[
    str | None, Option("--from", metavar="TIME", help="From this time, such as 2026-03-01T14:30.")
]
End = Annotated[
    str | None, Option("--to", metavar="TIME", help="Up to, but not including, this time.")
]
By = Annotated[Literal["month", "day", "15min"], Option("--by", help="The periods to list.")]
Links = Annotated[
    list[str] | None, Option("--link", metavar="NAME", help="Only this link. May be repeated.")
]
Customers = Annotated[
    list[str] | None,
    Option("--customer", metavar="NAME", help="Only this customer's links and services."),
]
Tags = Annotated[
    list[str] | None,
    Option("--tag", metavar="NAME=VALUE", help="Only links and services with this tag."),
]
Check = Annotated[bool, Option("--check", help="Exit with status 1 if an objective is exceeded.")]
