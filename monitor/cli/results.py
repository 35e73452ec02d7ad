"""How `replay` and `report` give their results."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from monitor.cli.shell import ObjectiveExceededError, emit, tell

if TYPE_CHECKING:
    from monitor.accounting.history import History
    from monitor.accounting.rules import RuleSchedule
    from monitor.accounting.samples import Samples
    from monitor.accounting.settings import ReportSettings
    from monitor.report.scope import Scope


def conclude(figures: dict[str, Any], form: str, table: str, check: bool) -> None:
    from monitor.report.build import any_exceeded
    from monitor.views.doubts import warnings
    from monitor.views.rendering import in_pieces

    for note in figures["notes"] if form != "text" else ():
        tell(note)
    if form in ("json", "openmetrics") or (form == "csv" and table != "doubts"):
        for warning in warnings(figures):
            tell(warning)
    if form != "openmetrics":
        for piece in in_pieces(figures, form, table):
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
