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
