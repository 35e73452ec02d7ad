"""A simulated link: rain, fading, a modem, equipment failures and gaps in the data."""

import zlib
from dataclasses import replace
from typing import Protocol

import numpy as np

from monitor.accounting.names import StreamName
from monitor.accounting.samples import Samples
from monitor.accounting.steps import DAY_S, Bools, Floats
from monitor.config.model import Config
from monitor.itu.rain_series import RainSeries
from monitor.times import NS
from simulators.designs import DESIGNS, Design
from simulators.episodes import Episodes
from simulators.fading import FadeSeries
from simulators.modem import Modem, block_counts

SPARSE_STEP_S = 900
_SILENT_FAILURE = 3  # every third raises no alarm


class Signal(Protocol):
    def take(self, seconds: int) -> Samples:
        """The samples of the next seconds, as stream 0."""


class SimulatedLink:
    """The same seeds give the same samples, however they are taken."""

    def __init__(
        self, design: Design, start: int, seed: tuple[int, ...], direction: int = 0
    ) -> None:
        # Directions of one link share their weather and their logger, and fail on their own.
        rain, gaps = (np.random.default_rng([*seed, part]) for part in (0, 1))
        failures, self._meter, self._bursts = (
            np.random.default_rng([*seed, part, direction]) for part in (2, 4, 8)
        )
        self._rain = RainSeries(design.path, design.rain_percent, rain)
        self._failures = Episodes(failures, start, design.days_between_failures * DAY_S, 240)
        self._gaps = Episodes(gaps, start, design.days_between_gaps * DAY_S, 1500)
        self._modem = Modem(design.margin_db)
        self._fades = FadeSeries(design.fading, start, seed, direction)
        self._burst_share = design.burst_share
        self._next = start
        self._shower: tuple[int, int, float] | None = None
        self._lost = 0, 0

    def add_shower(self, peak_at: int, width_s: int, depth_db: float) -> None:
        """A fade at a chosen time, on top of the weather."""
        self._shower = peak_at, width_s, depth_db

    def add_failure(self, start: int, end: int) -> None:
        """Of something elsewhere, so the link's own equipment raises no alarm."""
        self._lost = start, end

    def take(self, seconds: int, sparse: bool = False) -> Samples:
        """`sparse` gives uneventful time only every SPARSE_STEP_S, to be bridged."""
        start, self._next = self._next, self._next + seconds
        time = np.arange(start, start + seconds)
        rain_db = self._rain.take(seconds)
        if self._shower is not None:
            peak_at, width_s, depth_db = self._shower
            rain_db += depth_db * np.exp(-(((time - peak_at) / width_s) ** 2))
        failure = self._failures.during(start, seconds)
        failure[(self._lost[0] <= time) & (time < self._lost[1])] = _SILENT_FAILURE
        logged = self._gaps.during(start, seconds) == 0
        if sparse:
            logged &= _with_neighbours((rain_db > 1.2) | (failure > 0) | ~logged)
        time, rain_db, failure = time[logged], rain_db[logged], failure[logged]

        attenuation_db = self._fades.with_rain(time, rain_db)
        fields = self._modem.readings(
            attenuation_db, self._meter.standard_normal(len(time)), failure > 0
        )
        fields["attenuation_db"] = np.round(attenuation_db, 2) + 0
        fields["fault"] = (failure % _SILENT_FAILURE != 0).astype(float)
        if self._burst_share is not None:
            stray = _stray_errors(self._bursts.random(len(time)), self._burst_share)
            fields |= block_counts(fields["lock"], fields["ber"], stray)
        return Samples(np.zeros(len(time), dtype=np.int64), time * NS, fields)


def _stray_errors(uniform: Floats, share: float) -> Floats:
    """Errored blocks from impulse noise and phase hits: a few, in this share of the seconds."""
    errored: Floats = np.ceil(2 * np.log(np.maximum(1, share / (1 - uniform))))
    return errored


def _with_neighbours(eventful: Bools) -> Bools:
    chosen = eventful.copy()
    chosen[1:] |= eventful[:-1]
    chosen[:-1] |= eventful[1:]
    chosen[::SPARSE_STEP_S] = chosen[-1] = True
    return chosen


def simulated_link(
    name: StreamName, config: Config, start: int, seed: int, kind: str = "calm"
) -> SimulatedLink:
    """With the site and margin that the monitor predicts with, where the settings give them."""
    settings, usual = config.links.settings(name), DESIGNS[kind]
    design = replace(
        usual,
        path=usual.path if settings.site.rain_rate_mm_h is None else settings.site.rain_path(),
        rain_percent=settings.site.rain_percent,
        margin_db=settings.fade_margin_db or usual.margin_db,
    )
    link, direction = (zlib.crc32(part.encode()) for part in name)
    return SimulatedLink(design, start, (seed, link), direction)
