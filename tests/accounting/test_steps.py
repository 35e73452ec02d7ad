import numpy as np
import pytest

from monitor.accounting.steps import Steps

KEYS = np.arange(-1, 15)


def random_steps(random, most):
    count = random.integers(most)
    return Steps.of(np.sort(random.integers(12, size=count)), random.integers(3, size=count))


@pytest.mark.parametrize("seed", range(3))
def test_a_mask_keeps_or_drops_each_key_and_leaves_no_needless_edge(seed):
    random = np.random.default_rng(seed)
    for _ in range(300):
        steps, mask = random_steps(random, 8), random_steps(random, 8)
        under = mask.at(KEYS) != 0
        for found, kept in ((steps.within(mask), under), (steps.outside(mask), ~under)):
            wanted = Steps.of(KEYS, steps.at(KEYS) * kept)
            assert found.edges.tolist() == wanted.edges.tolist()
            assert found.values.tolist() == wanted.values.tolist()


def test_few_steps_lie_over_many_and_many_over_few():
    keys = np.arange(1000)
    many, few = Steps.of(keys, keys % 3), Steps.ranges([10, 500], [20, 501], 7)
    for top, below in ((few, many), (many, few)):
        wanted = np.where(top.at(keys) != 0, top.at(keys), below.at(keys))
        assert top.over(below).at(keys).tolist() == wanted.tolist()
