"""Runs: consecutive sampled seconds with one code. All figures derive from these.

A run never crosses a UTC quarter hour. So a quarter hour's runs depend on its own samples alone
(and on the counter readings before it), and late data can replace them and nothing else.
"""

from bisect import bisect_left
from collections.abc import Iterable, Mapping

import numpy as np

from monitor.accounting.rules import RuleSchedule
from monitor.accounting.samples import Samples
from monitor.accounting.seconds.folding import SampledSeconds, first_known, fold
from monitor.accounting.seconds.levels import LEVEL_BITS, add_levels
from monitor.accounting.seconds.verdicts import Mark, verdicts
from monitor.accounting.steps import Floats, Ints, Table, firsts, ints, key, second_of

QUARTER_S = 900

RUN = np.dtype(
    [
        ("first", "<i8"),  # key of the first sampled second
        ("last", "<i8"),  # key of the last; how long that sample is held depends on the next run
        ("code", "<u4"),
        ("peak_db", "<f4"),
        ("errored_blocks", "<f8"),
        ("blocks", "<f8"),
        # Sums of whole numbers, which come out the same in any order.
        ("reading_sum", "<i4"),  # Es/N0 or level, in hundredths of a dB
        ("readings", "<u2"),
        ("interference_readings", "<u2"),
        ("interference_sum", "<i8"),  # I/N as a ratio, in millionths
    ]
)
NO_RUNS: Table = np.zeros(0, dtype=RUN)

# How each measure combines over a run, and its value where the seconds lack it.
_MEASURES: dict[str, tuple[np.ufunc, float]] = {
    "peak_db": (np.fmax, np.nan),
    "errored_blocks": (np.add, 0),
    "blocks": (np.add, 0),
    "reading_sum": (np.add, 0),
    "readings": (np.add, 0),
    "interference_sum": (np.add, 0),
    "interference_readings": (np.add, 0),
}


def judge(ordered: Samples, schedule: RuleSchedule) -> Table:
    """The runs of samples that hold every sample of each of their seconds."""
    return judge_seconds(fold(ordered, schedule), schedule)


def judge_seconds(seconds: SampledSeconds, schedule: RuleSchedule) -> Table:
    attenuation_db = seconds.attenuation_db()
    columns: dict[str, Table] = {"first": seconds.keys, "code": verdicts(seconds, attenuation_db)}
    add_levels(columns["code"], attenuation_db, seconds.fields.get("i_over_n_db"))
    columns |= _sums(seconds)
    if attenuation_db is not None:
        columns["peak_db"] = attenuation_db
    if (errored := seconds.fields.get("errored_blocks")) is not None:
        columns["errored_blocks"] = np.nan_to_num(errored)
        if (blocks := seconds.fields.get("blocks")) is not None:
            columns["blocks"] = np.where(np.isnan(errored), 0, np.nan_to_num(blocks))
    judged = columns["code"] & np.uint32(Mark.JUDGED) != 0
    if not judged.all():
        columns = {name: values[judged] for name, values in columns.items()}
    return _joined(columns | {"last": columns["first"]}, schedule, by_quarter=True)


def _sums(seconds: SampledSeconds) -> dict[str, Table]:
    fields, columns = seconds.fields, {}
    reading = None
    for name, setting in (("level_dbm", "averages_level"), ("esn0_db", "averages_esn0")):
        if name in fields and (chosen := seconds.rules[setting] == 1).any():
            reading = first_known(reading, np.where(chosen, fields[name], np.nan))
    if reading is not None:
        columns["reading_sum"] = np.rint(np.nan_to_num(reading) * 100)
        columns["readings"] = ints(~np.isnan(reading))
    if (level := fields.get("i_over_n_db")) is not None:
        columns["interference_sum"] = np.rint(np.nan_to_num(10 ** (np.minimum(level, 60) / 10 + 6)))
        columns["interference_readings"] = ints(~np.isnan(level))
    return columns


def mean_readings(runs: Table, period_s: int) -> tuple[Ints, Floats]:
    """The key at which each UTC quarter hour or hour starts, and its mean reading in dB."""
    runs = runs[runs["readings"] > 0]
    periods = runs["first"] - second_of(runs["first"]) % period_s
    starts = np.flatnonzero(firsts(periods))
    total, count = (
        np.add.reduceat(ints(runs[name]), starts) for name in ("reading_sum", "readings")
    )
    return periods[starts], total / count / 100


def join(parts: Iterable[Table], schedule: RuleSchedule) -> Table:
    """Runs that do not overlap, as if their samples had been judged in one batch."""
    runs = ordered_runs(parts)
    return _joined({name: runs[name] for name in RUN.names or ()}, schedule, by_quarter=True)


def ordered_runs(parts: Iterable[Table]) -> Table:
    runs = np.concatenate([NO_RUNS, *parts])
    if (runs["first"][1:] < runs["first"][:-1]).any():
        runs = runs[np.argsort(runs["first"], kind="stable")]
    return runs


def thinned(runs: Table, schedule: RuleSchedule, levels_since: int = 0) -> Table:
    """Far fewer runs that give the same outages and causes, but no error counts."""
    errors = Mark.ERRORED | Mark.COUNTS_ERRORS | Mark.COUNTS_BLOCK_ERRORS
    dropped = np.uint32(errors | Mark.MARGIN_ONLY)
    dropped_too = (second_of(runs["last"]) < levels_since) * np.uint32(LEVEL_BITS)
    columns = {name: runs[name] for name in ("first", "last", "peak_db")}
    return _joined(columns | {"code": runs["code"] & ~(dropped | dropped_too)}, schedule, False)


def runs_of(runs: Table, stream: int) -> Table:
    # np.searchsorted would first copy the whole strided column.
    first = runs["first"]
    return runs[bisect_left(first, int(key(stream))) : bisect_left(first, int(key(stream + 1)))]


def quarter_of(keys: Ints) -> Ints:
    """The key at which each key's quarter hour starts."""
    return keys - second_of(keys) % QUARTER_S


def _joined(columns: Mapping[str, Table], schedule: RuleSchedule, by_quarter: bool) -> Table:
    first, last = columns["first"], columns["last"]
    if not len(first):
        return NO_RUNS
    rules = schedule.at(first)
    begins = firsts(columns["code"])
    begins[1:] |= first[1:] - last[:-1] > np.broadcast_to(rules["reach_s"], len(first))[:-1]
    if len(schedule.rules) > 1:
        begins |= firsts(rules.number)
    if by_quarter:
        begins |= firsts(second_of(first) // QUARTER_S)
    starts = np.flatnonzero(begins)
    runs = np.empty(len(starts), dtype=RUN)
    runs["first"], runs["code"] = first[starts], columns["code"][starts]
    runs["last"] = last[np.append(starts[1:], len(first)) - 1]
    for name, (how, absent) in _MEASURES.items():
        runs[name] = how.reduceat(columns[name], starts) if name in columns else absent
    return runs
