"""Finds the lines that were pasted twice into a log without dates, where they would make a second day."""

import re
from array import array
from collections.abc import Iterable

import numpy as np

from monitor.accounting.steps import DAY_S, Ints, Steps, ints
from monitor.logs.files.text import Block

_CLOCK = re.compile(r"(?i)([0-9]{1,2})[:.]([0-9]{2})(?:[:.]([0-9]{2}))?(?:(?:\.[0-9]+)? ?([ap])m)?")
_JUMP_S = 600
_TRIES = 20
_LIVELY = 10  # different rows, which no second day would give again to the second


def repeated_lines(text: Iterable[Block]) -> Steps:
    """1 on the lines that follow a jump in time, and say again all that earlier lines said."""
    lines, clock, rest = _timed_lines(text)
    whole, steps = rest * 31 + clock, np.diff(clock, prepend=clock[:1])
    usual_s = max(_JUMP_S, 3 * float(np.median(np.abs(steps)))) if len(steps) else 0
    jumps = np.flatnonzero(np.abs(steps) > usual_s).tolist()
    ends, order = {*jumps, len(clock)}, np.argsort(whole, kind="stable")
    ordered = whole[order]
    found: list[tuple[int, int]] = []
    for jump in jumps:
        if found and jump < found[-1][1]:
            continue
        alike = order[slice(*(np.searchsorted(ordered, whole[jump], s) for s in ("left", "right")))]
        runs_through_midnight = abs(steps[jump]) > DAY_S - usual_s
        for earlier in alike[alike < jump][-_TRIES:].tolist():
            count = _common(whole[earlier:jump], whole[jump:])
            is_whole = earlier + count == jump
            # Rows that are all alike may as well be another day's, which is then a doubt.
            variety = len(np.unique(rest[earlier : earlier + count]))
            if runs_through_midnight:
                is_repeat = is_whole and variety >= _LIVELY
            else:
                is_repeat = variety > 1 and (is_whole or jump + count in ends)
            if is_repeat:
                found.append((jump, jump + count))
                break
    return Steps.union([lines[a] for a, _ in found], [lines[b - 1] + 1 for _, b in found])


def _timed_lines(text: Iterable[Block]) -> tuple[Ints, Ints, Ints]:
    """Their numbers, their times of day, and hashes of the rest of them."""
    numbers, clocks, rests = array("q"), array("q"), array("q")
    for block in text:
        for number, line in zip(*block.filled(), strict=True):
            if found := _CLOCK.search(line, 0, 200):
                hour = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
                numbers.append(number)
                clocks.append(hour * 3600 + int(found[2]) * 60 + int(found[3] or 0))
                rests.append(hash((line[: found.start()] + line[found.end() :]).strip()) >> 8)
    return ints(numbers), ints(clocks), ints(rests)


def _common(one: Ints, other: Ints) -> int:
    length = min(len(one), len(other))
    differ = one[:length] != other[:length]
    return int(np.argmax(differ)) if differ.any() else length
