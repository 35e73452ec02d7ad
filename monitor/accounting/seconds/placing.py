"""Counts of seconds in a span (ES, SES, UAS), laid out as the seconds that would give them.

A device that counts does not say which seconds it means. Any layout will do in which the ten-second
rule finds the same counts again, and of those this takes one with the fewest outages.
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from monitor.accounting.seconds.verdicts import DECIDING_S
from monitor.accounting.steps import Bools, Ints, ints

LONG_AVAILABLE = -DECIDING_S
_BREAKS_THE_RULE = 10**6  # as a cost, where each outage costs 1


class Counted(NamedTuple):
    start: int
    end: int
    unavailable: int
    severe: int  # in available time
    errored: int = 0  # the severe ones among them


class Layout(NamedTuple):
    """A span's seconds in their order. The last part is what lets the next span go on with an outage."""

    available: int
    unavailable: int
    available_again: int
    unavailable_again: int


class Placed(NamedTuple):
    severe: Bools  # the unavailable seconds among them
    errored: Ints  # the places of the errored seconds that are not severe
    state: int  # at the span's end
    is_exact: bool  # the rule will find the same counts, as far as this span can tell


def place(
    spans: Sequence[Counted], state: int = LONG_AVAILABLE, more_to_come: bool = False
) -> Iterator[Placed]:
    """For spans that follow one another without a gap.

    A state is how long the link has been unavailable, or minus how long available, up to ten seconds.
    """
    layouts = _layouts(spans, state, more_to_come)
    for n, layout in enumerate(layouts):
        span, (after, cost) = spans[n], _through(state, layout)
        down = np.repeat([False, True, False, True], layout)
        severe, fitted = _with_severe(down, span, state)
        others = _spread(np.flatnonzero(~severe), span.errored - span.severe)
        unfinished = 0 < after < DECIDING_S and (
            _through(after, layouts[n + 1])[1] >= _BREAKS_THE_RULE
            if layouts[n + 1 : n + 2]
            else not more_to_come
        )
        yield Placed(severe, others, after, fitted and cost < _BREAKS_THE_RULE and not unfinished)
        state = after


def _layouts(spans: Sequence[Counted], state: int, more_to_come: bool) -> list[Layout]:
    """The cheapest way through all the spans, by dynamic programming over the states between them."""
    costs, trail = {state: 0}, []
    for span in spans:
        best: dict[int, tuple[int, int, Layout]] = {}
        for before, so_far in costs.items():
            for layout in _options(span, before):
                after, cost = _through(before, layout)
                cost += so_far + _BREAKS_THE_RULE * (span.severe > _room_for_severe(layout, before))
                if after not in best or cost < best[after][0]:
                    best[after] = cost, before, layout
        costs = {after: found[0] for after, found in best.items()}
        trail.append(best)

    def in_the_end(last: int) -> tuple[int, ...]:
        cost = costs[last] + _BREAKS_THE_RULE * (0 < last < DECIDING_S)
        # An outage at the very end can take up whatever few seconds the next span has.
        if more_to_come:
            return cost // _BREAKS_THE_RULE, last <= 0, cost
        return cost, last > LONG_AVAILABLE

    state, layouts = min(costs, key=in_the_end), []
    for best in reversed(trail):
        _, state, layout = best[state]
        layouts.append(layout)
    return layouts[::-1]


def _options(span: Counted, before: int) -> Iterator[Layout]:
    down, spare = span.unavailable, span.end - span.start - span.unavailable
    if not down or not spare:
        yield Layout(spare, down, 0, 0)
        return
    recovery = max(DECIDING_S + before, 0) if before < 0 else DECIDING_S
    # The end comes first, so that a lone outage lies there whether or not later spans are known.
    for lead in dict.fromkeys((spare, spare // 2, 0, min(recovery, spare))):
        yield Layout(lead, down, spare - lead, 0)
        for last in range(1, min(down, DECIDING_S + 1)) if spare - lead >= DECIDING_S else ():
            yield Layout(lead, down - last, spare - lead, last)


def _through(state: int, layout: Layout) -> tuple[int, int]:
    """The state after a span, and what its layout costs."""
    cost = 0
    for sign, length in zip((-1, 1, -1, 1), layout, strict=True):
        if length and state * sign < 0:
            cost += (sign > 0) + _BREAKS_THE_RULE * (abs(state) < DECIDING_S)
            state = 0
        state = max(-DECIDING_S, min(state + sign * length, DECIDING_S))
    return state, cost


def _room_for_severe(layout: Layout, before: int) -> int:
    first = layout.available - (DECIDING_S + min(before, 0))
    return max(first - 1, 0) + max(layout.available_again - DECIDING_S - 1, 0)


def _with_severe(down: Bools, span: Counted, before: int) -> tuple[Bools, bool]:
    """Severe seconds must neither join an outage nor make one, if there is room for that."""
    if not span.severe:
        return down, True
    places = np.arange(len(down))
    last_down = np.maximum.accumulate(np.where(down, places, min(before, 0) - 1))
    harmless = (places - last_down > DECIDING_S) & ~np.append(down[1:], False)
    apart = harmless & ((len(down) - 1 - places) % DECIDING_S != 0)
    fits = np.count_nonzero(apart) >= span.severe
    severe = down.copy()
    severe[_spread(np.flatnonzero(apart if fits else ~down), span.severe)] = True
    return severe, bool(fits)


def _spread(places: Ints, count: int) -> Ints:
    """So many of the places, evenly apart."""
    count = max(0, min(count, len(places)))
    return ints(places[(2 * np.arange(count) + 1) * len(places) // max(2 * count, 1)])
