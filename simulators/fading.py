"""What moves a link's level from one second to the next, apart from rain."""

from dataclasses import dataclass

import numpy as np

from monitor.accounting.steps import Floats, Ints
from simulators.episodes import Episodes

_TURBULENCE = np.array([0.2, 0.5, 0.65, 0.5, 0.2])  # a few seconds long, with a gain of about 1
_ROLL_PERIOD_S = 12
_ROLL = np.hanning(48) * np.sin(2 * np.pi * np.arange(48) / _ROLL_PERIOD_S)
_BLOCKAGE_S = 25
_BLOCKAGE_DB = 15


@dataclass(frozen=True)
class Fading:
    scintillation_db: float = 0.08  # standard deviation under a clear sky
    steady_db: float = 0  # gases, cloud, a wet radome
    flutter_db: float = 0  # multipath: a standard deviation, drawn anew each second
    roll_db: float = 0  # mean pointing loss of an antenna on a rolling ship
    hours_between_blockages: float | None = None  # by a mast or a crane


class _FilteredNoise:
    def __init__(self, random: np.random.Generator, taps: Floats) -> None:
        self._random, self._taps = random, taps
        self._past = random.standard_normal(len(taps) - 1)

    def take(self, count: int) -> Floats:
        if not count:
            return np.zeros(0)
        noise = np.append(self._past, self._random.standard_normal(count))
        self._past = noise[count:]
        return np.convolve(noise, self._taps, "valid")


class FadeSeries:
    """Each effect has a generator of its own, so that adding one leaves the others as they were."""

    def __init__(self, fading: Fading, start: int, seed: tuple[int, ...], direction: int) -> None:
        air, self._multipath = (np.random.default_rng([*seed, part, direction]) for part in (3, 5))
        # Directions share their antenna.
        sea, mast = (np.random.default_rng([*seed, part]) for part in (6, 7))
        self._fading = fading
        self._turbulence = _FilteredNoise(air, _TURBULENCE)
        self._roll = _FilteredNoise(sea, _ROLL / np.linalg.norm(_ROLL))
        hours = fading.hours_between_blockages
        self._blockages = Episodes(mast, start, hours * 3600, _BLOCKAGE_S) if hours else None

    def with_rain(self, time: Ints, rain_db: Floats) -> Floats:
        """The whole attenuation in these rising seconds."""
        fading, count = self._fading, len(time)
        scintillation_db = fading.scintillation_db * self._turbulence.take(count)
        total_db: Floats = rain_db + scintillation_db * (1 + rain_db) ** 0.4 + fading.steady_db
        if fading.flutter_db:
            total_db += fading.flutter_db * self._multipath.standard_normal(count)
        if fading.roll_db:
            # Near the boresight, the loss in dB grows with the square of the pointing error.
            total_db += fading.roll_db * self._roll.take(count) ** 2
        if self._blockages is not None and count:
            blocked = self._blockages.during(int(time[0]), int(time[-1] - time[0]) + 1)
            total_db += _BLOCKAGE_DB * (blocked[time - time[0]] > 0)
        return total_db
