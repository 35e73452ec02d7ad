"""Ranges: a model says so when it is asked about something outside its own."""

import math
from collections.abc import Callable

from monitor.errors import InputError


class OutOfRangeError(InputError):
    pass


def require(model: str, name: str, value: float, lowest: float, highest: float) -> None:
    if not lowest <= value <= highest:
        raise OutOfRangeError(
            f"{model} holds for {name} from {lowest:g} to {highest:g}, not {value:g}"
        )


def solve(reached: Callable[[float], bool], low: float, high: float) -> float:
    """Where a condition turns true, between two positive bounds."""
    for _ in range(64):
        middle = math.sqrt(low * high)
        low, high = (low, middle) if reached(middle) else (middle, high)
    return high


def crossing(curve: Callable[[float], float], level: float, low: float, high: float) -> float:
    """Where a smooth curve passes a level between two bounds, by the Illinois method."""
    at_low, at_high = curve(low) - level, curve(high) - level
    while abs(at_high) > 1e-13 and abs(high - low) > 1e-13 and at_high != at_low:
        middle = high - at_high * (high - low) / (at_high - at_low)
        at_middle = curve(middle) - level
        low, at_low = (high, at_high) if at_middle * at_high < 0 else (low, at_low / 2)
        high, at_high = middle, at_middle
    return high
