"""Whether a row that cannot be wholly read is severe by the rest of it."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.verdicts import SEVERE, bit_error_ratio, verdicts
from monitor.accounting.steps import Bools, Floats, Ints, ints, key

RulesFor = Callable[[StreamName], Rules]


def shows_severe(
    fields: dict[str, Floats],
    rows: Bools,
    names: Sequence[StreamName | None],
    places: Ints,
    rules_for: RulesFor,
) -> Bools:
    """Those of the rows that are, each by itself. `places` gives each row's among the names."""
    present, own = np.unique(places[rows], return_inverse=True)
    rules = (rules_for(name) if (name := names[n]) else Rules() for n in present.tolist())
    severe = np.zeros(len(rows), dtype=bool)
    severe[rows] = _severe({name: each[rows] for name, each in fields.items()}, rules, own)
    return severe


def _severe(fields: dict[str, Floats], rules: Iterable[Rules], places: Ints) -> Bools:
    keys, schedule = key(places), RuleSchedule((n, 0, each) for n, each in enumerate(rules))
    alone = np.ones(len(keys), dtype=bool)
    seconds = SampledSeconds(keys, fields, schedule.at(keys), alone, {}, ints([]), ints([]))
    codes, _ = verdicts(seconds, bit_error_ratio(fields), seconds.attenuation_db())
    severe: Bools = codes & np.uint32(SEVERE) != 0
    # A bin's SES are no reason to keep it without its unavailable seconds.
    counted = fields.get("unavailable_seconds", fields.get("severely_errored_seconds"))
    if counted is not None:
        severe |= counted > 0
    return severe
