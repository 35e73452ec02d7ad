"""ITU-R F.758-8: interference into a terrestrial fixed link, such as a station's backhaul."""

import math
from dataclasses import dataclass
from typing import Literal

from monitor.itu.ranges import OutOfRangeError, require, solve
from monitor.itu.satellite_interference import noise_percent

Sharing = Literal[
    "co-primary", "other", "ultra-wideband", "ultra-wideband-indoor", "high-altitude-platform"
]

SHARES_PERCENT = {"own": 89.0, "co-primary": 10.0, "other": 1.0}
_MODEL = "ITU-R F.758"
_RAIN_PERCENTS = (0.001, 1.0)
# The band in GHz, and the long-term limit of I/N in it.
_LIMITS: dict[Sharing, tuple[float, float, float]] = {
    "co-primary": (0.03, 300, -10),
    "other": (0.03, 300, -20),
    "ultra-wideband": (3, 8.5, -20),
    "ultra-wideband-indoor": (3, 6, -13),
    "high-altitude-platform": (27, 31, -15),
}


@dataclass(frozen=True)
class Receiver:
    noise_dbw_per_mhz: float
    noise_dbw: float
    permitted_interference_dbw_per_mhz: float
    permitted_interference_dbw: float
    threshold_dbw_per_mhz: float | None
    threshold_dbw: float | None


def apportion(objective_percent: float, hops: int) -> dict[str, float]:
    """A section's objective in parts. Any one hop may take a whole allowance for interference."""
    require(_MODEL, "objective_percent", objective_percent, 0, 100)
    require(_MODEL, "hops", hops, 1, 1000)
    parts = {
        name.replace("-", "_"): objective_percent * share / 100
        for name, share in SHARES_PERCENT.items()
    }
    return parts | {f"{name}_per_hop": part / hops for name, part in parts.items()}


def long_term_limit_db(frequency_ghz: float, sharing: Sharing) -> float:
    """The I/N that may be exceeded for a fifth of the time."""
    lowest, highest, limit = _LIMITS[sharing]
    require(
        f"{_MODEL}'s limit for {sharing} sharing", "frequency_ghz", frequency_ghz, lowest, highest
    )
    return -6 if sharing == "co-primary" and frequency_ghz <= 3 else limit


def receiver(
    noise_figure_db: float, bandwidth_mhz: float, i_over_n_db: float, required_snr_db: float | None
) -> Receiver:
    require(_MODEL, "noise_figure_db", noise_figure_db, 0, 50)
    require(_MODEL, "bandwidth_mhz", bandwidth_mhz, 0.001, 10_000)
    density, channel = -144 + noise_figure_db, 10 * math.log10(bandwidth_mhz)
    threshold = None if required_snr_db is None else density + required_snr_db
    return Receiver(
        density,
        density + channel,
        density + i_over_n_db,
        density + i_over_n_db + channel,
        threshold,
        None if threshold is None else threshold + channel,
    )


def eirp_dbw(power_dbw: float, gain_dbi: float, feeder_loss_db: float) -> float:
    return power_dbw + gain_dbi - feeder_loss_db


def multipath_degradation_percent(i_over_n_db: float, diversity: bool) -> float:
    """How much error performance worsens where multipath dominates, below about 17 GHz."""
    return noise_percent(i_over_n_db) * (2 if diversity else 1)


def rain_unavailability_rise_percent(
    margin_db: float, unavailability_percent: float, margin_loss_db: float
) -> float:
    """For a link whose margin gives it this unavailability, where rain dominates."""
    model = f"{_MODEL}'s rain model"
    require(model, "unavailability_percent", unavailability_percent, *_RAIN_PERCENTS)
    require(model, "margin_db", margin_db, 0.1, 100)

    def depth(percent: float) -> float:
        return math.pow(percent, -(0.546 + 0.043 * math.log10(percent)))

    left = depth(unavailability_percent) * (1 - margin_loss_db / margin_db)
    if left < depth(_RAIN_PERCENTS[1]):
        raise OutOfRangeError(
            f"{model} ends at an unavailability of 1 %, which this loss would exceed"
        )
    worse = solve(lambda percent: depth(percent) <= left, unavailability_percent, _RAIN_PERCENTS[1])
    return 100 * (worse / unavailability_percent - 1)
