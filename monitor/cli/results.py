"""How `replay` and `report` give their results."""

import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from monitor.cli.shell import ObjectiveExceededError, emit, tell
from monitor.errors import InputError

if TYPE_CHECKING:
    from monitor.accounting.history import History
    from monitor.accounting.rules import RuleSchedule
    from monitor.accounting.samples import Samples
    from monitor.accounting.settings import ReportSettings
    from monitor.config.model import Config
    from monitor.report.scope import Scope
    from monitor.views.layout import Layout


def prepare(
    config: "Config", form: str, scope: "Scope", annex: bool | None
) -> tuple["Scope", "Layout"]:
    from monitor.views.rendering import prepared

    if form == "pdf" and sys.stdout.isatty():
        raise InputError("a PDF cannot be shown in a terminal; add `> report.pdf` to the command")
    return prepared(config, form, scope, annex)


def conclude(
    figures: dict[str, Any], form: str, table: str, check: bool, layout: "Layout | None" = None
) -> None:
    from monitor.report.build import any_exceeded
    from monitor.views.doubts import warnings
    from monitor.views.layout import PLAIN
    from monitor.views.rendering import in_pieces

    for note in figures["notes"] if form != "text" else ():
        tell(note)
    if form != "text" and (form, table) != ("csv", "doubts"):
        for warning in warnings(figures):
            tell(warning)
    if form != "openmetrics":
        for piece in in_pieces(figures, form, table, layout or PLAIN):
            emit(piece)
    if check and any_exceeded(figures):
        raise ObjectiveExceededError


def emit_history(
    links: Iterable["History"],
    samples: Iterable["Samples"],
    schedule: "RuleSchedule",
    reporting: "ReportSettings",
    scope: "Scope",
    step_s: int,
) -> None:
    from monitor.report.trace import worst_by_step
    from monitor.views.openmetrics import past_series

    for piece in past_series(
        links, lambda: worst_by_step(samples, schedule, step_s), reporting, scope, step_s
    ):
        emit(piece)
