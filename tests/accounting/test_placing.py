"""Counts of seconds, laid out and counted again."""

from random import Random

import numpy as np
import pytest

from monitor import availability
from monitor.accounting.seconds.placing import LONG_AVAILABLE, Counted, place


def states(severe):
    """The ten-second rule, read literally."""
    down, result = False, []
    for n in range(len(severe)):
        ahead = severe[n : n + 10]
        if len(ahead) == 10 and all(each != down for each in ahead):
            down = not down
        result.append(down)
    return np.array(result)


def counted(severe, width):
    down = states(list(severe))
    return [
        Counted(n, n + width, int(down[part].sum()), int((severe & ~down)[part].sum()))
        for n in range(0, len(severe), width)
        for part in [slice(n, n + width)]
    ]


@pytest.mark.parametrize("seed", range(40))
def test_the_counts_of_any_real_seconds_come_back(seed):
    random, severe = Random(seed), [False] * 20
    while len(severe) < 12_000:
        severe += [True] * random.choice([1, 2, 9, 10, 11, 14, 60, 290, 700])
        severe += [False] * random.choice([3, 10, 12, 40, 200, 280, 600])
    spans = counted(np.array(severe[:11_980] + [False] * 20), 300)
    placed = list(place(spans))
    assert counted(np.concatenate([each.severe for each in placed]), 300) == spans
    assert all(each.is_exact for each in placed)


def test_an_outage_goes_on_through_neighbouring_spans():
    spans = [Counted(900 * n, 900 * n + 900, down, 0) for n, down in enumerate([3, 900, 40, 0])]
    severe = np.concatenate([each.severe for each in place(spans)])
    (outage,) = availability(np.arange(3600), ses=severe)["streams"][0]["outages"]
    assert (outage["start"], outage["seconds"]) == ("1970-01-01T00:14:57Z", 943)


def test_spans_that_come_one_at_a_time():
    state, severe = LONG_AVAILABLE, []
    for n, down in enumerate([120, 3, 0, 4, 50, 2, 0]):
        (placed,) = place([Counted(900 * n, 900 * n + 900, down, 1)], state, more_to_come=True)
        state = placed.state
        severe.append(placed.severe)
    assert [each[2:4] for each in counted(np.concatenate(severe), 900)] == [
        (down, 1) for down in [120, 3, 0, 4, 50, 2, 0]
    ]


@pytest.mark.parametrize("counts", [(5, 0), (0, 900), (890, 10)])
def test_counts_that_the_rule_cannot_give_are_told(counts):
    (placed,) = place([Counted(0, 900, *counts)])
    assert (placed.severe.sum(), placed.is_exact) == (sum(counts), False)
