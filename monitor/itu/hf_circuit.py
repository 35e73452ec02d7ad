"""ITU-R P.842-3: the reliability of one HF circuit, in percent."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from typing import Annotated, NamedTuple

import msgspec
from msgspec import Meta

Decibels = Annotated[float, Meta(ge=-300, le=300)]
Deviation = Annotated[float, Meta(ge=0, le=100)]
Positive = Annotated[float, Meta(gt=0, le=1e8)]

_WITHIN_HOUR_UPPER_DB, _WITHIN_HOUR_LOWER_DB = 5, 8
_GALACTIC_DEVIATION_DB = 2
_MUF_RATIOS = (0.8, 1.0, 1.2, 1.4, 1.6, 1.8, 2.0, 3.0, 4.0, 5.0)
# Lower and upper deviations, below and from 60 degrees of geomagnetic latitude.
_DAY_TO_DAY_DB = {
    False: ((8, 12, 13, 10, 8, 8, 8, 7, 6, 5), (6, 8, 12, 13, 12, 9, 9, 8, 7, 7)),
    True: ((11, 16, 17, 13, 11, 11, 11, 9, 8, 7), (9, 11, 12, 13, 12, 9, 9, 8, 7, 7)),
}


class Spread(NamedTuple):
    """A median, and how far its deciles lie below and above it."""

    median: float
    lower: float
    upper: float


class Noise(msgspec.Struct, frozen=True, kw_only=True):
    fa_db: Decibels
    lower_decile_db: Deviation
    upper_decile_db: Deviation


class Interferer(msgspec.Struct, frozen=True, kw_only=True):
    signal_dbw: Decibels
    protection_db: Decibels = 0  # relative to the circuit's required S/I
    lower_decile_db: Deviation  # from day to day
    upper_decile_db: Deviation


class Digital(msgspec.Struct, frozen=True, kw_only=True):
    distance_km: Annotated[float, Meta(ge=1, le=20_100)]
    tolerated_time_spread_ms: Positive
    tolerated_frequency_spread_hz: Positive


class Circuit(msgspec.Struct, frozen=True, kw_only=True):
    """Give the S/N with its deciles, or the signal and the noise that it comes from."""

    required_snr_db: Decibels | None = None
    snr_db: Decibels | None = None
    lower_decile_db: Deviation | None = None
    upper_decile_db: Deviation | None = None
    signal_dbw: Decibels | None = None
    bandwidth_hz: Positive | None = None
    frequency_mhz: Annotated[float, Meta(ge=1.6, le=30)] | None = None
    basic_muf_mhz: Annotated[float, Meta(ge=0.5, le=100)] | None = None
    high_latitude: bool = False
    atmospheric: Noise | None = None
    man_made: Noise | None = None
    galactic_fa_db: Decibels | None = None
    required_sir_db: Decibels | None = None
    interferers: tuple[Interferer, ...] = ()
    digital: Digital | None = None

    def __post_init__(self) -> None:
        needed = ["lower_decile_db", "upper_decile_db"]
        if self.snr_db is None:
            needed = ["signal_dbw", "bandwidth_hz", "frequency_mhz", "basic_muf_mhz"]
        needed += ["signal_dbw", "required_sir_db"] * bool(self.interferers)
        needed += ["frequency_mhz", "basic_muf_mhz"] * bool(self.interferers or self.digital)
        if missing := [name for name in dict.fromkeys(needed) if getattr(self, name) is None]:
            raise ValueError(
                f"the circuit needs {'snr_db, or else ' * (self.snr_db is None)}{', '.join(missing)}"
            )
        if self.snr_db is None and not self.noises():
            raise ValueError("the circuit needs atmospheric, man_made or galactic_fa_db noise")

    def noises(self) -> list[Spread]:
        given = [
            Spread(n.fa_db, n.lower_decile_db, n.upper_decile_db)
            for n in (self.atmospheric, self.man_made)
            if n
        ]
        if self.galactic_fa_db is not None:
            given.append(
                Spread(self.galactic_fa_db, _GALACTIC_DEVIATION_DB, _GALACTIC_DEVIATION_DB)
            )
        return given


def power_sum_db(levels: Iterable[float]) -> float:
    return 10 * math.log10(sum(10 ** (level / 10) for level in levels))


def reliability(margin: Spread) -> float:
    """The percentage of days on which a margin is not negative."""
    if margin.median >= 0:
        return min(130 - 80 / (1 + margin.median / margin.lower), 100) if margin.lower else 100
    return max(80 / (1 - margin.median / margin.upper) - 30, 0) if margin.upper else 0


def signal_spread(signal_dbw: float, muf_ratio: float, high_latitude: bool) -> Spread:
    """From day to day. Between two columns of the table, the higher one holds."""
    column = min(bisect_left(_MUF_RATIOS, round(muf_ratio, 9)), len(_MUF_RATIOS) - 1)
    lower, upper = _DAY_TO_DAY_DB[high_latitude]
    return Spread(signal_dbw, lower[column], upper[column])


def _ratio(
    signal: Spread, against: Sequence[Spread], also_lower: float = 0, also_upper: float = 0
) -> Spread:
    """The ratio is high when what the signal stands against is low, and the other way round."""
    total = power_sum_db(each.median for each in against)
    rise = power_sum_db(each.median + each.upper for each in against) - total
    fall = total - power_sum_db(each.median - each.lower for each in against)
    return Spread(
        signal.median - total,
        math.hypot(signal.lower, _WITHIN_HOUR_LOWER_DB, rise, also_lower),
        math.hypot(signal.upper, _WITHIN_HOUR_UPPER_DB, fall, also_upper),
    )


def signal_to_noise(signal: Spread, noises: Sequence[Spread], bandwidth_hz: float) -> Spread:
    ratio = _ratio(signal, noises)
    return ratio._replace(median=ratio.median - 10 * math.log10(bandwidth_hz) + 204)


def signal_to_interference(signal: Spread, interferers: Sequence[Interferer]) -> Spread:
    against = [
        Spread(i.signal_dbw + i.protection_db, i.lower_decile_db, i.upper_decile_db)
        for i in interferers
    ]
    # Within the hour all interferers move by the same deviations, and so does their sum.
    return _ratio(
        signal, against, also_lower=_WITHIN_HOUR_UPPER_DB, also_upper=_WITHIN_HOUR_LOWER_DB
    )


def time_spread_ms(distance_km: float, muf_ratio: float) -> float:
    if distance_km <= 2000:
        return min(2.5e7 / distance_km**2 * (1 - muf_ratio) ** 2, 7 - 0.00175 * distance_km)
    return min(4.27e-2 * math.pow(distance_km, 0.65), 3.5)


def assess(circuit: Circuit, required_snr_db: float) -> dict[str, float]:
    """Basic (BCR) and overall (OCR) circuit reliability, with the steps to them."""
    muf_ratio = (circuit.frequency_mhz or 1) / (circuit.basic_muf_mhz or 1)
    signal = signal_spread(circuit.signal_dbw or 0, muf_ratio, circuit.high_latitude)
    if circuit.snr_db is None:
        snr = signal_to_noise(signal, circuit.noises(), circuit.bandwidth_hz or 1)
    else:
        snr = Spread(circuit.snr_db, circuit.lower_decile_db or 0, circuit.upper_decile_db or 0)
    found = {"snr_db": snr.median, "lower_decile_db": snr.lower, "upper_decile_db": snr.upper}
    basic = reliability(snr._replace(median=snr.median - required_snr_db))
    if digital := circuit.digital:
        time_ms = time_spread_ms(digital.distance_km, muf_ratio)
        frequency_hz = 0.02 * (circuit.frequency_mhz or 0) * time_ms
        found |= {"time_spread_ms": time_ms, "frequency_spread_hz": frequency_hz}
        for tolerated, median, share in (
            (digital.tolerated_time_spread_ms, time_ms, 0.15),
            (digital.tolerated_frequency_spread_hz, frequency_hz, 0.10),
        ):
            basic *= reliability(Spread(tolerated - median, share * median, share * median)) / 100
    found |= {"bcr_percent": basic, "ocr_percent": basic}
    if circuit.interferers:
        sir = signal_to_interference(signal, circuit.interferers)
        alone = reliability(sir._replace(median=sir.median - (circuit.required_sir_db or 0)))
        found |= {"sir_db": sir.median, "icr_percent": alone, "ocr_percent": min(alone, basic)}
        found |= {"compatibility_percent": 100 * min(alone, basic) / basic} if basic else {}
    return found
