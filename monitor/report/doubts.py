"""Notes on figures that follow the rules, but may not be what the user meant."""

from collections.abc import Iterator

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.periods import iso
from monitor.accounting.rules import RuleSchedule
from monitor.accounting.seconds.runs import QUARTER_S, mean_readings
from monitor.accounting.seconds.verdicts import SEVERE, Mark
from monitor.accounting.steps import Bools, Table, second_of
from monitor.accounting.timeline.ten_second_rule import DECIDING_S
from monitor.report.scope import Scope


def doubts(history: History, scope: Scope) -> Iterator[str]:
    for stream, name in history.judged().items():
        runs = history.runs_of(stream)
        in_scope = (second_of(runs["last"]) >= scope.start) & (second_of(runs["first"]) < scope.end)
        found = (
            _good_by_attenuation_alone(runs, in_scope),
            _margin_below_threshold(runs, in_scope),
            _reference_too_low(runs, in_scope, history.schedule),
        )
        yield from (f"{name}: {doubt}" for doubt in found if doubt)


def _has(runs: Table, marks: int) -> Bools:
    return np.asarray(runs["code"] & np.uint32(marks), dtype=bool)


def _good_by_attenuation_alone(runs: Table, in_scope: Bools) -> str | None:
    good, alone = ~_has(runs, SEVERE), _has(runs, Mark.MARGIN_ONLY)
    if not (good & ~alone).any():  # no modem ever vouches for this link
        return None
    doubtful = runs[good & alone & in_scope]
    # A few such seconds are usual, as at a counter's first reading.
    if (doubtful["last"] - doubtful["first"] + 1).sum() < DECIDING_S:
        return None
    return (
        "some seconds count as good on their attenuation alone, with no verdict from the modem "
        f"(as at {iso(int(second_of(doubtful['first'][0])))}); "
        'a setting like required_field = "lock" prevents that'
    )


def _margin_below_threshold(runs: Table, in_scope: Bools) -> str | None:
    if not (_has(runs, Mark.FADE_MARGIN) & ~_has(runs, Mark.FADED) & in_scope).any():
        return None
    return (
        "fade_margin_db is below fade_threshold_db, so an outage in rain can be put down to "
        "equipment; set fade_threshold_db no higher than the margin"
    )


def _reference_too_low(runs: Table, in_scope: Bools, schedule: RuleSchedule) -> str | None:
    if not schedule.finds_clear_sky:
        return None
    quarters, means = mean_readings(runs[in_scope], QUARTER_S)
    rules, excess = schedule.at(quarters), means - schedule.reference_at(quarters)
    above = np.flatnonzero((rules["finds_clear_sky"] == 1) & (excess >= rules["fade_threshold_db"]))
    if not len(above):
        return None
    return (
        f"at {iso(int(second_of(quarters[above[0]])))} the signal was {excess[above[0]]:.1f} dB above "
        "its automatic clear-sky level. If that was learnt in a fade, outages are missing; "
        'give the level in place of "auto"'
    )
