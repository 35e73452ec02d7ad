"""Objectives in layers: the Recommendations', then each table of the settings in turn."""

from collections.abc import Iterable, Mapping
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
    return {name: built(Objective, table, places[name]) for name, table in tables.items()}
