"""Doubts: stretches whose figures follow the rules, but may not mean what they seem to."""

from typing import Literal, NamedTuple, get_args

DoubtKind = Literal[
    "field_stopped",
    "attenuation_alone",
    "slow_sampling",
    "irregular_sampling",
    "stalled_counter",
    "frozen_readings",
    "no_signal",
    "unheard_change",
    "rejected_rows",
    "assumed_time",
    "clock_offset",
    "ended_month",
    "brief_direction",
    "unheard_direction",
    "low_clear_sky",
    "threshold_above_margin",
]
DOUBT_KINDS: tuple[DoubtKind, ...] = get_args(DoubtKind)


class Doubt(NamedTuple):
    stream: int
    kind: DoubtKind
    start: int
    end: int
    detail: str  # what was seen, and what settles it
