"""The question for a log whose readings no setting judges, with what the readings were."""

from collections.abc import Iterable

import numpy as np

from monitor.accounting.history import History
from monitor.accounting.rules import Rules
from monitor.accounting.samples import Samples
from monitor.accounting.steps import Floats, Ints, ints
from monitor.logs.questions import Answer, QuestionError

_READINGS = {"esn0_db": "dB", "level_dbm": "dBm", "attenuation_db": "dB"}
_STREAMS_SHOWN = 5
_STEPS = np.arange(-3000, 3001) / 10  # all that a reading can be
_SHARES = (0.5, 0.05, 0.01, 0.001, 0)
_USUAL_MARGIN_DB = 6


def missing_settings(history: History, batches: Iterable[Samples]) -> QuestionError:
    streams = sorted(history.fields, key=history.names.__getitem__)[:_STREAMS_SHOWN]
    counts: dict[tuple[int, str], Ints] = {}
    for batch in batches:
        for stream in streams:
            for name in _READINGS.keys() & batch.fields.keys() & history.fields[stream]:
                values = batch.fields[name][batch.stream == stream]
                places = ints(np.rint((values[~np.isnan(values)] - _STEPS[0]) * 10))
                found = np.bincount(places, minlength=len(_STEPS))
                counts[stream, name] = counts.get((stream, name), 0) + found
    advice = history.advice()
    lines, answers = advice[:_STREAMS_SHOWN], []
    if len(advice) > len(lines):
        lines.append(f"and so for {len(advice) - len(lines):,} more")
    for stream, name in ((s, n) for s in streams for n in _READINGS if (s, n) in counts):
        levels = _percentiles(counts[stream, name], rising=name != "attenuation_db")
        usual, *low, worst = (f"{level:g}" for level in levels)
        side, end = ("above", "highest") if name == "attenuation_db" else ("below", "lowest")
        lines.append(
            f"{history.names[stream]}: {name} has a median of {usual} {_READINGS[name]}. It is at or "
            f"{side} {low[0]} for 5 % of samples, {low[1]} for 1 % and {low[2]} for 0.1 %; "
            f"the {end} is {worst}"
        )
        answers.append(_settings(name, levels, history.schedule.rules_at(stream, 0)))
    answer = next(filter(None, answers), [])
    lines.append(
        "A log cannot tell at what reading a link fails. The value in the command below is only a "
        "guess: put in the one from your modem's data sheet or link budget"
        if answer
        else "(on the command line: --set SETTING=VALUE)"
    )
    return QuestionError("\n".join(lines), answer)


def _percentiles(counts: Ints, rising: bool) -> Floats:
    """The median, and on towards the worst."""
    order = slice(None, None, 1 if rising else -1)
    within = np.cumsum(counts[order])
    levels: Floats = _STEPS[order][
        np.searchsorted(within, np.maximum(within[-1] * np.array(_SHARES), 1))
    ]
    return levels


def _settings(name: str, levels: Floats, rules: Rules) -> Answer:
    usual, depth = levels[0], abs(levels[0] - levels[-1])
    # Half the deepest fade, unless that is no more than a signal's usual wander.
    margin = round(
        depth / 2 if _USUAL_MARGIN_DB / 2 < depth < 2 * _USUAL_MARGIN_DB else _USUAL_MARGIN_DB, 1
    )
    values = {
        "esn0_db": {"min_esn0_db": round(usual - margin, 1)},
        "level_dbm": {"clear_sky_level_dbm": usual, "fade_margin_db": margin},
        "attenuation_db": {"fade_margin_db": margin},
    }[name]
    return [
        ("--set", f"{key}={value:g}")
        for key, value in values.items()
        if getattr(rules, key) is None
    ]
