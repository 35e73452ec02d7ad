import numpy as np
import pytest

from tests.benchmarks.memory import LEAST_S, MOST_GROWTH, growth


@pytest.mark.parametrize("seed", range(5))
def test_a_leak_is_told_from_warming_up_sealing_chance_peaks_and_one_step(seed):
    random, second = np.random.default_rng(seed), np.arange(600)
    peaks = random.uniform(50, 250, 600) * (random.random(600) < 0.15) * (second / 600)
    healthy = np.minimum(150 + 1.5 * second, 300) + second % 60 / 3 + peaks
    healthy += 30 * (second > random.integers(200, 550))
    leaking = healthy + second * 10_000 * 16 / 1e6  # 16 bytes a sample
    assert growth(healthy) <= MOST_GROWTH < growth(leaking)
    assert growth(leaking[: LEAST_S - 1]) is None
