"""Whether a row that cannot be wholly read is severe by the rest of it."""

from collections.abc import Sequence

import numpy as np

from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.seconds.folding import SampledSeconds
from monitor.accounting.seconds.verdicts import SEVERE, bit_error_ratio, verdicts
from monitor.accounting.steps import Bools, Floats, Ints, ints, key

_COUNTED = ("unavailable_seconds", "severely_errored_seconds")


def shows_severe(fields: dict[str, Floats], rules: Sequence[Rules], places: Ints) -> Bools:
    """Each row by itself, under the rules at its place."""
    keys, schedule = key(places), RuleSchedule((n, 0, each) for n, each in enumerate(rules))
    alone = np.ones(len(keys), dtype=bool)
    seconds = SampledSeconds(keys, fields, schedule.at(keys), alone, {}, ints([]), ints([]))
    codes, _ = verdicts(seconds, bit_error_ratio(fields), seconds.attenuation_db())
    severe: Bools = codes & np.uint32(SEVERE) != 0
    for name in fields.keys() & {*_COUNTED}:
        severe |= fields[name] > 0
    return severe
