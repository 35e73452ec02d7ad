"""ITU-R S.579 note 5: equipment availability from failure rates, repair times and standby units.

The note names the factors and gives no formula. This is the usual one, for units that fail and are
repaired independently of each other.
"""

import math
from collections.abc import Iterable
from typing import Annotated

import msgspec
from msgspec import Meta

_YEAR_H = 365 * 24
_OUTAGE_S = 10


class Stage(msgspec.Struct, frozen=True, kw_only=True):
    """Like units, of which `working` must work. The link needs all its stages."""

    name: str = "equipment"
    mtbf_h: Annotated[float, Meta(gt=0)]
    restore_h: Annotated[float, Meta(gt=0)]
    working: Annotated[int, Meta(ge=1, le=100)] = 1
    standby: Annotated[int, Meta(ge=0, le=100)] = 0
    switchover_s: Annotated[float, Meta(ge=0)] = 0


def _exactly_failed(stage: Stage, failed: int) -> float:
    units, down = stage.working + stage.standby, stage.restore_h / (stage.mtbf_h + stage.restore_h)
    return math.comb(units, failed) * down**failed * (1 - down) ** (units - failed)


def _long_switchovers_per_hour(stage: Stage) -> float:
    """A shorter one than ten seconds is errored time, not unavailable time."""
    has_spare = sum(_exactly_failed(stage, failed) for failed in range(stage.standby))
    return has_spare * stage.working / stage.mtbf_h * (stage.switchover_s >= _OUTAGE_S)


def unavailability_percent(stages: Iterable[Stage]) -> float:
    down = 0.0
    for stage in stages:
        too_many = range(stage.standby + 1, stage.standby + stage.working + 1)
        own = sum(_exactly_failed(stage, failed) for failed in too_many)
        own += _long_switchovers_per_hour(stage) * stage.switchover_s / 3600
        down += min(own, 1) * (1 - down)
    return 100 * down


def outages_per_year(stages: Iterable[Stage]) -> float:
    return _YEAR_H * sum(
        _exactly_failed(stage, stage.standby) * stage.working / stage.mtbf_h
        + _long_switchovers_per_hour(stage)
        for stage in stages
    )
