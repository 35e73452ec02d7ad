"""ITU-R P.841: from a share of the year to a share of the worst month, and back."""

import math

from monitor.itu.ranges import require, solve

S579_FACTOR = 5  # S.579 note 6
GLOBAL_Q1, GLOBAL_BETA = 2.85, 0.13
_MODEL = "ITU-R P.841"


def worst_month_percent(
    annual_percent: float, q1: float = GLOBAL_Q1, beta: float = GLOBAL_BETA
) -> float:
    require(_MODEL, "annual_percent", annual_percent, 1e-12, 100)
    require(_MODEL, "q1", q1, 1.5, 12)
    require(_MODEL, "beta", beta, 0.01, 0.3)
    factor = min(12, q1 * math.pow(min(annual_percent, 3), -beta))
    if annual_percent > 30:
        factor *= math.pow(annual_percent / 30, math.log(factor) / math.log(0.3))
    return min(100, factor * annual_percent)


def annual_percent(month_percent: float, q1: float = GLOBAL_Q1, beta: float = GLOBAL_BETA) -> float:
    require(_MODEL, "worst_month_percent", month_percent, 1e-10, 100)
    return solve(lambda annual: worst_month_percent(annual, q1, beta) >= month_percent, 1e-12, 100)
