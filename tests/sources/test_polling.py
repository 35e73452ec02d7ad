"""Rounds of polls that take longer than their interval."""

import pytest

from monitor.accounting.names import StreamName
from monitor.sources.polling import Overruns


@pytest.mark.parametrize(
    ("interval_s", "lengths_s", "noticed"),
    [
        (1, [0.9] * 20, None),
        (1, [30, 0.1, 30, 0.1], None),  # the daemon was held up, twice
        (1, [1.2] * 4 + [0.5] + [1.2] * 4, None),
        (1, [0.5] + [1.25] * 5 + [0.5], (1000, 1007)),
        (10, [12, 12], (1000, 1025)),
    ],
)
def test_only_a_lasting_overrun_is_noticed(interval_s, lengths_s, noticed):
    overruns, began, found = Overruns(interval_s, "Ask for less"), 1000.0, [None]
    for length_s in lengths_s:
        notices = overruns.of_round(began, began + length_s, [StreamName("a")])
        found += [(each.start, each.end) for each in notices]
        began += length_s
    assert found[-1] == noticed
