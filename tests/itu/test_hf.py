"""Cases worked from P.842's steps apart from the code, with the arithmetic shown."""

import pytest
from pytest import approx

from monitor.itu.hf_circuit import (
    Circuit,
    Digital,
    Interferer,
    Noise,
    Spread,
    assess,
    reliability,
    signal_spread,
    time_spread_ms,
)
from monitor.itu.hf_network import Network, Service, assess_network


@pytest.mark.parametrize(
    ("margin", "percent"), [(0, 50), (8, 90), (-6, 10), (10, 130 - 80 / 2.25), (14, 100), (-11, 0)]
)
def test_a_margin_of_one_decile_gives_90_or_10_percent(margin, percent):
    assert reliability(Spread(margin, lower=8, upper=6)) == approx(percent)


@pytest.mark.parametrize(
    ("ratio", "high", "deciles"),
    [
        (0.5, False, (8, 6)),
        (1.0, False, (12, 8)),
        (1.01, False, (13, 12)),
        (1.2, True, (17, 12)),
        (9, True, (7, 7)),
    ],
)
def test_the_signals_deciles(ratio, high, deciles):
    assert signal_spread(0, ratio, high)[1:] == deciles


RADIO = {
    "signal_dbw": -100,
    "bandwidth_hz": 1000,
    "frequency_mhz": 8,
    "basic_muf_mhz": 10,
    "atmospheric": Noise(fa_db=50, lower_decile_db=10, upper_decile_db=10),
    "man_made": Noise(fa_db=40, lower_decile_db=10, upper_decile_db=20),
}


def test_a_circuit_from_signal_and_noise():
    # Noise in units of 1e4: median 10 + 1, upper 100 + 100, lower 1 + 0.1.
    # So the sum is 50.414 dB, 12.596 below its upper decile and 10 above its lower.
    found = assess(Circuit(**RADIO), required_snr_db=15)
    assert found["snr_db"] == approx(-100 - 50.414 - 30 + 204, abs=1e-3)
    assert found["lower_decile_db"] == approx((64 + 64 + 12.596**2) ** 0.5, abs=1e-3)  # 16.931
    assert found["upper_decile_db"] == approx((36 + 25 + 100) ** 0.5)
    assert found["bcr_percent"] == approx(130 - 80 / (1 + 8.586 / 16.931), abs=0.01)


def test_interference_lowers_overall_reliability():
    # Two equal interferers at -113 dBW with 3 dB of protection sum to -106.990.
    other = Interferer(signal_dbw=-113, protection_db=3, lower_decile_db=10, upper_decile_db=4)
    found = assess(Circuit(**RADIO, interferers=(other, other), required_sir_db=12), 15)
    assert found["sir_db"] == approx(6.990, abs=1e-3)
    # The margin is negative, so the upper decile counts: the root of 36 + 25 + 100 + 64.
    assert found["ocr_percent"] == approx(80 / (1 + 5.010 / 15) - 30, abs=0.01)
    assert found["compatibility_percent"] == approx(100 * 29.97 / 76.92, abs=0.02)


def test_digital_modulation():
    assert [time_spread_ms(*each) for each in ((1000, 0.8), (1000, 0.2), (3000, 0.8))] == approx(
        [1, 5.25, 3.5]
    )
    # 1 ms and 0.16 Hz: the first margin is one deviation, and the second is none.
    digital = Digital(
        distance_km=1000, tolerated_time_spread_ms=1.15, tolerated_frequency_spread_hz=0.16
    )
    circuit = Circuit(
        snr_db=28,
        lower_decile_db=8,
        upper_decile_db=6,
        frequency_mhz=8,
        basic_muf_mhz=10,
        digital=digital,
    )
    assert assess(circuit, 20)["bcr_percent"] == approx(100 * 0.9 * 0.9 * 0.5)


def test_receptions_paths_communications_and_a_service():
    def circuit(snr_db, **more):
        return Circuit(
            snr_db=snr_db, required_snr_db=0, lower_decile_db=8, upper_decile_db=6, **more
        )

    jammed = {
        "signal_dbw": -100,
        "frequency_mhz": 8,
        "basic_muf_mhz": 10,
        "required_sir_db": 0,
        "interferers": (Interferer(signal_dbw=-100, lower_decile_db=5, upper_decile_db=5),),
    }
    found = assess_network(
        Network(
            circuits={
                "half": circuit(0),
                "good": circuit(8),
                "poor": circuit(-6),
                "jammed": circuit(8, **jammed),
            },
            receptions={"either": ("half", "good")},
            paths={"relay": ("either", "half"), "direct": ("poor",)},
            communications={"all": ("relay", "direct")},
            service=Service(
                points=("either", "good", "jammed", "poor"), share_percent=75, required_percent=80
            ),
        )
    )
    basic = found["basic"]
    assert basic["receptions_percent"]["either"] == approx(95)
    assert basic["paths_percent"]["relay"] == approx((47.5, 50))
    assert basic["communications_percent"]["all"] == approx((47.5, 55))
    assert (basic["service_percent"], found["overall"]["service_percent"]) == approx((90, 50))
    assert (found["time_compatibility_percent"], found["area_compatibility_percent"]) == approx(
        (500 / 9, 200 / 3)
    )
