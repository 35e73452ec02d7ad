"""Objectives in layers: the Recommendations', then each table of the settings in turn."""

from collections.abc import Iterable, Mapping
from datetime import timedelta
from typing import Any

import msgspec

from monitor.accounting.totals.objectives import CREDITS, LIMITS, Objective
from monitor.accounting.totals.standard_objectives import s579_objectives, s1432_objectives
from monitor.config.tables import built, place

Tables = Mapping[str, dict[str, Any]]

_OF_ONE_KIND_OF_CREDIT = [
    name
    for name in Objective.__struct_fields__
    if name.startswith("credit_") and name != "credit_cap_percent"
]


def layered_objectives(
    layers: Iterable[tuple[str, Tables]], analogue: bool, with_mask: bool
) -> dict[str, Objective]:
    """Each layer is its place in the settings, and its objectives' values by name."""
    standard = s579_objectives(analogue) | s1432_objectives(enabled=with_mask)
    tables = {name: msgspec.structs.asdict(each) for name, each in standard.items()}
    places = dict.fromkeys(tables, "")
    for where, objectives in layers:
        for name, given in objectives.items():
            table = tables.setdefault(name, {})
            if given.keys() & set(LIMITS):
                table |= dict.fromkeys(LIMITS)
            former = {kind for kind in CREDITS if table.get(kind) is not None}
            if former and given.keys() & set(CREDITS) - former:
                table |= dict.fromkeys(_OF_ONE_KIND_OF_CREDIT)
            if name in standard and given.keys() - {"enabled", "clause"}:
                table["clause"] = f"adapted from {standard[name].clause}"
            table |= given
            places[name] = place(place(where, "objectives"), name)
    made = {name: built(Objective, table, places[name]) for name, table in tables.items()}
    return {name: _until_renewed(each, made.values()) for name, each in made.items()}


def _until_renewed(ending: Objective, others: Iterable[Objective]) -> Objective:
    """A day on which terms end and others of their kind begin is the new ones' alone."""
    if ending.until is None or ending.until == ending.since:
        return ending
    if any(o.enabled and (o.since, o.measure) == (ending.until, ending.measure) for o in others):
        return msgspec.structs.replace(ending, until=ending.until - timedelta(days=1))
    return ending
