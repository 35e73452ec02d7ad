"""Which rules judged a stream when."""

from collections.abc import Mapping

from monitor.accounting.rules import Rules, RuleSchedule
from monitor.accounting.steps import END_OF_TIME

Epochs = list[tuple[int, Rules]]
"""One stream's rules, each from a second until the next. The first is from second 0."""

ClearSky = dict[int, tuple[float, float]]
"""By the key at which a day starts: its own level, and the automatic reference that judged it."""


def with_rules(
    epochs: Epochs, start: int, end: int, new: Rules, keep_interval: bool = False
) -> Epochs:
    """With new rules from start to end.

    With `keep_interval`, a slow interval that they do not give stays as it was, as for an old log.
    """
    result: Epochs = []
    for cut in sorted({*dict(epochs), start, end} - {END_OF_TIME}):
        rules = next(rules for since, rules in reversed(epochs) if since <= cut)
        if start <= cut < end:
            slow_s = rules.interval_s if keep_interval and rules.interval_s != 1 else None
            rules = new.with_interval(slow_s) if slow_s else new
        if not result or result[-1][1] != rules:
            result.append((cut, rules))
    return result


def schedule_of(
    epochs: Mapping[int, Epochs], clear_sky: ClearSky, provisional: bool = False
) -> RuleSchedule:
    listed = ((n, start, rules) for n, own in epochs.items() for start, rules in own)
    return RuleSchedule(listed).with_clear_sky(
        {day: used for day, (_, used) in clear_sky.items()}, provisional
    )
