"""Which seconds each row of counts is about."""

from typing import NamedTuple

import numpy as np

from monitor.accounting.fields import BIN_COUNTS, SECOND_COUNTS
from monitor.accounting.periods import iso
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.intervals import observed_intervals
from monitor.accounting.steps import DAY_S, QUARTER_S, Floats, Ints, ints, lasts
from monitor.accounting.timeline.watch import FUTURE_S
from monitor.logs.questions import QuestionError
from monitor.logs.reading import BinHint, Reading
from monitor.times import NS

_LONGEST_S = 8 * DAY_S
_JITTER_S = 5
_LEAST_HELD = 8


class Spans(NamedTuple):
    start: Ints
    end: Ints
    counts: dict[str, Floats]
    by_their_ends: bool

    @property
    def counted(self) -> Ints:
        """Rows of start, end, unavailable, severe and errored seconds."""
        counts = (self.counts.get(name, np.zeros(len(self.start))) for name in SECOND_COUNTS)
        whole = [np.minimum(np.rint(np.nan_to_num(each)), self.end - self.start) for each in counts]
        return ints(np.column_stack([self.start, self.end, *whole]))


def spans_of(rows: Samples, new: int, hint: BinHint, reading: Reading) -> Spans:
    """For the last `new` of one stream's ordered rows. One that says too little has none."""
    alone = lasts(rows.second)
    rows, new = rows[alone], int(np.count_nonzero(alone[-new:]))
    time, fields = rows.second, {n: v for n, v in rows.fields.items() if not np.isnan(v).all()}
    counts = {name: fields[name] for name in BIN_COUNTS if name in fields}
    # A step back is a reset or a revision. Either way no second has turned bad.
    rises = {
        name: np.maximum(np.diff(fields[f"{name}_total"], prepend=np.nan), 0)
        for name in BIN_COUNTS
        if f"{name}_total" in fields
    }
    by_their_ends = hint.by_their_ends or bool(rises)
    lengths = (
        _lengths(-time[::-1], hint, counts, bool(rises))[::-1]
        if by_their_ends
        else _lengths(time, hint, counts, False)
    )
    _check(time, lengths, counts, hint)
    counts |= {n: _carried_back(v, lengths) if n in SECOND_COUNTS else v for n, v in rises.items()}
    start = time - lengths * by_their_ends
    present = reading.written_at_ns and reading.written_at_ns // NS
    if present and not reading.given.bin_time and start[-1] + lengths[-1] > present + FUTURE_S:
        raise QuestionError(
            f"the bin from {iso(int(start[-1]))} has not ended yet. If rows have the time at which "
            'their bin ends, set bin_time = "end" in a mapping'
        )
    telling = [counts[name] for name in SECOND_COUNTS[:2] if name in counts]
    kept = np.arange(len(time)) >= len(time) - new
    kept &= bool(telling) and ~np.isnan(telling).any(axis=0) | (np.nansum(telling, axis=0) > 0)
    own = {name: values[kept] for name, values in counts.items()}
    return Spans(start[kept], (start + lengths)[kept], own, by_their_ends)


def _lengths(time: Ints, hint: BinHint, counts: dict[str, Floats], of_counters: bool) -> Ints:
    """Of bins that start at these times. Each runs to the next, unless rows are missing between."""
    steps = np.append(np.diff(time), 0)
    steps[steps > _LONGEST_S] = 0
    usual = observed_intervals(steps).seconds
    if hint.length_s:
        usual = np.full(len(time), hint.length_s)
    elif not steps.any():
        longest = max(
            (float(np.nanmax(counts[n])) for n in SECOND_COUNTS if n in counts), default=0
        )
        usual = np.full(len(time), DAY_S if longest > QUARTER_S else QUARTER_S)
    elif not (steps % QUARTER_S).any() and _are_uneven(steps[:-1], usual[:-1]):
        # An export of only the bins in which something happened.
        usual = np.full(len(time), QUARTER_S if (steps % DAY_S).any() else DAY_S)
    reach = np.maximum(2 * usual, 7200) if of_counters else usual + usual // 10 + 1
    return ints(np.where((steps > 0) & (steps <= reach), steps, usual))


def _are_uneven(steps: Ints, usual: Ints) -> bool:
    if np.isin(usual, (QUARTER_S, 3600, DAY_S)).all():
        return bool((steps == usual).mean() < 0.25)
    is_daily = abs(usual - DAY_S).max() <= 3600  # through a change of the clocks
    return not is_daily and (len(steps) < 3 or bool((steps == usual).mean() <= 0.5))


def _check(time: Ints, lengths: Ints, counts: dict[str, Floats], hint: BinHint) -> None:
    for name in (each for each in SECOND_COUNTS if each in counts):
        values, steps = counts[name], np.diff(counts[name])
        held = np.count_nonzero((steps == 0) & (values[1:] > 0) & (values[1:] != lengths[1:]))
        too_many = np.flatnonzero(values > lengths + _JITTER_S)
        stands = held >= max(_LEAST_HELD, 10 * int(np.count_nonzero(steps < 0)))
        if len(too_many):
            row = too_many[0]
            seen = f"{values[row]:g} at {iso(int(time[row]))}, in a bin of {lengths[row]} s"
        elif stands and not hint.length_s:
            seen = "the same in row after row"
        else:
            continue
        titles = {each: hint.titles[each] for each in BIN_COUNTS if each in hint.titles}
        raise QuestionError(
            f"{hint.file}: {name} is {seen}. If it is a running counter, name it with --column "
            f"{name}_total=HEADER; if each row has its own count, give the bins' length with --bin-s",
            [("--column", f"{each}_total={title}") for each, title in titles.items()],
        )


def _carried_back(rises: Floats, lengths: Ints) -> Floats:
    """A counter may rise late, and then by more than the time since it was last read."""
    rises = rises.copy()
    for row in np.flatnonzero(rises > lengths)[::-1].tolist():
        while row > 0 and rises[row] > lengths[row] and not np.isnan(rises[row - 1]):
            rises[row - 1] += rises[row] - lengths[row]
            rises[row], row = lengths[row], row - 1
    return rises
